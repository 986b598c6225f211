import { recall } from "./preferences.js";

let texts = {};
export let language = "en";

export async function loadTexts(plantLanguage) {
  language = (recall("language") ?? plantLanguage) === "zh" ? "zh" : "en";
  texts = await (await fetch(`text/${language}.json`)).json();
  document.documentElement.lang = language === "zh" ? "zh-CN" : "en";
}

/** t("key", {n: 3}) returns a text with its {n} filled in. */
export function t(key, values = {}) {
  return (texts[key] ?? key).replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

/** Translates one of the logger's own words, such as a quality; one that has no translation stays as it is. */
export function word(group, name, otherwise = name) {
  return texts[`${group}.${name}`] ?? otherwise;
}

export const formatCount = (n) => n.toLocaleString("en-US");

export function formatBytes(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  const size = bytes / 1000 ** power;
  return `${size.toFixed(power && size < 100 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** Writes a length of time in its two largest units, never rounded up: a short soak must not look long enough. */
export function formatDuration(milliseconds) {
  if (milliseconds < 1000) return milliseconds > 0 ? t("unit.ms", { n: Math.floor(milliseconds) }) : t("unit.s", { n: 0 });
  const s = Math.floor(milliseconds / 1000);
  const parts = [["unit.d", s / 86400], ["unit.h", (s / 3600) % 24], ["unit.min", (s / 60) % 60], ["unit.s", s % 60]];
  const first = parts.findIndex(([, n]) => n >= 1);
  return parts.slice(first, first + 2).filter(([, n]) => n >= 1).map(([unit, n]) => t(unit, { n: Math.floor(n) })).join(" ");
}
