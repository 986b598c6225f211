// This file holds the control that chooses a view's period.

import { DAY, HOUR, MINUTE, YEAR, formatTime, now } from "./clock.js";
import { h } from "./dom.js";
import { t, translateName } from "./i18n.js";
import { updateRoute } from "./route.js";
import { form } from "./widgets.js";

/**
 * Returns the control for the URL's from and to. Presets are durations before now such as "8h", or "all".
 * show(query) sets it and returns the parameters for the logger, which parses the times.
 */
export function periodControl(presets, defaultPreset) {
  const buttons = presets.map((preset) =>
    h(
      "button",
      { type: "button", onclick: () => updateRoute({ from: preset === "all" ? preset : `-${preset}`, to: "" }) },
      translateName("period", preset),
    ),
  );
  const input = (name, label) =>
    h("input.time", { name, "aria-label": label, title: t("period.help"), spellcheck: "false" });
  const from = input("from", t("period.from"));
  const to = input("to", t("period.to"));
  from.placeholder = t("period.beginning");
  to.placeholder = t("period.now");
  const apply = () => updateRoute({ from: from.value.trim() || "all", to: to.value.trim() });
  const timesForm = form("form.times", apply, from, h("span.muted", "–"), to, h("button", { hidden: true }));
  timesForm.addEventListener("change", apply);

  function show(query) {
    const start = query.get("from") ?? (query.has("to") || defaultPreset === "all" ? "all" : `-${defaultPreset}`);
    const end = query.get("to") ?? "";
    const active = end ? -1 : presets.indexOf(start.replace(/^-/, ""));
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === active));
    from.value = start === "all" ? "" : start;
    to.value = end;
    const period = { from: from.value, to: end };
    const relative = start.match(/^-(\d+)([mhdy])$/);
    if (relative)
      from.value = formatTime(now() - relative[1] * { m: MINUTE, h: HOUR, d: DAY, y: YEAR }[relative[2]], "minute");
    return period;
  }

  /** Shows the time that a relative start such as "-8h" resolved to. */
  function showStart(start) {
    if (document.activeElement !== from) from.value = start;
  }

  return {
    element: h("div.period", h("div.segments", { role: "group", "aria-label": t("period.label") }, buttons), timesForm),
    show,
    showStart,
  };
}
