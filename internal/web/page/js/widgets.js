// This file holds the small controls that the views share: icons, chips, tables, dialogs, forms and the error box.

import { ApiError, errorMessage } from "./api.js";
import { h, setChildren, svg } from "./dom.js";
import { t } from "./i18n.js";

const icons = {
  back: "M15 5l-7 7 7 7",
  forward: "M9 5l7 7-7 7",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  close: "M6 6l12 12M18 6L6 18",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  list: "M9 6h11M9 12h11M9 18h11M4 6h.5M4 12h.5M4 18h.5",
  theme: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z",
  live: "M3 12h4l3-7 4 14 3-7h4",
  trends: "M4 4v16h16M8 15l4-6 3 3 5-6",
  batches: "M4 8l8-4 8 4v8l-8 4-8-4zM4 8l8 4 8-4M12 12v8",
  events: "M6 16v-5a6 6 0 0 1 12 0v5l2 2H4zM10 21h4",
  report: "M7 3h7l5 5v13H7zM14 3v5h5M10 13h6M10 17h6",
};

export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: icons[name] }));

export const iconButton = (name, label, onclick) =>
  h("button.square", { type: "button", title: label, "aria-label": label, onclick }, icon(name));

/** A short status label. The tone is good, warn, bad, info or nothing. */
export const chip = (text, tone = "") => h(`span.chip.${tone}`, text);

export const labelledField = (label, control) => h("label.field", h("span", label), control);

export const emptyState = (title, hint) => h("div.empty", h("strong", title), hint && h("p", hint));

export const selectOptions = (pairs) => pairs.map(([value, label]) => h("option", { value }, label));

/** A heading is a text, or [text, class]. */
export function table(headings, rows) {
  const head = headings
    .map((heading) => [heading].flat())
    .map(([text, className = ""]) => h(`th.${className}`, { scope: "col" }, text));
  return h("div.scroll", h("table", h("thead", h("tr", head)), h("tbody", rows)));
}

/** Opens a modal dialog, which is removed when it closes. */
export function openDialog(title, ...body) {
  const element = h(
    "dialog",
    { "aria-label": title, onclose: () => element.remove() },
    h("header", h("h2", title), iconButton("close", t("close"), () => element.close())),
    body,
  );
  document.querySelector("main").append(element);
  element.showModal();
  return element;
}

/** Returns an element and run(work), which shows work's error in it and resolves to whether work succeeded. */
export function errorBox() {
  const element = h("p.banner.bad", { role: "alert", hidden: true });
  async function run(work) {
    try {
      await work();
      element.hidden = true;
      return true;
    } catch (error) {
      if (error.name === "AbortError") return false;
      if (!(error instanceof ApiError) && !/fetch|network|load failed/i.test(error.message)) reportError(error);
      setChildren(element, errorMessage(error));
      element.hidden = false;
      return false;
    }
  }
  return { element, run };
}

/** A form that calls submit(form) instead of loading a page. */
export function form(selector, submit, ...children) {
  return h(
    selector,
    {
      autocomplete: "off",
      onsubmit: (event) => {
        event.preventDefault();
        submit(event.target);
      },
    },
    children,
  );
}
