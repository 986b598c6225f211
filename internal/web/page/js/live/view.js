// This file holds the live view: a searchable grid with a card for each device.

import { h, setChildren, setText } from "../dom.js";
import { t } from "../i18n.js";
import { updateRoute } from "../route.js";
import { searchMatcher } from "../search.js";
import { emptyState } from "../widgets.js";
import { DeviceCard } from "./device-card.js";
import { healthStrip } from "./health-strip.js";
import { followLive } from "./stream.js";

const PAGE_SIZE = 100; // cards shown at a time; a thousand would make the layout slow

const layoutOf = ({ model, points }) =>
  JSON.stringify([model, [...points.values()].map(({ point, alarm }) => [point, alarm])]);

export function liveView(signal) {
  const search = h("input", {
    type: "search",
    placeholder: t("live.search"),
    "aria-label": t("live.search"),
    oninput: () => updateRoute({ q: search.value }, true),
  });
  const attentionOnly = h("input", {
    type: "checkbox",
    onchange: () => updateRoute({ troubled: attentionOnly.checked && "1" }, true),
  });
  const lostBanner = h("p.banner.bad", { role: "alert", hidden: true }, t("live.lost"));
  const grid = h("div.devices");
  const emptyMessage = h("div", { hidden: true });
  const sparklines = new WeakMap();
  const observer = new IntersectionObserver((entries) =>
    entries.forEach((entry) => sparklines.get(entry.target).setVisible(entry.isIntersecting)),
  );
  signal.addEventListener("abort", () => observer.disconnect());
  const moreButton = h("button", {
    hidden: true,
    onclick: () => {
      maxShown += PAGE_SIZE;
      filter();
    },
  });
  let cards = new Map();
  let maxShown = PAGE_SIZE;

  /** Starts from a full frame, keeping the cards of devices whose points are the same. */
  function rebuild(frame, wasDisconnected) {
    const devices = new Map(frame.devices.map((device) => [device.name, { ...device, points: new Map() }]));
    frame.points.forEach((point) => devices.get(point.device).points.set(point.point, point));
    const next = new Map(
      [...devices].map(([name, device]) => {
        const old = cards.get(name);
        return [name, old && layoutOf(old.device) === layoutOf(device) ? old : new DeviceCard(device, signal)];
      }),
    );
    if (cards.size !== next.size || [...next].some(([name, card]) => cards.get(name) !== card)) {
      document.querySelector("dialog:not(.broad)")?.close(); // its card would no longer update it
      setChildren(
        grid,
        [...next.values()].sort((a, b) => (a.loops.length > 1) - (b.loops.length > 1)).map((card) => card.element),
      );
    }
    cards = next;
    observer.disconnect();
    for (const { element, sparkline } of [...cards.values()].flatMap((card) => card.loops)) {
      sparkline.loaded &&= !wasDisconnected;
      sparklines.set(element, sparkline);
      observer.observe(element);
    }
    setChildren(
      emptyMessage,
      cards.size ? emptyState(t("live.noMatch")) : emptyState(t("live.none"), t("live.noneHint")),
    );
  }

  function filter() {
    const matches = searchMatcher(search.value);
    let found = 0;
    for (const card of cards.values()) {
      const matched = card.filter(matches, attentionOnly.checked);
      if (matched) found++;
      card.element.hidden = !matched || found > maxShown;
    }
    emptyMessage.hidden = found > 0;
    moreButton.hidden = found <= maxShown;
    setText(moreButton, t("live.moreDevices", { n: found - maxShown }));
  }

  let connected = false;
  function onFrame(frame) {
    if (frame.full) rebuild(frame, !connected);
    frame.points.forEach((point) => cards.get(point.device).device.points.set(point.point, point));
    frame.devices.forEach((device) => Object.assign(cards.get(device.name).device, device));
    cards.forEach((card) => card.update());
    lostBanner.hidden = true;
    connected = true;
    filter();
  }

  function onPaused() {
    connected = false;
    for (const card of cards.values()) {
      card.device.state = "unknown";
      card.update();
    }
  }

  followLive(signal, {
    onFrame,
    onPaused,
    onLost: () => {
      onPaused();
      lostBanner.hidden = false;
    },
  });
  return {
    element: [
      lostBanner,
      healthStrip(signal),
      h("div.toolbar", h("h1", t("live.title")), search, h("label.check", attentionOnly, t("live.troubled"))),
      grid,
      emptyMessage,
      moreButton,
    ],
    show(query) {
      if (document.activeElement !== search) search.value = query.get("q") ?? "";
      attentionOnly.checked = query.has("troubled");
      filter();
    },
  };
}
