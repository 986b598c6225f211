// This file holds the live view's summary of devices, buses, disk and destinations.

import { formatTime } from "../clock.js";
import { h, renderIfChanged } from "../dom.js";
import { formatBytes, formatCount, formatDuration, t, translateName } from "../i18n.js";
import { busesOf, devicesOf, watchStatus } from "../status.js";
import { chip, openDialog, table } from "../widgets.js";

const formatSeconds = (s) => formatDuration(s * 1000);

/** Each figure is [label, value, detail, tone]. */
function figures(status) {
  const devices = devicesOf(status);
  const buses = busesOf(status);
  const { store } = status;
  const online = devices.filter((device) => device.online).length;
  const openBuses = buses.filter((bus) => !bus.error).length;
  const toneOf = (part, whole) => (!whole ? "" : part === whole ? "good" : part ? "warn" : "bad");
  const missed = devices.reduce((sum, device) => sum + device.missed, 0);
  return [
    [
      t("health.devices"),
      t("health.online", { n: online, of: devices.length }),
      t("health.missed", { n: formatCount(missed) }),
      toneOf(online, devices.length),
    ],
    [
      t("health.buses"),
      t("health.open", { n: openBuses, of: buses.length }),
      t("health.slowest", { time: formatSeconds(Math.max(0, ...buses.map((bus) => bus.scan_seconds))) }),
      toneOf(openBuses, buses.length),
    ],
    [
      t("health.disk"),
      t("health.free", { size: formatBytes(store.free_bytes) }),
      t("health.stored", { size: formatBytes(store.bytes) }),
      store.error ? "bad" : store.disk_low ? "warn" : "good",
    ],
    ...(status.destinations ?? []).map((destination) => [
      t("health.destination", { name: destination.name }),
      t("health.backlog", { n: formatCount(destination.backlog) }),
      destination.error
        ? t("health.failing")
        : destination.refused
          ? t("health.refused", { n: formatCount(destination.refused) })
          : t("health.sending"),
      destination.error || destination.refused ? "warn" : "good",
    ]),
  ];
}

/** Each warning is [message, tone]. */
function warnings({ store, warnings, destinations }) {
  return [
    store.error && [t("warning.store", { error: store.error }), "bad"],
    store.dropped_scans > 0 && [t("warning.dropped", { n: formatCount(store.dropped_scans) }), "bad"],
    store.disk_low && [t("warning.disk"), "warn"],
    store.set_aside?.length > 0 && [t("warning.setAside", { files: store.set_aside.join(", ") }), "warn"],
    ...(destinations ?? []).map((destination) => destination.error && [t("warning.destination", destination), "warn"]),
    ...(warnings ?? []).map((text) => [text, "warn"]),
  ].filter(Boolean);
}

function detailTables(status) {
  const numberCell = (value) => h("td.number", value);
  const numberHeading = (key) => [t(key), "number"];
  const buses = busesOf(status).map((bus) => [
    h(
      "tr.group",
      h(
        "th",
        { colspan: 7, scope: "rowgroup" },
        bus.name,
        h("span.muted", ` ${bus.port} · ${bus.protocol}`),
        bus.error && h("div.failing", bus.error),
      ),
    ),
    (bus.devices ?? []).map((device) =>
      h(
        "tr",
        h("td", device.name, h("span.muted", ` #${device.address}`)),
        h("td", chip(translateName("device", device.online ? "online" : "offline"), device.online ? "good" : "bad")),
        numberCell(formatSeconds(device.scan_seconds)),
        numberCell(formatCount(device.scans)),
        numberCell(formatCount(device.missed)),
        numberCell(formatCount(device.errors)),
        h("td.muted.wrap", device.last_error),
      ),
    ),
  ]);
  const destinations = (status.destinations ?? []).map((destination) =>
    h(
      "tr",
      h("td", destination.name),
      numberCell(formatCount(destination.backlog)),
      h("td", destination.oldest ? formatTime(destination.oldest) : "—"),
      numberCell(formatCount(destination.refused)),
      h("td.muted.wrap", destination.error ?? destination.last_refusal),
    ),
  );
  return [
    table(
      [
        t("device"),
        t("health.state"),
        numberHeading("health.scanTime"),
        numberHeading("health.scans"),
        numberHeading("health.missedScans"),
        numberHeading("health.errors"),
        t("health.lastError"),
      ],
      buses,
    ),
    destinations.length > 0 &&
      table(
        [
          t("health.destinations"),
          numberHeading("health.waiting"),
          t("health.oldest"),
          numberHeading("health.refusedSamples"),
          t("health.lastError"),
        ],
        destinations,
      ),
  ];
}

/** Returns the strip of figures and the warning banners. A click on a figure opens the details. */
export function healthStrip(signal) {
  const strip = h("div.strip");
  const banners = h("div.stack");
  const detailsBox = h("div.stack");
  let current;
  const showDetails = () =>
    detailsBox.isConnected &&
    renderIfChanged(detailsBox, current, (status) => (status ? detailTables(status) : t("error.unreachable")));
  strip.addEventListener("click", ({ target }) => {
    if (!target.closest("button")) return;
    openDialog(t("health.title"), detailsBox).classList.add("broad");
    showDetails();
  });
  watchStatus((status) => {
    current = status;
    const list = status ? figures(status) : [];
    // The buttons stay while their figures change, so that they keep the keyboard's focus.
    renderIfChanged(strip, list.map(([label]) => label), (labels) => labels.map(() => h("button.card.figure")));
    list.forEach((figure, i) =>
      renderIfChanged(strip.children[i], figure, ([label, value, detail, tone]) => [
        h(`span.dot.${tone}`, label),
        h("b", value),
        h("small", detail),
      ]),
    );
    renderIfChanged(banners, status ? warnings(status) : [], (all) =>
      all.map(([text, tone]) => h(`p.banner.${tone}`, text)),
    );
    showDetails();
  }, signal);
  return [strip, banners];
}
