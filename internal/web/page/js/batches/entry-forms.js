import { post } from "../api.js";
import { h } from "../dom.js";
import { t } from "../i18n.js";
import { recall, remember } from "../preferences.js";
import { dialog, errorBox, form, labelled } from "../widgets.js";
import { batchLabel, batchPath } from "./common.js";

/** The name that goes into the record with every entry made from this browser. */
export function operatorField() {
  const input = h("input", { name: "who", value: recall("operator") ?? "", maxlength: 64, placeholder: t("batch.whoHint"), oninput: () => remember("operator", input.value) });
  return h("label.inline", h("span.muted", t("batch.who")), input);
}

/** Makes an entry in the book of batches. */
export const enter = (path, body) => post(path, { who: document.querySelector("[name=who]").value.trim(), ...body });

/**
 * The box for a barcode reader: Enter adds the lot, and the box is at once ready for the next.
 * Lots are sent in order, and one that is refused stays named on the page until it is entered.
 */
export function lotForm(target, label, done) {
  const input = h("input", { name: "lot", placeholder: label, "aria-label": label, enterkeyhint: "done", autocapitalize: "off", spellcheck: "false" });
  const failures = h("div.stack"), failed = new Map();
  let queue = Promise.resolve();
  async function send(path, lot) {
    const errors = errorBox();
    failed.get(lot)?.remove();
    if (await errors.run(() => enter(path, { fields: { lot }, add: true }))) return done();
    errors.element.prepend(h("b", t("batch.lotNotSaved", { lot })), " ");
    failures.append(errors.element);
    failed.set(lot, errors.element);
  }
  function submit() {
    const lot = input.value.trim(), path = batchPath(target(), "/fields");
    input.value = "";
    if (lot) queue = queue.then(() => send(path, lot));
  }
  return [form("form.joined", submit, input, h("button", t("batch.add"))), failures];
}

/** Opens a dialog that stays open, with the reason, until its entry is made. */
export function entryDialog({ title, body, action, send, done }) {
  const errors = errorBox(), button = h("button.primary", action);
  async function submit() {
    button.disabled = true;
    if (await errors.run(send)) {
      box.close();
      done();
    }
    button.disabled = false;
  }
  const box = dialog(title, form("form.stack", submit, body, errors.element, h("footer", h("button", { type: "button", onclick: () => box.close() }, t("cancel")), button)));
}

/** Stops by id, so that a page left open cannot stop the next load. */
export function confirmStop(batch, done) {
  const why = h("input", { name: "why" });
  entryDialog({
    title: t("batch.stopTitle", { name: batch.name }), action: t("batch.stop"), done,
    body: [h("p", t("batch.stopHint", { id: batchLabel(batch) })), labelled(t("batch.whyOptional"), why)],
    send: () => enter(batchPath(batch.id, "/stop"), { why: why.value }),
  });
}
