// This file holds the cards above the list of batches, which start and stop batches and take lots.

import { get } from "../api.js";
import { formatTime } from "../clock.js";
import { h, renderIfChanged, setText } from "../dom.js";
import { formatDuration, t } from "../i18n.js";
import { latestOnly } from "../timing.js";
import { chip, errorBox } from "../widgets.js";
import { batchDuration, batchURL, lotsOf } from "./common.js";
import { confirmStop, lotForm, operatorField, postEntry } from "./entry-forms.js";

function furnaceCard(name, onChange) {
  const errors = errorBox();
  const state = h("div.chips");
  const lots = h("div.chips.lots");
  const button = h("button.start-stop", { onclick: startOrStop });
  let openBatch;
  async function startOrStop() {
    if (openBatch) return confirmStop(openBatch, onChange);
    button.disabled = true;
    await errors.run(() => postEntry("batches", { name }));
    await onChange();
    button.disabled = false;
    // A barcode reader's Enter must not land on what is now the stop button.
    element.querySelector("[name=lot]").focus();
  }
  function update(furnace) {
    openBatch = furnace.open;
    setText(button, openBatch ? t("batch.stop") : t("batch.start"));
    renderIfChanged(state, openBatch && [openBatch.id, formatDuration(Math.max(0, batchDuration(openBatch)))], () =>
      openBatch
        ? [
            chip(t("batch.open"), "info"),
            h(
              "a",
              { href: batchURL(openBatch), title: formatTime(openBatch.start) },
              formatDuration(Math.max(0, batchDuration(openBatch))),
            ),
          ]
        : chip(t("batch.idle")),
    );
    renderIfChanged(lots, [Boolean(openBatch), lotsOf(openBatch?.fields ?? furnace.next_fields)], ([running, list]) => [
      h("span.muted", t(running ? "batch.thisLoad" : "batch.nextLoad")),
      list.length ? list.map((lot) => h("code", lot)) : h("span.muted", t("batch.noLot")),
    ]);
  }
  // The name stands for whichever batch is open when the lot arrives, or else for the next.
  const element = h(
    "section.card.furnace",
    { "data-furnace": name },
    h("header", h("div", h("h2", name), state), button),
    lots,
    lotForm(() => name, t("batch.scanLot"), onChange),
    errors.element,
  );
  return { element, update };
}

/** A card for each [[batch]] table, to start and stop its batches and to enter lots. */
export function furnaceCards(signal, onChange) {
  const grid = h("div.furnaces");
  const element = h(
    "div.stack",
    { hidden: true },
    h("div.toolbar", h("h1", t("batch.furnaces")), h("div.end", operatorField())),
    grid,
  );
  let cards = new Map();
  const load = latestOnly(signal, async (signal) => {
    const { furnaces } = await get("furnaces", {}, signal);
    renderIfChanged(
      grid,
      furnaces.map((furnace) => furnace.name),
      (names) => {
        cards = new Map(names.map((name) => [name, furnaceCard(name, onChange)]));
        return [...cards.values()].map((card) => card.element);
      },
    );
    furnaces.forEach((furnace) => cards.get(furnace.name).update(furnace));
    element.hidden = !furnaces.length;
    return furnaces.map((furnace) => furnace.name);
  });
  return { element, load };
}
