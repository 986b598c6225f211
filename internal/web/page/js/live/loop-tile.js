// This file holds the tile of one control loop or recorder channel on a device's card.

import { h, renderIfChanged, setText } from "../dom.js";
import { t, translateName } from "../i18n.js";
import { routeURL } from "../route.js";
import { chip } from "../widgets.js";
import { Sparkline } from "./sparkline.js";
import { alarmName, currentValue, formatValue, noValueReason } from "./values.js";

// The bool points that get a chip while they are true, with their tones.
const stateTones = {
  hold: "warn",
  ended: "",
  manual: "warn",
  autotune: "info",
  soak_wait: "info",
  ramp_up: "",
  soak: "",
  ramp_down: "",
  remote: "",
};

/** Returns the [text, tone] of each of the named alarms that is on. */
export function activeAlarms(device, names, prefix = "") {
  return names
    .filter((name) => currentValue(device, name) === true)
    .map((name) => [alarmName(name.slice(prefix.length)), "bad"]);
}

export const toChips = (list) => list.map(([text, tone]) => chip(text, tone));

/**
 * One control loop or recorder channel: the points of a device that share a prefix such as "ch3.", or "".
 * The option pv names the point that holds its measured value.
 */
export class LoopTile {
  constructor(device, { prefix, pv: pvName = `${prefix}pv`, alarms = [] }, signal) {
    Object.assign(this, { device, prefix, pvName, alarms });
    const has = (name) => device.points.has(prefix + name);
    const fullName = (name) => `${device.name}.${name}`;
    const withPV = (...names) => [pvName, ...names.filter(has).map((name) => prefix + name)];
    this.plotted = withPV("sp");
    this.sparkline = new Sparkline(this.plotted.map(fullName), signal);
    this.parts = {
      tag: h("span.tag"),
      pv: h("span.value"),
      unit: h("span.unit"),
      sp: h("dd"),
      mv: h("dd"),
      bar: h("i"),
      chips: h("div.chips"),
    };
    const { tag, pv, unit, sp, mv, bar } = this.parts;
    this.element = h(
      "a.loop",
      { href: routeURL("trends", { point: withPV("sp", "mv").map(fullName), from: "-1h" }) },
      prefix && h("div.channel", h("b", prefix.slice(0, -1)), tag),
      h(
        "div.figures",
        h("div.pv", pv, unit),
        h("dl", has("sp") && [h("dt", t("live.sp")), sp], has("mv") && [h("dt", t("live.mv")), mv, h("span.bar", bar)]),
      ),
      this.parts.chips,
      this.sparkline.element,
    );
  }

  value(name) {
    return currentValue(this.device, this.prefix + name);
  }

  /** The text that a search is matched against. */
  get searchText() {
    return `${this.device.name}.${this.pvName} ${this.device.model} ${this.parts.tag.textContent}`;
  }

  stateChips() {
    const list = [];
    const running = this.value("running");
    const pattern = this.value("pattern");
    const step = this.value("step");
    if (running !== null) list.push(running ? [t("state.running"), "good"] : [t("state.stopped"), ""]);
    list.push(
      ...Object.entries(stateTones)
        .filter(([name]) => this.value(name) === true)
        .map(([name, tone]) => [translateName("state", name), tone]),
    );
    if (running && pattern && step !== null) list.push([t("state.step", { pattern, step }), ""]);
    return list;
  }

  update() {
    const { device, prefix, pvName, parts } = this;
    const reason = noValueReason(device, pvName);
    const alarms = activeAlarms(device, this.alarms, prefix);
    setText(parts.pv, reason || formatValue(device, pvName));
    setText(parts.unit, reason ? "" : device.points.get(pvName).unit);
    setText(parts.sp, formatValue(device, `${prefix}sp`));
    setText(
      parts.mv,
      formatValue(device, `${prefix}mv`) +
        (this.value("mv") === null ? "" : ` ${device.points.get(`${prefix}mv`).unit}`),
    );
    if (this.value("tag") !== null) setText(parts.tag, this.value("tag"));
    parts.bar.style.width = `${Math.min(100, Math.max(0, this.value("mv") ?? 0))}%`;
    renderIfChanged(parts.chips, [...alarms.filter(([text]) => text !== reason), ...this.stateChips()], toChips);
    this.needsAttention = Boolean(reason || alarms.length);
    this.element.classList.toggle("fault", Boolean(reason));
    this.element.classList.toggle("alarmed", alarms.length > 0);
    this.sparkline.add(this.plotted.map((name) => ({ ...device.points.get(name), value: currentValue(device, name) })));
  }
}
