// This file holds the searchable list from which the points of a trend are chosen.

import { h, setChildren } from "../dom.js";
import { formatCount, t } from "../i18n.js";
import { compareNatural, searchMatcher } from "../search.js";
import { chip, form } from "../widgets.js";

export const MAX_POINTS = 12;
const MAX_LISTED = 150;

// Measured values come before the hundreds of bits and settings.
function rank({ name, kind, slow }) {
  if (/\.(pv|sp|mv)$/.test(name)) return 0;
  return slow ? 3 : kind === "bool" ? 2 : 1;
}

// A loop's PV, SP and MV sort together, in that order.
const sortKey = ({ name }) => name.replace(/\.(pv|sp|mv)$/, (_, last) => `.${["pv", "sp", "mv"].indexOf(last)}`);

/** The list of points to plot. onChange is called with the chosen names. */
export function pointPicker(onChange) {
  let points = [];
  let chosen = [];
  let found = [];
  const list = h("div.choices");
  const count = h("small.muted");
  const search = h("input", {
    type: "search",
    placeholder: t("trends.search"),
    "aria-label": t("trends.search"),
    oninput: render,
  });

  function toggle(name) {
    // An old bookmark can name one that is gone.
    const kept = chosen.filter((other) => points.some((point) => point.name === other));
    if (kept.includes(name)) onChange(kept.filter((other) => other !== name));
    else if (kept.length < MAX_POINTS) onChange([...kept, name]);
  }

  function showChosen() {
    for (const checkbox of list.querySelectorAll("input")) {
      checkbox.checked = chosen.includes(checkbox.value);
      checkbox.disabled = !checkbox.checked && chosen.length >= MAX_POINTS;
    }
    count.textContent = t("trends.chosen", { n: chosen.length, of: MAX_POINTS });
  }

  function render() {
    const matches = searchMatcher(search.value);
    found = points.filter((point) => matches(`${point.name} ${point.unit}`));
    setChildren(
      list,
      found
        .slice(0, MAX_LISTED)
        .map(({ name, unit, imported }) =>
          h(
            "label",
            h("input", { type: "checkbox", value: name, onchange: () => toggle(name) }),
            h("span", name),
            imported && chip(t("imported"), "info"),
            h("small", unit),
          ),
        ),
      found.length > MAX_LISTED && h("p.muted", t("trends.moreFound", { n: formatCount(found.length - MAX_LISTED) })),
      !found.length && h("p.muted", t("trends.notFound")),
    );
    showChosen();
  }

  function toggleBestMatch() {
    const best = found.find((point) => point.name === search.value.trim()) ?? found[0];
    if (best) toggle(best.name);
    search.select();
  }

  list.addEventListener("keydown", (event) => {
    const label = event.target.closest("label");
    const next = { ArrowDown: label?.nextSibling, ArrowUp: label?.previousSibling }[event.key];
    if (next) event.preventDefault();
    next?.querySelector("input")?.focus();
  });

  return {
    element: h(
      "aside.card.picker",
      h("header", h("h2", t("trends.points")), count),
      form("form", toggleBestMatch, search),
      list,
    ),
    /** Sets the points to choose from, and returns those that can be plotted, best first. */
    setPoints(all) {
      points = all
        .filter((point) => point.kind !== "text")
        .sort((a, b) => rank(a) - rank(b) || compareNatural(sortKey(a), sortKey(b)));
      render();
      return points;
    },
    setChosen(names) {
      chosen = names;
      showChosen();
    },
  };
}
