import { h, refill, setText } from "../dom.js";
import { t, word } from "../i18n.js";
import { link } from "../route.js";
import { chip } from "../widgets.js";
import { Spark } from "./sparkline.js";
import { alarmName, faultOf, valueOf, valueText } from "./values.js";

// The bools that are worth a word while they are true, with their tones.
const states = { hold: "warn", ended: "", manual: "warn", autotune: "info", soak_wait: "info", ramp_up: "", soak: "", ramp_down: "", remote: "" };

/** Returns the [text, tone] of each of the named alarms that is on. */
export function activeAlarms(device, names, prefix = "") {
  return names.filter((name) => valueOf(device, name) === true).map((name) => [alarmName(name.slice(prefix.length)), "bad"]);
}

export const chips = (list) => list.map(([text, tone]) => chip(text, tone));

/** One control loop or recorder channel: the points of a device that share a prefix such as "ch3.", or "". pv names its value. */
export class Loop {
  constructor(device, { prefix, pv: measured = `${prefix}pv`, alarms = [] }, signal) {
    Object.assign(this, { device, prefix, measured, alarms });
    const has = (name) => device.points.has(prefix + name), full = (name) => `${device.name}.${name}`;
    const withPV = (...names) => [measured, ...names.filter(has).map((name) => prefix + name)];
    this.plotted = withPV("sp");
    this.spark = new Spark(this.plotted.map(full), signal);
    this.parts = { tag: h("span.tag"), pv: h("span.value"), unit: h("span.unit"), sp: h("dd"), mv: h("dd"), bar: h("i"), chips: h("div.chips") };
    const { tag, pv, unit, sp, mv, bar } = this.parts;
    this.element = h("a.loop", { href: link("trends", { point: withPV("sp", "mv").map(full), from: "-1h" }) },
      prefix && h("div.channel", h("b", prefix.slice(0, -1)), tag),
      h("div.figures", h("div.pv", pv, unit),
        h("dl", has("sp") && [h("dt", t("live.sp")), sp], has("mv") && [h("dt", t("live.mv")), mv, h("span.bar", bar)])),
      this.parts.chips, this.spark.element);
  }

  value(name) {
    return valueOf(this.device, this.prefix + name);
  }

  /** Returns what a search can find it by. */
  get names() {
    return `${this.device.name}.${this.measured} ${this.device.model} ${this.parts.tag.textContent}`;
  }

  stateChips() {
    const list = [], running = this.value("running"), pattern = this.value("pattern"), step = this.value("step");
    if (running !== null) list.push(running ? [t("state.running"), "good"] : [t("state.stopped"), ""]);
    list.push(...Object.entries(states).filter(([name]) => this.value(name) === true).map(([name, tone]) => [word("state", name), tone]));
    if (running && pattern && step !== null) list.push([t("state.step", { pattern, step }), ""]);
    return list;
  }

  update() {
    const { device, prefix, measured, parts } = this;
    const fault = faultOf(device, measured), alarms = activeAlarms(device, this.alarms, prefix);
    setText(parts.pv, fault || valueText(device, measured));
    setText(parts.unit, fault ? "" : device.points.get(measured).unit);
    setText(parts.sp, valueText(device, `${prefix}sp`));
    setText(parts.mv, valueText(device, `${prefix}mv`) + (this.value("mv") === null ? "" : ` ${device.points.get(`${prefix}mv`).unit}`));
    if (this.value("tag") !== null) setText(parts.tag, this.value("tag"));
    parts.bar.style.width = `${Math.min(100, Math.max(0, this.value("mv") ?? 0))}%`;
    refill(parts.chips, [...alarms.filter(([text]) => text !== fault), ...this.stateChips()], chips);
    this.troubled = Boolean(fault || alarms.length);
    this.element.classList.toggle("fault", Boolean(fault));
    this.element.classList.toggle("alarmed", alarms.length > 0);
    this.spark.add(this.plotted.map((name) => ({ ...device.points.get(name), value: valueOf(device, name) })));
  }
}
