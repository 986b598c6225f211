// This file holds the view of one batch: its checks, chart, fields and notes.

import { apiURL, get, saveFile } from "../api.js";
import { formatTime, now, timeParameter } from "../clock.js";
import { h, renderIfChanged } from "../dom.js";
import { formatDuration, language, t, translateName } from "../i18n.js";
import { routeURL } from "../route.js";
import { compareNatural } from "../search.js";
import { latestOnly, poll } from "../timing.js";
import { MAX_POINTS } from "../trends/point-picker.js";
import { chip, errorBox, form, icon, labelledField, table } from "../widgets.js";
import { backButton, batchChip, batchDuration, batchPath, checkName, verdictChip } from "./common.js";
import { confirmStop, lotForm, openEntryDialog, operatorField, postEntry } from "./entry-forms.js";
import { profileChart } from "./profile-chart.js";

/** Adds a field, or corrects one. A correction needs a reason, which the report shows. */
function editField(id, [field, old] = [], onDone) {
  const name = h("input", {
    name: "field",
    value: field,
    readonly: Boolean(field),
    required: true,
    maxlength: 64,
    placeholder: t("batch.fieldHint"),
  });
  const value = h("input", { name: "value", value: old, required: !field, autofocus: Boolean(field) });
  const why = h("input", { name: "why", required: Boolean(field) });
  name.autofocus = !field;
  openEntryDialog({
    title: field ? t("batch.correct") : t("batch.addField"),
    action: t("save"),
    onDone,
    body: [
      labelledField(t("batch.field"), name),
      labelledField(t("value"), value),
      field && [labelledField(t("batch.why"), why), h("p.muted", t("batch.correctHint"))],
    ],
    send: () =>
      postEntry(batchPath(id, "/fields"), {
        fields: { [name.value.trim()]: value.value },
        add: !field,
        why: why.value,
      }),
  });
}

function factsTable(batch, edit) {
  const time = (when, uncertain) => [formatTime(when), " ", uncertain && chip(t("batch.uncertain"), "warn")];
  const row = (label, value, action) =>
    h("tr", h("th", { scope: "row" }, label), h("td.wrap.fill", value), h("td.action", action));
  return h(
    "table.plain",
    h(
      "tbody",
      row(t("batch.furnace"), batch.name),
      row(t("batch.started"), time(batch.start, batch.start_uncertain)),
      batch.end && [
        row(t("batch.ended"), time(batch.end, batch.end_uncertain)),
        row(t("batch.length"), formatDuration(batchDuration(batch))),
      ],
      Object.entries(batch.fields)
        .sort(([a], [b]) => (b === "lot") - (a === "lot") || compareNatural(a, b))
        .map((field) =>
          row(
            translateName("field", field[0]),
            field[1],
            h("button.more", { onclick: () => edit(field) }, t("batch.correct")),
          ),
        ),
    ),
  );
}

function verdictDetails(record) {
  return [
    h("p", record.reason[language]),
    record.warnings.map((warning) => h("p.banner.warn", warning[language])),
    record.checks.length > 0 &&
      table(
        [t("batch.check"), t("batch.required"), t("batch.actual"), t("batch.verdict")],
        record.checks.map((check) =>
          h(
            "tr",
            h("td", checkName(check)),
            h("td.wrap", check.required[language]),
            h(
              "td.wrap",
              check.actual[language],
              check.verdict !== "pass" && h("small.original", check.reason[language]),
            ),
            h("td", verdictChip(check.verdict)),
          ),
        ),
      ),
  ];
}

const noteList = (notes) =>
  notes.map((note) =>
    h("li", h("small.muted", [formatTime(note.time), note.who].filter(Boolean).join(" · ")), h("p", note.text)),
  );

