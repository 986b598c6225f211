import { formatTime } from "../clock.js";
import { h, refill, setText } from "../dom.js";
import { t, word } from "../i18n.js";
import { link } from "../route.js";
import { naturally, searcher } from "../search.js";
import { dialog, iconButton, table } from "../widgets.js";
import { Loop, activeAlarms, chips } from "./loop-tile.js";
import { faultOf, valueOf, valueText } from "./values.js";

const LISTED = 5; // points on the card of a device that has no loop
const GAUGES = 8; // unless it has at most so many, all with units, which are shown as PVs are

/** Returns a row for a point, and the function that brings it up to date. */
function pointRow(device, name) {
  const value = h("td.number"), unit = h("td.muted"), point = device.points.get(name);
  const label = typeof point.value === "string" ? name : h("a", { href: link("trends", { point: `${device.name}.${name}`, from: "-1h" }) }, name);
  const element = h("tr", h("td", label), value, unit);
  function update() {
    const fault = faultOf(device, name);
    setText(value, fault || valueText(device, name));
    setText(unit, fault ? "" : device.points.get(name).unit);
    value.classList.toggle("muted", device.state !== "online");
    value.classList.toggle("failing", device.state === "online" && Boolean(fault || (point.alarm && valueOf(device, name))));
  }
  update();
  return { name, element, update };
}

/** One device on the live page. */
export class DeviceCard {
  constructor(device, signal) {
    this.device = device;
    this.names = [...device.points.keys()].filter((name) => name !== "online").sort(naturally);
    const prefixes = this.names.filter((name) => /^(.+\.)?pv$/.test(name)).map((name) => name.slice(0, -2));
    const alarms = this.names.filter((name) => device.points.get(name).alarm);
    const owner = (name) => prefixes.findLast((prefix) => prefix && name.startsWith(prefix)) ?? "";
    const fast = this.names.filter((name) => !device.points.get(name).slow);
    const gauges = !prefixes.length && fast.length <= GAUGES && fast.every((name) => device.points.get(name).unit) ? fast : [];
    this.loops = [
      ...prefixes.map((prefix) => new Loop(device, { prefix, alarms: alarms.filter((name) => owner(name) === prefix) }, signal)),
      ...gauges.map((name) => new Loop(device, { prefix: `${name}.`, pv: name }, signal)),
    ];
    this.alarms = prefixes.includes("") ? [] : alarms.filter((name) => !owner(name));
    this.rows = this.loops.length ? [] : fast.slice(0, LISTED).map((name) => pointRow(device, name));
    this.listed = [];
    this.chips = h("div.chips");
    this.note = h("p.note");
    this.element = h(`section.card.device.${this.loops.length > 1 ? "wide" : ""}`, { "data-device": device.name },
      h("header", h("h2", device.name), h("span.muted", device.model), this.chips, iconButton("list", t("live.allPoints", { device: device.name }), () => this.listAll())),
      this.loops.length ? h("div.loops", this.loops.map((loop) => loop.element)) : h("table.plain", h("tbody", this.rows.map((row) => row.element))),
      !this.loops.length && fast.length > LISTED && h("button.more", { onclick: () => this.listAll() }, t("live.more", { n: fast.length - LISTED })),
      this.note);
    this.element.style.setProperty("--loops", this.loops.length);
  }

  listAll() {
    const setting = (name) => Boolean(this.device.points.get(name).slow);
    this.listed = this.names.toSorted((a, b) => setting(a) - setting(b)).map((name) => pointRow(this.device, name));
    const oninput = ({ target }) => {
      const matches = searcher(target.value);
      this.listed.forEach((row) => (row.element.hidden = !matches(row.name)));
    };
    dialog(this.device.name, h("input", { type: "search", placeholder: t("trends.search"), "aria-label": t("trends.search"), autofocus: true, oninput }),
      table([t("point"), [t("value"), "number"], ""], this.listed.map((row) => row.element)))
      .addEventListener("close", () => (this.listed = []));
  }

  update() {
    const { device } = this, away = device.state === "offline" || device.state === "stale";
    [...this.loops, ...this.rows, ...this.listed].forEach((part) => part.update());
    const alarms = activeAlarms(device, this.alarms);
    refill(this.chips, away ? [[word("device", device.state), "bad"]] : alarms, chips);
    setText(this.note, !away ? "" : device.last_answer ? t("live.lastAnswer", { time: formatTime(device.last_answer) }) : t("live.noAnswerYet"));
    this.troubled = device.state !== "online" || alarms.length > 0 || this.rows.some((row) => faultOf(device, row.name));
    this.element.dataset.state = device.state;
  }

  /** Hides the loops that do not match, and returns whether anything is left. */
  filter(matches, troubledOnly) {
    const wanted = (part) => !troubledOnly || this.troubled || part.troubled;
    this.loops.forEach((loop) => (loop.element.hidden = !(matches(loop.names) && wanted(loop))));
    return this.loops.length ? this.loops.some((loop) => !loop.element.hidden) : matches(`${this.device.name} ${this.device.model}`) && wanted(this);
  }
}
