import { DAY, HOUR, MINUTE, YEAR, formatTime, now } from "./clock.js";
import { h } from "./dom.js";
import { t, word } from "./i18n.js";
import { amend } from "./route.js";
import { form } from "./widgets.js";

/**
 * Returns the control for the address's from and to. Presets are lengths before now such as "8h", or "all".
 * show(query) sets it and returns the parameters for the logger, which reads the times.
 */
export function periodControl(presets, usual) {
  const buttons = presets.map((preset) => h("button", { type: "button", onclick: () => amend({ from: preset === "all" ? preset : `-${preset}`, to: "" }) }, word("period", preset)));
  const input = (name, label) => h("input.time", { name, "aria-label": label, title: t("period.help"), spellcheck: "false" });
  const from = input("from", t("period.from")), to = input("to", t("period.to"));
  from.placeholder = t("period.beginning");
  to.placeholder = t("period.now");
  const apply = () => amend({ from: from.value.trim() || "all", to: to.value.trim() });
  const times = form("form.times", apply, from, h("span.muted", "–"), to, h("button", { hidden: true }));
  times.addEventListener("change", apply);

  function show(query) {
    const start = query.get("from") ?? (query.has("to") || usual === "all" ? "all" : `-${usual}`), end = query.get("to") ?? "";
    const active = end ? -1 : presets.indexOf(start.replace(/^-/, ""));
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === active));
    from.value = start === "all" ? "" : start;
    to.value = end;
    const period = { from: from.value, to: end };
    const back = start.match(/^-(\d+)([mhdy])$/);
    if (back) from.value = formatTime(now() - back[1] * { m: MINUTE, h: HOUR, d: DAY, y: YEAR }[back[2]], "minute");
    return period;
  }

  /** Shows the time that a start such as "-8h" came to. */
  function resolve(start) {
    if (document.activeElement !== from) from.value = start;
  }

  return { element: h("div.period", h("div.segments", { role: "group", "aria-label": t("period.label") }, buttons), times), show, resolve };
}
