import { get } from "../api.js";
import { formatTime } from "../clock.js";
import { h, refill, setText } from "../dom.js";
import { formatDuration, t } from "../i18n.js";
import { latest } from "../timing.js";
import { chip, errorBox } from "../widgets.js";
import { batchLength, batchLink, lotsOf } from "./common.js";
import { confirmStop, enter, lotForm, operatorField } from "./entry-forms.js";

function furnaceCard(name, changed) {
  const errors = errorBox(), state = h("div.chips"), lots = h("div.chips.lots"), button = h("button.start-stop", { onclick: startOrStop });
  let open;
  async function startOrStop() {
    if (open) return confirmStop(open, changed);
    button.disabled = true;
    await errors.run(() => enter("batches", { name }));
    await changed();
    button.disabled = false;
    element.querySelector("[name=lot]").focus(); // a reader's Enter must not land on what is now the stop button
  }
  function update(furnace) {
    open = furnace.open;
    setText(button, open ? t("batch.stop") : t("batch.start"));
    refill(state, open && [open.id, formatDuration(Math.max(0, batchLength(open)))], () => (open
      ? [chip(t("batch.open"), "info"), h("a", { href: batchLink(open), title: formatTime(open.start) }, formatDuration(Math.max(0, batchLength(open))))]
      : chip(t("batch.idle"))));
    refill(lots, [Boolean(open), lotsOf(open?.fields ?? furnace.next_fields)], ([running, list]) =>
      [h("span.muted", t(running ? "batch.thisLoad" : "batch.nextLoad")), list.length ? list.map((lot) => h("code", lot)) : h("span.muted", t("batch.noLot"))]);
  }
  // The name stands for whichever batch is open when the lot arrives, or else for the next.
  const element = h("section.card.furnace", { "data-furnace": name },
    h("header", h("div", h("h2", name), state), button), lots, lotForm(() => name, t("batch.scanLot"), changed), errors.element);
  return { element, update };
}

/** A card for each [[batch]] table, to start and stop its batches and to enter lots. */
export function furnaceCards(signal, changed) {
  const grid = h("div.furnaces"), element = h("div.stack", { hidden: true }, h("div.toolbar", h("h1", t("batch.furnaces")), h("div.end", operatorField())), grid);
  let cards = new Map();
  const load = latest(signal, async (signal) => {
    const { furnaces } = await get("furnaces", {}, signal);
    refill(grid, furnaces.map((furnace) => furnace.name), (names) => {
      cards = new Map(names.map((name) => [name, furnaceCard(name, changed)]));
      return [...cards.values()].map((card) => card.element);
    });
    furnaces.forEach((furnace) => cards.get(furnace.name).update(furnace));
    element.hidden = !furnaces.length;
    return furnaces.map((furnace) => furnace.name);
  });
  return { element, load };
}
