// This file holds the links, labels and chips of a batch that several views share.

import { now } from "../clock.js";
import { h } from "../dom.js";
import { formatDuration, t, translateName } from "../i18n.js";
import { routeURL } from "../route.js";
import { chip, icon } from "../widgets.js";

export const verdictTones = { pass: "good", fail: "bad", undetermined: "warn" };

export const batchPath = (id, rest = "") => `batches/${encodeURIComponent(id)}${rest}`;
export const batchURL = ({ id }) => routeURL("batches/one", { id });
export const batchLabel = (batch) => batch.fields.lot ?? batch.id;
export const batchDuration = ({ start, end }) => (end ? Date.parse(end) : now()) - Date.parse(start);
export const lotsOf = (fields) =>
  (fields.lot ?? "")
    .split(/[,，、]/)
    .map((lot) => lot.trim())
    .filter(Boolean);

export const verdictChip = (verdict) => chip(translateName("verdict", verdict), verdictTones[verdict]);
export const batchChip = (batch) => (batch.end ? verdictChip(batch.verdict) : chip(t("batch.open"), "info"));

/** Translates a check's name where it is only its kind, with or without a number. */
export const checkName = ({ name, kind }) =>
  new RegExp(`^${kind}( \\d+)?$`).test(name) ? translateName("check", kind) + name.slice(kind.length) : name;

export function formatCheckValue({ value, unit }) {
  if (value === null) return "—";
  return unit === "s" ? formatDuration(value * 1000) : `${Number(value.toFixed(4))} ${unit}`.trim();
}

export const backButton = () =>
  h(
    "a.button.square",
    {
      href: document.querySelector("nav a[href^='#/batches']").href,
      title: t("batch.back"),
      "aria-label": t("batch.back"),
    },
    icon("back"),
  );
