// This file holds one device's card in the live view, and the dialog with all its points.

import { formatTime } from "../clock.js";
import { h, renderIfChanged, setText } from "../dom.js";
import { t, translateName } from "../i18n.js";
import { routeURL } from "../route.js";
import { compareNatural, searchMatcher } from "../search.js";
import { iconButton, openDialog, table } from "../widgets.js";
import { LoopTile, activeAlarms, toChips } from "./loop-tile.js";
import { currentValue, formatValue, noValueReason } from "./values.js";

const MAX_ROWS = 5; // points listed on the card of a device that has no loop
const MAX_GAUGES = 8; // such a device with at most this many fast points, all with units, shows each like a PV

/** Returns a row for a point, and the function that updates it. */
function pointRow(device, name) {
  const value = h("td.number");
  const unit = h("td.muted");
  const point = device.points.get(name);
  const label =
    typeof point.value === "string"
      ? name
      : h("a", { href: routeURL("trends", { point: `${device.name}.${name}`, from: "-1h" }) }, name);
  const element = h("tr", h("td", label), value, unit);
  function update() {
    const reason = noValueReason(device, name);
    setText(value, reason || formatValue(device, name));
    setText(unit, reason ? "" : device.points.get(name).unit);
    value.classList.toggle("muted", device.state !== "online");
    value.classList.toggle(
      "failing",
      device.state === "online" && Boolean(reason || (point.alarm && currentValue(device, name))),
    );
  }
  update();
  return { name, element, update };
}

/** One device on the live page. */
export class DeviceCard {
  constructor(device, signal) {
    this.device = device;
    this.names = [...device.points.keys()].filter((name) => name !== "online").sort(compareNatural);
    const prefixes = this.names.filter((name) => /^(.+\.)?pv$/.test(name)).map((name) => name.slice(0, -2));
    const alarms = this.names.filter((name) => device.points.get(name).alarm);
    const prefixOf = (name) => prefixes.findLast((prefix) => prefix && name.startsWith(prefix)) ?? "";
    const fast = this.names.filter((name) => !device.points.get(name).slow);
    const gauges =
      !prefixes.length && fast.length <= MAX_GAUGES && fast.every((name) => device.points.get(name).unit) ? fast : [];
    this.loops = [
      ...prefixes.map(
        (prefix) =>
          new LoopTile(device, { prefix, alarms: alarms.filter((name) => prefixOf(name) === prefix) }, signal),
      ),
      ...gauges.map((name) => new LoopTile(device, { prefix: `${name}.`, pv: name }, signal)),
    ];
    this.alarms = prefixes.includes("") ? [] : alarms.filter((name) => !prefixOf(name));
    this.rows = this.loops.length ? [] : fast.slice(0, MAX_ROWS).map((name) => pointRow(device, name));
    this.dialogRows = [];
    this.chips = h("div.chips");
    this.note = h("p.note");
    this.element = h(
      `section.card.device.${this.loops.length > 1 ? "wide" : ""}`,
      { "data-device": device.name },
      h(
        "header",
        h("h2", device.name),
        h("span.muted", device.model),
        this.chips,
        iconButton("list", t("live.allPoints", { device: device.name }), () => this.showAllPoints()),
      ),
      this.loops.length
        ? h(
            "div.loops",
            this.loops.map((loop) => loop.element),
          )
        : h(
            "table.plain",
            h("tbody", this.rows.map((row) => row.element)),
          ),
      !this.loops.length &&
        fast.length > MAX_ROWS &&
        h("button.more", { onclick: () => this.showAllPoints() }, t("live.more", { n: fast.length - MAX_ROWS })),
      this.note,
    );
    this.element.style.setProperty("--loops", this.loops.length);
  }

  showAllPoints() {
    const isSlow = (name) => Boolean(this.device.points.get(name).slow);
    this.dialogRows = this.names.toSorted((a, b) => isSlow(a) - isSlow(b)).map((name) => pointRow(this.device, name));
    const oninput = ({ target }) => {
      const matches = searchMatcher(target.value);
      this.dialogRows.forEach((row) => {
        row.element.hidden = !matches(row.name);
      });
    };
    openDialog(
      this.device.name,
      h("input", {
        type: "search",
        placeholder: t("trends.search"),
        "aria-label": t("trends.search"),
        autofocus: true,
        oninput,
      }),
      table([t("point"), [t("value"), "number"], ""], this.dialogRows.map((row) => row.element)),
    ).addEventListener("close", () => {
      this.dialogRows = [];
    });
  }

  update() {
    const { device } = this;
    const unreachable = device.state === "offline" || device.state === "stale";
    [...this.loops, ...this.rows, ...this.dialogRows].forEach((part) => part.update());
    const alarms = activeAlarms(device, this.alarms);
    renderIfChanged(this.chips, unreachable ? [[translateName("device", device.state), "bad"]] : alarms, toChips);
    setText(
      this.note,
      !unreachable
        ? ""
        : device.last_answer
          ? t("live.lastAnswer", { time: formatTime(device.last_answer) })
          : t("live.noAnswerYet"),
    );
    this.needsAttention =
      device.state !== "online" || alarms.length > 0 || this.rows.some((row) => noValueReason(device, row.name));
    this.element.dataset.state = device.state;
  }

  /** Hides the loops that do not match, and returns whether the card should be shown. */
  filter(matches, attentionOnly) {
    const isWanted = (part) => !attentionOnly || this.needsAttention || part.needsAttention;
    this.loops.forEach((loop) => {
      loop.element.hidden = !(matches(loop.searchText) && isWanted(loop));
    });
    return this.loops.length
      ? this.loops.some((loop) => !loop.element.hidden)
      : matches(`${this.device.name} ${this.device.model}`) && isWanted(this);
  }
}
