// This file holds the forms and dialogs that add entries to the book of batches.

import { post } from "../api.js";
import { h } from "../dom.js";
import { t } from "../i18n.js";
import { getPreference, setPreference } from "../preferences.js";
import { errorBox, form, labelledField, openDialog } from "../widgets.js";
import { batchLabel, batchPath } from "./common.js";

/** The input for the operator's name, which is recorded with every entry made from this browser. */
export function operatorField() {
  const input = h("input", {
    name: "who",
    value: getPreference("operator") ?? "",
    maxlength: 64,
    placeholder: t("batch.whoHint"),
    oninput: () => setPreference("operator", input.value),
  });
  return h("label.inline", h("span.muted", t("batch.who")), input);
}

/** Adds an entry in the book of batches. */
export const postEntry = (path, body) =>
  post(path, { who: document.querySelector("[name=who]").value.trim(), ...body });

/**
 * The input for a barcode reader: Enter adds the lot, and the input is at once ready for the next.
 * Lots are sent in order, and the error of one that fails stays on the page until it is sent again.
 */
export function lotForm(getBatchID, label, onDone) {
  const input = h("input", {
    name: "lot",
    placeholder: label,
    "aria-label": label,
    enterkeyhint: "done",
    autocapitalize: "off",
    spellcheck: "false",
  });
  const failures = h("div.stack");
  const failed = new Map();
  let queue = Promise.resolve();
  async function send(path, lot) {
    const errors = errorBox();
    failed.get(lot)?.remove();
    if (await errors.run(() => postEntry(path, { fields: { lot }, add: true }))) return onDone();
    errors.element.prepend(h("b", t("batch.lotNotSaved", { lot })), " ");
    failures.append(errors.element);
    failed.set(lot, errors.element);
  }
  function submit() {
    const lot = input.value.trim();
    const path = batchPath(getBatchID(), "/fields");
    input.value = "";
    if (lot) queue = queue.then(() => send(path, lot));
  }
  return [form("form.joined", submit, input, h("button", t("batch.add"))), failures];
}

/** Opens a dialog that stays open, showing any error, until its entry is saved. */
export function openEntryDialog({ title, body, action, send, onDone }) {
  const errors = errorBox();
  const button = h("button.primary", action);
  async function submit() {
    button.disabled = true;
    if (await errors.run(send)) {
      dialog.close();
      onDone();
    }
    button.disabled = false;
  }
  const dialog = openDialog(
    title,
    form(
      "form.stack",
      submit,
      body,
      errors.element,
      h("footer", h("button", { type: "button", onclick: () => dialog.close() }, t("cancel")), button),
    ),
  );
}

/** Stops by id, so that a page left open cannot stop the next batch. */
export function confirmStop(batch, onDone) {
  const why = h("input", { name: "why" });
  openEntryDialog({
    title: t("batch.stopTitle", { name: batch.name }),
    action: t("batch.stop"),
    onDone,
    body: [h("p", t("batch.stopHint", { id: batchLabel(batch) })), labelledField(t("batch.whyOptional"), why)],
    send: () => postEntry(batchPath(batch.id, "/stop"), { why: why.value }),
  });
}
