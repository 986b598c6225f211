import { formatTime } from "../clock.js";
import { h, refill } from "../dom.js";
import { formatBytes, formatCount, formatDuration, t, word } from "../i18n.js";
import { busesOf, devicesOf, watchStatus } from "../status.js";
import { chip, dialog, table } from "../widgets.js";

const seconds = (s) => formatDuration(s * 1000);

/** Each figure is [label, value, detail, tone]. */
function figures(status) {
  const devices = devicesOf(status), buses = busesOf(status), { store } = status;
  const online = devices.filter((device) => device.online).length, open = buses.filter((bus) => !bus.error).length;
  const share = (part, whole) => (!whole ? "" : part === whole ? "good" : part ? "warn" : "bad");
  const missed = devices.reduce((sum, device) => sum + device.missed, 0);
  return [
    [t("health.devices"), t("health.online", { n: online, of: devices.length }), t("health.missed", { n: formatCount(missed) }), share(online, devices.length)],
    [t("health.buses"), t("health.open", { n: open, of: buses.length }),
      t("health.slowest", { time: seconds(Math.max(0, ...buses.map((bus) => bus.scan_seconds))) }), share(open, buses.length)],
    [t("health.disk"), t("health.free", { size: formatBytes(store.free_bytes) }), t("health.stored", { size: formatBytes(store.bytes) }),
      store.error ? "bad" : store.disk_low ? "warn" : "good"],
    ...(status.destinations ?? []).map((d) => [
      t("health.destination", { name: d.name }), t("health.backlog", { n: formatCount(d.backlog) }),
      d.error ? t("health.failing") : d.refused ? t("health.refused", { n: formatCount(d.refused) }) : t("health.sending"),
      d.error || d.refused ? "warn" : "good"]),
  ];
}

/** Each warning is [sentence, tone]. */
function warnings({ store, warnings, destinations }) {
  return [
    store.error && [t("warning.store", { error: store.error }), "bad"],
    store.dropped_scans > 0 && [t("warning.dropped", { n: formatCount(store.dropped_scans) }), "bad"],
    store.disk_low && [t("warning.disk"), "warn"],
    store.set_aside?.length > 0 && [t("warning.setAside", { files: store.set_aside.join(", ") }), "warn"],
    ...(destinations ?? []).map((d) => d.error && [t("warning.destination", d), "warn"]),
    ...(warnings ?? []).map((text) => [text, "warn"]),
  ].filter(Boolean);
}

function details(status) {
  const number = (value) => h("td.number", value), right = (key) => [t(key), "number"];
  const buses = busesOf(status).map((bus) => [
    h("tr.group", h("th", { colspan: 7, scope: "rowgroup" }, bus.name, h("span.muted", ` ${bus.port} · ${bus.protocol}`), bus.error && h("div.failing", bus.error))),
    (bus.devices ?? []).map((device) => h("tr",
      h("td", device.name, h("span.muted", ` #${device.address}`)),
      h("td", chip(word("device", device.online ? "online" : "offline"), device.online ? "good" : "bad")),
      number(seconds(device.scan_seconds)), number(formatCount(device.scans)), number(formatCount(device.missed)), number(formatCount(device.errors)),
      h("td.muted.wrap", device.last_error))),
  ]);
  const destinations = (status.destinations ?? []).map((d) => h("tr", h("td", d.name), number(formatCount(d.backlog)),
    h("td", d.oldest ? formatTime(d.oldest) : "—"), number(formatCount(d.refused)), h("td.muted.wrap", d.error ?? d.last_refusal)));
  return [
    table([t("device"), t("health.state"), right("health.scanTime"), right("health.scans"), right("health.missedScans"), right("health.errors"), t("health.lastError")], buses),
    destinations.length > 0 && table([t("health.destinations"), right("health.waiting"), t("health.oldest"), right("health.refusedSamples"), t("health.lastError")], destinations),
  ];
}

/** Buses, disk and destinations at a glance; a click gives the details. */
export function healthStrip(signal) {
  const strip = h("div.strip"), banners = h("div.stack"), more = h("div.stack");
  let current;
  const showDetails = () => more.isConnected && refill(more, current, (status) => (status ? details(status) : t("error.unreachable")));
  strip.addEventListener("click", ({ target }) => {
    if (!target.closest("button")) return;
    dialog(t("health.title"), more).classList.add("broad");
    showDetails();
  });
  watchStatus((status) => {
    current = status;
    const list = status ? figures(status) : [];
    // The buttons stay while their figures change, so that they keep the keyboard's focus.
    refill(strip, list.map(([label]) => label), (labels) => labels.map(() => h("button.card.figure")));
    list.forEach((figure, i) => refill(strip.children[i], figure, ([label, value, detail, tone]) => [h(`span.dot.${tone}`, label), h("b", value), h("small", detail)]));
    refill(banners, status ? warnings(status) : [], (all) => all.map(([text, tone]) => h(`p.banner.${tone}`, text)));
    showDetails();
  }, signal);
  return [strip, banners];
}
