import { fill, h, setText } from "../dom.js";
import { t } from "../i18n.js";
import { amend } from "../route.js";
import { searcher } from "../search.js";
import { empty } from "../widgets.js";
import { DeviceCard } from "./device-card.js";
import { healthStrip } from "./health-strip.js";
import { followLive } from "./stream.js";

const PAGE = 100; // cards in the layout, which a thousand would make sluggish

const layoutOf = ({ model, points }) => JSON.stringify([model, [...points.values()].map(({ point, alarm }) => [point, alarm])]);

export function liveView(signal) {
  const search = h("input", { type: "search", placeholder: t("live.search"), "aria-label": t("live.search"), oninput: () => amend({ q: search.value }, true) });
  const troubled = h("input", { type: "checkbox", onchange: () => amend({ troubled: troubled.checked && "1" }, true) });
  const lost = h("p.banner.bad", { role: "alert", hidden: true }, t("live.lost"));
  const grid = h("div.devices"), nothing = h("div", { hidden: true });
  const sparks = new WeakMap();
  const observer = new IntersectionObserver((entries) => entries.forEach((entry) => sparks.get(entry.target).setVisible(entry.isIntersecting)));
  signal.addEventListener("abort", () => observer.disconnect());
  const more = h("button", { hidden: true, onclick: () => ((room += PAGE), filter()) });
  let cards = new Map(), room = PAGE;

  /** Starts from a full frame, keeping the cards of devices whose points are the same. */
  function rebuild(frame, broken) {
    const devices = new Map(frame.devices.map((device) => [device.name, { ...device, points: new Map() }]));
    frame.points.forEach((point) => devices.get(point.device).points.set(point.point, point));
    const next = new Map([...devices].map(([name, device]) => {
      const old = cards.get(name);
      return [name, old && layoutOf(old.device) === layoutOf(device) ? old : new DeviceCard(device, signal)];
    }));
    if (cards.size !== next.size || [...next].some(([name, card]) => cards.get(name) !== card)) {
      document.querySelector("dialog:not(.broad)")?.close(); // its card would no longer update it
      fill(grid, [...next.values()].sort((a, b) => (a.loops.length > 1) - (b.loops.length > 1)).map((card) => card.element));
    }
    cards = next;
    observer.disconnect();
    for (const { element, spark } of [...cards.values()].flatMap((card) => card.loops)) {
      spark.loaded &&= !broken;
      sparks.set(element, spark);
      observer.observe(element);
    }
    fill(nothing, cards.size ? empty(t("live.noMatch")) : empty(t("live.none"), t("live.noneHint")));
  }

  function filter() {
    const matches = searcher(search.value);
    let found = 0;
    for (const card of cards.values()) card.element.hidden = !card.filter(matches, troubled.checked) || ++found > room;
    nothing.hidden = found > 0;
    more.hidden = found <= room;
    setText(more, t("live.moreDevices", { n: found - room }));
  }

  let connected = false;
  function onFrame(frame) {
    if (frame.full) rebuild(frame, !connected);
    frame.points.forEach((point) => cards.get(point.device).device.points.set(point.point, point));
    frame.devices.forEach((device) => Object.assign(cards.get(device.name).device, device));
    cards.forEach((card) => card.update());
    connected = lost.hidden = true;
    filter();
  }

  function onPaused() {
    connected = false;
    for (const card of cards.values()) {
      card.device.state = "unknown";
      card.update();
    }
  }

  followLive(signal, { onFrame, onPaused, onLost: () => (onPaused(), (lost.hidden = false)) });
  return {
    element: [lost, healthStrip(signal), h("div.toolbar", h("h1", t("live.title")), search, h("label.check", troubled, t("live.troubled"))), grid, nothing, more],
    show(query) {
      if (document.activeElement !== search) search.value = query.get("q") ?? "";
      troubled.checked = query.has("troubled");
      filter();
    },
  };
}
