import { address, get } from "../api.js";
import { COLOURS } from "../chart/lines.js";
import { formatTime } from "../clock.js";
import { h, refill } from "../dom.js";
import { formatCount, formatDuration, language, t, word } from "../i18n.js";
import { periodControl } from "../period-control.js";
import { amend, link } from "../route.js";
import { debounce, every, latest } from "../timing.js";
import { chip, empty, errorBox, form, icon, options, table } from "../widgets.js";
import { batchChip, batchLength, batchLink, batchPath, checkName, checkValue, verdictTones } from "./common.js";
import { furnaceCards } from "./furnace-cards.js";

const PAGE = 50, MOST = 2000;

function batchRow(batch) {
  const report = t("batch.reportOf", { id: batch.id });
  return h("tr",
    h("td.action", h("label.tick", h("input", { type: "checkbox", value: batch.id, "aria-label": t("batch.select", { id: batch.id }) }))),
    h("td.wrap", h("a.title", { href: batchLink(batch) }, batch.fields.lot ?? t("batch.noLot")), h("small.original", batch.id)),
    h("td", batch.name), h("td", formatTime(batch.start, "minute")), h("td.number", batch.end ? formatDuration(batchLength(batch)) : "—"),
    h("td", h("div.chips", batchChip(batch), batch.failed_before && chip(t("batch.failedBefore"), "bad"))),
    h("td.fill.optional", h("div.outcomes", (batch.checks ?? []).map((check) =>
      h(`span.dot.${verdictTones[check.verdict]}`, { title: word("verdict", check.verdict) }, h("span.muted", checkName(check)), checkValue(check))))),
    h("td.action", h("a.button.square", { href: address(batchPath(batch.id, "/report"), { language }), target: "_blank", title: report, "aria-label": report }, icon("report"))));
}

export function batchesView(signal) {
  const errors = errorBox(), period = periodControl(["7d", "30d", "1y", "all"], "all"), results = h("div.results"), selected = new Set();
  const find = () => amend({ search: search.value.trim() }, true);
  const search = h("input", { type: "search", name: "search", placeholder: t("batch.search"), "aria-label": t("batch.search"), oninput: debounce(250, signal, find) });
  const name = h("select", { "aria-label": t("batch.furnace"), onchange: () => amend({ name: name.value }) });
  const verdict = h("select", { "aria-label": t("batch.verdict"), onchange: () => amend({ verdict: verdict.value }) },
    options([["", t("batch.allVerdicts")], ...Object.keys(verdictTones).map((value) => [value, word("verdict", value)])]));
  const overlay = h("button", { name: "overlay", title: t("batch.overlayHint", { n: COLOURS }), onclick: () => (location.hash = link("batches/overlay", { id: [...selected] })) });
  const checks = h("a.button", icon("trends"), t("checks.title"));
  const furnaces = furnaceCards(signal, () => load());
  let filter;

  function showSelection() {
    for (const box of results.querySelectorAll("input")) {
      box.checked = selected.has(box.value);
      box.disabled = !box.checked && selected.size >= COLOURS;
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
    if (!batches.length) return filtered ? empty(t("batch.notFound"), t("widenSearch")) : empty(t("batch.none"), t("batch.noneHint"));
    const more = () => ((filter.limit = Math.min(MOST, filter.limit * 4)), load());
    return [
      table(["", t("batch.lot"), t("batch.furnace"), t("batch.started"), [t("batch.length"), "number"], t("batch.verdict"), [t("batch.checks"), "optional"], ""], batches.map(batchRow)),
      truncated && h("footer", h("span.muted", t("newestShown", { n: formatCount(batches.length) })), filter.limit < MOST && h("button", { onclick: more }, t("showMore"))),
    ];
  }

  const load = latest(signal, (signal) => errors.run(async () => {
    const [names, found] = await Promise.all([furnaces.load(), get("batches", filter, signal)]);
    refill(name, [...new Set(names.concat(found.batches.map((batch) => batch.name), filter.name || []))], (all) => options([["", t("batch.allFurnaces")], ...all.map((one) => [one, one])]));
    name.value = filter.name;
    refill(results, found, render);
    showSelection();
  }));

  every(5000, signal, () => filter.limit === PAGE && load());
  showSelection();
  return {
    element: [furnaces.element, h("div.toolbar", h("h1", t("batch.records")), h("div.end", overlay, checks)),
      h("section.card.panel.flush", h("div.toolbar", form("form.grow", () => (find(), search.select()), search), name, verdict, period.element), errors.element, results)],
    show(query) {
      if (document.activeElement !== search) search.value = query.get("search") ?? "";
      verdict.value = query.get("verdict") ?? "";
      filter = { search: query.get("search"), name: query.get("name") ?? "", verdict: verdict.value, limit: PAGE, ...period.show(query) };
      checks.href = link("batches/checks", { name: filter.name });
      load();
    },
  };
}
