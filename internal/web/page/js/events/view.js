// This file holds the view that lists events and alarms.

import { get } from "../api.js";
import { MINUTE, formatTime, timeParameter } from "../clock.js";
import { h, renderIfChanged } from "../dom.js";
import { formatCount, formatDuration, language, t, translateName } from "../i18n.js";
import { alarmName } from "../live/values.js";
import { periodControl } from "../period-control.js";
import { routeURL, updateRoute } from "../route.js";
import { compareNatural } from "../search.js";
import { latestOnly, poll } from "../timing.js";
import { chip, emptyState, errorBox, selectOptions, table } from "../widgets.js";

const PAGE_SIZE = 200;
const MAX_ROWS = 5000;

// The kinds of event behind each filter. Alarms are not events: they come from the samples.
const groups = {
  alarms: [],
  outages: ["device_lost", "device_back", "start", "stop", "unclean_stop", "bus_restarted", "data_dropped"],
  settings: ["setting_changed", "config_changed"],
  system: ["device_warning", "clock_step", "disk_low", "data_refused", "store_damaged", "retention", "import"],
};

const tones = {
  alarm: "bad",
  device_lost: "warn",
  unclean_stop: "warn",
  bus_restarted: "warn",
  data_dropped: "bad",
  store_damaged: "bad",
  device_warning: "warn",
  clock_step: "warn",
  disk_low: "warn",
  data_refused: "warn",
  device_back: "good",
  start: "good",
  setting_changed: "info",
  config_changed: "info",
};

function trendURLAround(point, start, end) {
  const from = Date.parse(start);
  const to = Date.parse(end ?? start);
  const margin = Math.max(10 * MINUTE, to - from);
  const rounded = (time) => timeParameter(Math.round(time / MINUTE) * MINUTE);
  return routeURL("trends", { point, from: rounded(from - margin), to: end && rounded(to + margin) });
}

function describeAlarm({ device, point, start, end, earlier }, pointNames) {
  const prefix = point.slice(0, point.lastIndexOf(".") + 1);
  const plotted = [`${device}.${prefix}pv`].filter((name) => pointNames.has(name)).concat(`${device}.${point}`);
  return [
    h(
      "a",
      { href: trendURLAround(plotted, start, end) },
      `${prefix.replace(/\.$/, " ")}${alarmName(point.slice(prefix.length))}`,
    ),
    " ",
    end
      ? h(
          "span.muted",
          t("events.lasted", { duration: formatDuration(Date.parse(end) - Date.parse(start)), end: formatTime(end) }),
        )
      : chip(t("events.active"), "bad"),
    earlier && h("small.original", t("events.earlier")),
  ];
}

/** The logger's messages are English. In Chinese a translated summary comes first, and the message is the detail. */
function describeEvent(event) {
  if (event.kind === "setting_changed")
    return [h("code", event.point), ` ${event.old ?? "—"} → `, h("b", event.new ?? "—")];
  if (language === "en") return event.message;
  const span = event.from && event.to ? ` ${formatTime(event.from)} → ${formatTime(event.to)}` : "";
  return [translateName("story", event.kind, "") + span, h("small.original", { lang: "en" }, event.message)];
}

async function fetchRows({ group, device, limit, ...period }, signal) {
  const [events, alarms] = await Promise.all([
    group !== "alarms" && get("events", { kind: groups[group], device, limit, ...period }, signal),
    (!group || group === "alarms") && get("alarms", { point: device && `${device}.*`, limit, ...period }, signal),
  ]);
  const rows = [
    ...(events.events ?? []),
    ...(alarms.alarms ?? []).map((alarm) => ({ ...alarm, kind: "alarm", time: alarm.start })),
  ];
  rows.sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
  return {
    rows: rows.slice(0, limit),
    truncated: Boolean(events.truncated || alarms.truncated || rows.length > limit),
  };
}

export function eventsView(signal) {
  const errors = errorBox();
  const period = periodControl(["24h", "7d", "30d", "1y", "all"], "7d");
  const results = h("div");
  const group = h(
    "select",
    { "aria-label": t("events.kind"), onchange: () => updateRoute({ group: group.value }) },
    selectOptions([
      ["", t("events.allKinds")],
      ...Object.keys(groups).map((name) => [name, translateName("events.group", name)]),
    ]),
  );
  const device = h("select", { "aria-label": t("device"), onchange: () => updateRoute({ device: device.value }) });
  let filter;
  let pointNames;

  function render({ rows, truncated }) {
    if (!rows.length) return emptyState(t("events.none"), t("widenSearch"));
    const showMore = () => {
      filter.limit = Math.min(MAX_ROWS, filter.limit * 3);
      load();
    };
    return [
      table(
        [t("time"), t("events.kind"), t("device"), t("events.details")],
        rows.map((row) =>
          h(
            "tr",
            h("td", formatTime(row.time)),
            h("td", chip(translateName("event", row.kind), tones[row.kind])),
            h("td", row.device ?? "—"),
            h("td.wrap.fill", row.kind === "alarm" ? describeAlarm(row, pointNames) : describeEvent(row)),
          ),
        ),
      ),
      truncated &&
        h(
          "footer",
          h("span.muted", t("newestShown", { n: formatCount(rows.length) })),
          filter.limit < MAX_ROWS && h("button", { onclick: showMore }, t("showMore")),
        ),
    ];
  }

  const load = latestOnly(signal, (signal) =>
    errors.run(async () => {
      pointNames ??= new Set((await get("points", {}, signal)).points.map((point) => point.name));
      const devices = new Set([...pointNames].map((name) => name.split(".")[0]).concat(filter.device || []));
      renderIfChanged(device, [...devices].sort(compareNatural), (names) =>
        selectOptions([["", t("events.allDevices")], ...names.map((name) => [name, name])]),
      );
      device.value = filter.device;
      renderIfChanged(results, await fetchRows(filter, signal), render);
    }),
  );

  poll(10_000, signal, () => !filter.to && filter.limit === PAGE_SIZE && /^-\d+[hd]$/.test(filter.from) && load());
  return {
    element: h(
      "section.card.panel.flush",
      h("div.toolbar", h("h1", t("section.events")), group, device, period.element),
      errors.element,
      results,
    ),
    show(query) {
      group.value = Object.hasOwn(groups, query.get("group")) ? query.get("group") : "";
      filter = { group: group.value, device: query.get("device") ?? "", limit: PAGE_SIZE, ...period.show(query) };
      load();
    },
  };
}
