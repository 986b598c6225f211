import { address, get, save } from "../api.js";
import { formatTime, now, timeParameter } from "../clock.js";
import { h, refill } from "../dom.js";
import { formatDuration, language, t, word } from "../i18n.js";
import { link } from "../route.js";
import { naturally } from "../search.js";
import { every, latest } from "../timing.js";
import { MAX_POINTS } from "../trends/point-picker.js";
import { chip, errorBox, form, icon, labelled, table } from "../widgets.js";
import { backToList, batchChip, batchLength, batchPath, checkName, verdictChip } from "./common.js";
import { confirmStop, enter, entryDialog, lotForm, operatorField } from "./entry-forms.js";
import { profileChart } from "./profile-chart.js";

/** Adds a field, or corrects one. A correction needs a reason, which the report shows. */
function editField(id, [field, old] = [], done) {
  const name = h("input", { name: "field", value: field, readonly: Boolean(field), required: true, maxlength: 64, placeholder: t("batch.fieldHint") });
  const value = h("input", { name: "value", value: old, required: !field, autofocus: Boolean(field) }), why = h("input", { name: "why", required: Boolean(field) });
  name.autofocus = !field;
  entryDialog({
    title: field ? t("batch.correct") : t("batch.addField"), action: t("save"), done,
    body: [labelled(t("batch.field"), name), labelled(t("value"), value), field && [labelled(t("batch.why"), why), h("p.muted", t("batch.correctHint"))]],
    send: () => enter(batchPath(id, "/fields"), { fields: { [name.value.trim()]: value.value }, add: !field, why: why.value }),
  });
}

function facts(batch, edit) {
  const time = (when, uncertain) => [formatTime(when), " ", uncertain && chip(t("batch.uncertain"), "warn")];
  const row = (label, value, action) => h("tr", h("th", { scope: "row" }, label), h("td.wrap.fill", value), h("td.action", action));
  return h("table.plain", h("tbody",
    row(t("batch.furnace"), batch.name), row(t("batch.started"), time(batch.start, batch.start_uncertain)),
    batch.end && [row(t("batch.ended"), time(batch.end, batch.end_uncertain)), row(t("batch.length"), formatDuration(batchLength(batch)))],
    Object.entries(batch.fields).sort(([a], [b]) => (b === "lot") - (a === "lot") || naturally(a, b)).map((field) =>
      row(word("field", field[0]), field[1], h("button.more", { onclick: () => edit(field) }, t("batch.correct"))))));
}

function outcome(record) {
  return [
    h("p", record.reason[language]),
    record.warnings.map((warning) => h("p.banner.warn", warning[language])),
    record.checks.length > 0 && table([t("batch.check"), t("batch.required"), t("batch.actual"), t("batch.verdict")], record.checks.map((check) => h("tr",
      h("td", checkName(check)), h("td.wrap", check.required[language]),
      h("td.wrap", check.actual[language], check.verdict !== "pass" && h("small.original", check.reason[language])), h("td", verdictChip(check.verdict))))),
  ];
}

const noteList = (notes) => notes.map((note) => h("li", h("small.muted", [formatTime(note.time), note.who].filter(Boolean).join(" · ")), h("p", note.text)));

export function batchView(signal) {
  const errors = errorBox(), noteErrors = errorBox(), profile = profileChart(signal);
  const title = h("div.chips"), actions = h("div.end"), verdict = h("div.stack"), about = h("div"), notes = h("ul.notes");
  const text = h("textarea", { name: "note", rows: 2, required: true, placeholder: t("batch.noteHint"), "aria-label": t("batch.notes") }), addNote = h("button", t("batch.addNote"));
  let id, open;

  function buttons(batch) {
    const report = (format) => address(batchPath(id, "/report"), { format, language, download: format && "true" });
    const trend = link("trends", { point: batch.curves.slice(0, MAX_POINTS), from: timeParameter(Date.parse(batch.start)), to: batch.end && timeParameter(Date.parse(batch.end)) });
    return [
      !batch.end && h("button", { onclick: () => confirmStop(batch, load) }, t("batch.stop")),
      h("a.button", { href: trend }, icon("trends"), t("section.trends")),
      h("div.segments", { role: "group", "aria-label": t("download") },
        ["pdf", "html", "json"].map((format, i) => h("button", { name: format, onclick: () => errors.run(() => save(report(format))) }, !i && icon("download"), format.toUpperCase())),
        h("a.button", { href: address("export", { batch: id, excel: "true" }), download: true }, "CSV")),
      h("a.button.primary", { href: report(), target: "_blank" }, icon("report"), t("batch.openReport")),
    ];
  }

  const load = latest(signal, (signal) => errors.run(async () => {
    const batch = await get(batchPath(id), {}, signal);
    open = !batch.end || !batch.judged;
    body.hidden = false;
    refill(title, batch, () => [h("h1", batch.fields.lot ?? batch.id), batchChip(batch), batch.fields.lot && h("span.muted", batch.id)]);
    refill(actions, [id, batch.end, batch.curves], () => buttons(batch));
    refill(about, batch, () => facts(batch, (field) => editField(id, field, load)));
    refill(notes, batch.notes ?? [], noteList);
    const [record] = await Promise.all([
      get(batchPath(id, "/report"), { format: "json" }, signal),
      profile.show(batch.curves, Date.parse(batch.start), batch.end ? Date.parse(batch.end) : now(), signal),
    ]);
    refill(verdict, [record.reason, record.warnings, record.checks], () => outcome(record));
    profile.mark(record);
  }));

  async function submitNote() {
    addNote.disabled = true;
    if (await noteErrors.run(() => enter(batchPath(id, "/notes"), { text: text.value }))) text.value = "";
    addNote.disabled = false;
    load();
  }

  const card = (heading, ...content) => h("section.card.panel", h("h2", heading), content);
  const body = h("div.record", { hidden: true },
    h("div.stack", card(t("batch.checks"), verdict), h("section.card.panel", profile.element)),
    h("div.stack",
      card(t("batch.about"), about, lotForm(() => id, t("batch.scanLot"), load), h("div.toolbar", operatorField(), h("button", { onclick: () => editField(id, [], load) }, t("batch.addField")))),
      card(t("batch.notes"), notes, form("form.stack", submitNote, text, noteErrors.element, h("footer", addNote)))));

  every(15_000, signal, () => open && load());
  return {
    element: [h("div.toolbar", backToList(), title, actions), errors.element, body],
    show(query) {
      id = query.get("id");
      if (!id) return location.replace(link("batches"));
      body.hidden = true; // nothing of another batch may stand under this one's name
      [title, actions, verdict].forEach((part) => refill(part, null, () => []));
      profile.reset();
      load();
    },
  };
}
