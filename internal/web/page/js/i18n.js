// This file loads the translations, and formats counts, sizes and durations.

import { getPreference } from "./preferences.js";

let translations = {};
export let language = "en";

export async function loadTranslations(plantLanguage) {
  language = (getPreference("language") ?? plantLanguage) === "zh" ? "zh" : "en";
  translations = await (await fetch(`text/${language}.json`)).json();
  document.documentElement.lang = language === "zh" ? "zh-CN" : "en";
}

/** t("key", {n: 3}) returns a translation with its {n} filled in. */
export function t(key, values = {}) {
  return (translations[key] ?? key).replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

/** Translates a name that the logger sends, such as a quality. Without a translation it returns fallback. */
export function translateName(group, name, fallback = name) {
  return translations[`${group}.${name}`] ?? fallback;
}

export const formatCount = (n) => n.toLocaleString("en-US");

export function formatBytes(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  const size = bytes / 1000 ** power;
  return `${size.toFixed(power && size < 100 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** Formats a duration in its two largest units, never rounded up: a short soak must not look long enough. */
export function formatDuration(milliseconds) {
  if (milliseconds < 1000)
    return milliseconds > 0 ? t("unit.ms", { n: Math.floor(milliseconds) }) : t("unit.s", { n: 0 });
  const seconds = Math.floor(milliseconds / 1000);
  const parts = [
    ["unit.d", seconds / 86400],
    ["unit.h", (seconds / 3600) % 24],
    ["unit.min", (seconds / 60) % 60],
    ["unit.s", seconds % 60],
  ];
  const first = parts.findIndex(([, n]) => n >= 1);
  return parts
    .slice(first, first + 2)
    .filter(([, n]) => n >= 1)
    .map(([unit, n]) => t(unit, { n: Math.floor(n) }))
    .join(" ");
}
