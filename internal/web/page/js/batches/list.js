// This file holds the view that lists and searches batches.

import { apiURL, get } from "../api.js";
import { COLOUR_COUNT } from "../chart/lines.js";
import { formatTime } from "../clock.js";
import { h, renderIfChanged } from "../dom.js";
import { formatCount, formatDuration, language, t, translateName } from "../i18n.js";
import { periodControl } from "../period-control.js";
import { routeURL, updateRoute } from "../route.js";
import { debounce, latestOnly, poll } from "../timing.js";
import { chip, emptyState, errorBox, form, icon, selectOptions, table } from "../widgets.js";
import { batchChip, batchDuration, batchPath, batchURL, checkName, formatCheckValue, verdictTones } from "./common.js";
import { furnaceCards } from "./furnace-cards.js";

const PAGE_SIZE = 50;
const MAX_ROWS = 2000;

function batchRow(batch) {
  const reportLabel = t("batch.reportOf", { id: batch.id });
  return h(
    "tr",
    h(
      "td.action",
      h(
        "label.tick",
        h("input", { type: "checkbox", value: batch.id, "aria-label": t("batch.select", { id: batch.id }) }),
      ),
    ),
    h(
      "td.wrap",
      h("a.title", { href: batchURL(batch) }, batch.fields.lot ?? t("batch.noLot")),
      h("small.original", batch.id),
    ),
    h("td", batch.name),
    h("td", formatTime(batch.start, "minute")),
    h("td.number", batch.end ? formatDuration(batchDuration(batch)) : "—"),
    h("td", h("div.chips", batchChip(batch), batch.failed_before && chip(t("batch.failedBefore"), "bad"))),
    h(
      "td.fill.optional",
      h(
        "div.outcomes",
        (batch.checks ?? []).map((check) =>
          h(
            `span.dot.${verdictTones[check.verdict]}`,
            { title: translateName("verdict", check.verdict) },
            h("span.muted", checkName(check)),
            formatCheckValue(check),
          ),
        ),
      ),
    ),
    h(
      "td.action",
      h(
        "a.button.square",
        {
          href: apiURL(batchPath(batch.id, "/report"), { language }),
          target: "_blank",
          title: reportLabel,
          "aria-label": reportLabel,
        },
        icon("report"),
      ),
    ),
  );
}

export function batchesView(signal) {
  const errors = errorBox();
  const period = periodControl(["7d", "30d", "1y", "all"], "all");
  const results = h("div.results");
  const selected = new Set();
  const applySearch = () => updateRoute({ search: search.value.trim() }, true);
  const search = h("input", {
    type: "search",
    name: "search",
    placeholder: t("batch.search"),
    "aria-label": t("batch.search"),
    oninput: debounce(250, signal, applySearch),
  });
  const name = h("select", { "aria-label": t("batch.furnace"), onchange: () => updateRoute({ name: name.value }) });
  const verdict = h(
    "select",
    { "aria-label": t("batch.verdict"), onchange: () => updateRoute({ verdict: verdict.value }) },
    selectOptions([
      ["", t("batch.allVerdicts")],
      ...Object.keys(verdictTones).map((value) => [value, translateName("verdict", value)]),
    ]),
  );
  const overlay = h("button", {
    name: "overlay",
    title: t("batch.overlayHint", { n: COLOUR_COUNT }),
    onclick: () => {
      location.hash = routeURL("batches/overlay", { id: [...selected] });
    },
  });
  const checks = h("a.button", icon("trends"), t("checks.title"));
  const furnaces = furnaceCards(signal, () => load());
  let filter;

  function showSelection() {
    for (const checkbox of results.querySelectorAll("input")) {
      checkbox.checked = selected.has(checkbox.value);
      checkbox.disabled = !checkbox.checked && selected.size >= COLOUR_COUNT;
    }
    overlay.disabled = !selected.size;
    overlay.textContent = selected.size ? t("batch.overlayCount", { n: selected.size }) : t("overlay.title");
  }
  results.addEventListener("change", ({ target }) => {
    selected[target.checked ? "add" : "delete"](target.value);
    showSelection();
  });

  function render({ batches, truncated }) {
    const filtered = filter.search || filter.name || filter.verdict || filter.from || filter.to;
    if (!batches.length)
      return filtered
        ? emptyState(t("batch.notFound"), t("widenSearch"))
        : emptyState(t("batch.none"), t("batch.noneHint"));
    const showMore = () => {
      filter.limit = Math.min(MAX_ROWS, filter.limit * 4);
      load();
    };
    return [
      table(
        [
          "",
          t("batch.lot"),
          t("batch.furnace"),
          t("batch.started"),
          [t("batch.length"), "number"],
          t("batch.verdict"),
          [t("batch.checks"), "optional"],
          "",
        ],
        batches.map(batchRow),
      ),
      truncated &&
        h(
          "footer",
          h("span.muted", t("newestShown", { n: formatCount(batches.length) })),
          filter.limit < MAX_ROWS && h("button", { onclick: showMore }, t("showMore")),
        ),
    ];
  }

  const load = latestOnly(signal, (signal) =>
    errors.run(async () => {
      const [names, found] = await Promise.all([furnaces.load(), get("batches", filter, signal)]);
      renderIfChanged(
        name,
        [
          ...new Set(names.concat(found.batches.map((batch) => batch.name), filter.name || [])),
        ],
        (all) => selectOptions([["", t("batch.allFurnaces")], ...all.map((furnace) => [furnace, furnace])]),
      );
      name.value = filter.name;
      renderIfChanged(results, found, render);
      showSelection();
    }),
  );

  poll(5000, signal, () => filter.limit === PAGE_SIZE && load());
  showSelection();
  return {
    element: [
      furnaces.element,
      h("div.toolbar", h("h1", t("batch.records")), h("div.end", overlay, checks)),
      h(
        "section.card.panel.flush",
        h(
          "div.toolbar",
          form(
            "form.grow",
            () => {
              applySearch();
              search.select();
            },
            search,
          ),
          name,
          verdict,
          period.element,
        ),
        errors.element,
        results,
      ),
    ],
    show(query) {
      if (document.activeElement !== search) search.value = query.get("search") ?? "";
      verdict.value = query.get("verdict") ?? "";
      filter = {
        search: query.get("search"),
        name: query.get("name") ?? "",
        verdict: verdict.value,
        limit: PAGE_SIZE,
        ...period.show(query),
      };
      checks.href = routeURL("batches/checks", { name: filter.name });
      load();
    },
  };
}
