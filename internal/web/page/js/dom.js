// This file builds and updates elements. They are never parsed from strings, so users' text stays text.

const nonEmpty = (children) => children.flat(Infinity).filter((child) => child === 0 || child);

function populate(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nonEmpty(children));
  return element;
}

/** h("td.number", {title: "x"}, child...) makes an element. Attributes are optional; empty children are skipped. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  return populate(element, children[0]?.constructor === Object ? children.shift() : null, children);
}

export function svg(tag, attributes, ...children) {
  return populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function setChildren(element, ...children) {
  element.replaceChildren(...nonEmpty(children));
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const renderedKeys = new WeakMap();

/** Renders an element's children only if data changed, so that focus and selection are otherwise kept. */
export function renderIfChanged(element, data, render) {
  const key = JSON.stringify(data);
  if (renderedKeys.get(element) === key) return;
  renderedKeys.set(element, key);
  setChildren(element, render(data));
}