export function batchView(signal) {
  const errors = errorBox();
  const noteErrors = errorBox();
  const profile = profileChart(signal);
  const title = h("div.chips");
  const actions = h("div.end");
  const verdict = h("div.stack");
  const about = h("div");
  const notes = h("ul.notes");
  const text = h("textarea", {
    name: "note",
    rows: 2,
    required: true,
    placeholder: t("batch.noteHint"),
    "aria-label": t("batch.notes"),
  });
  const addNote = h("button", t("batch.addNote"));
  let id;
  let unsettled; // the batch is open or has no verdict yet

  function actionButtons(batch) {
    const reportURL = (format) => apiURL(batchPath(id, "/report"), { format, language, download: format && "true" });
    const trendURL = routeURL("trends", {
      point: batch.curves.slice(0, MAX_POINTS),
      from: timeParameter(Date.parse(batch.start)),
      to: batch.end && timeParameter(Date.parse(batch.end)),
    });
    return [
      !batch.end && h("button", { onclick: () => confirmStop(batch, load) }, t("batch.stop")),
      h("a.button", { href: trendURL }, icon("trends"), t("section.trends")),
      h(
        "div.segments",
        { role: "group", "aria-label": t("download") },
        ["pdf", "html", "json"].map((format, i) =>
          h(
            "button",
            { name: format, onclick: () => errors.run(() => saveFile(reportURL(format))) },
            !i && icon("download"),
            format.toUpperCase(),
          ),
        ),
        h("a.button", { href: apiURL("export", { batch: id, excel: "true" }), download: true }, "CSV"),
      ),
      h("a.button.primary", { href: reportURL(), target: "_blank" }, icon("report"), t("batch.openReport")),
    ];
  }

  const load = latestOnly(signal, (signal) =>
    errors.run(async () => {
      const batch = await get(batchPath(id), {}, signal);
      unsettled = !batch.end || !batch.judged;
      body.hidden = false;
      renderIfChanged(title, batch, () => [
        h("h1", batch.fields.lot ?? batch.id),
        batchChip(batch),
        batch.fields.lot && h("span.muted", batch.id),
      ]);
      renderIfChanged(actions, [id, batch.end, batch.curves], () => actionButtons(batch));
      renderIfChanged(about, batch, () => factsTable(batch, (field) => editField(id, field, load)));
      renderIfChanged(notes, batch.notes ?? [], noteList);
      const [record] = await Promise.all([
        get(batchPath(id, "/report"), { format: "json" }, signal),
        profile.show(batch.curves, Date.parse(batch.start), batch.end ? Date.parse(batch.end) : now(), signal),
      ]);
      renderIfChanged(verdict, [record.reason, record.warnings, record.checks], () => verdictDetails(record));
      profile.setRecord(record);
    }),
  );

  async function submitNote() {
    addNote.disabled = true;
    if (await noteErrors.run(() => postEntry(batchPath(id, "/notes"), { text: text.value }))) text.value = "";
    addNote.disabled = false;
    load();
  }

  const card = (heading, ...content) => h("section.card.panel", h("h2", heading), content);
  const body = h(
    "div.record",
    { hidden: true },
    h("div.stack", card(t("batch.checks"), verdict), h("section.card.panel", profile.element)),
    h(
      "div.stack",
      card(
        t("batch.about"),
        about,
        lotForm(() => id, t("batch.scanLot"), load),
        h("div.toolbar", operatorField(), h("button", { onclick: () => editField(id, [], load) }, t("batch.addField"))),
      ),
      card(t("batch.notes"), notes, form("form.stack", submitNote, text, noteErrors.element, h("footer", addNote))),
    ),
  );

  poll(15_000, signal, () => unsettled && load());
  return {
    element: [h("div.toolbar", backButton(), title, actions), errors.element, body],
    show(query) {
      id = query.get("id");
      if (!id) return location.replace(routeURL("batches"));
      body.hidden = true; // the previous batch must not show while this one loads
      [title, actions, verdict].forEach((part) => renderIfChanged(part, null, () => []));
      profile.reset();
      load();
    },
  };
}
