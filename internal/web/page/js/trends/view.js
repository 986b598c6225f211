// This file holds the view that charts the chosen points over a period.

import { get } from "../api.js";
import { batchLabel, batchURL } from "../batches/common.js";
import { calendarAxis } from "../chart/axis.js";
import { Chart } from "../chart/chart.js";
import { Legend } from "../chart/legend.js";
import { linesOf } from "../chart/lines.js";
import { DAY, HOUR, formatTime, now, timeParameter } from "../clock.js";
import { h, renderIfChanged, setChildren, setText } from "../dom.js";
import { formatDuration, t } from "../i18n.js";
import { periodControl } from "../period-control.js";
import { updateRoute } from "../route.js";
import { debounce, latestOnly, poll } from "../timing.js";
import { emptyState, errorBox, icon } from "../widgets.js";
import { openDownloadDialog } from "./download-dialog.js";
import { LANES_HEIGHT, paintMarks } from "./marks.js";
import { MAX_POINTS, pointPicker } from "./point-picker.js";

const MAX_MARKS = 2000; // of each kind, the newest
const MAX_FOLLOWED_SPAN = 2 * DAY; // a longer view changes too little to be worth reloading

const spanOf = ({ start, end }) => ({ from: Date.parse(start), to: end ? Date.parse(end) : now() });

/** Fetches the batches and alarms that concern the plotted points. Those of a recorder's other channels do not. */
async function loadMarks(point, period, signal) {
  const patterns = [...new Set(point.map((name) => `${name.slice(0, name.lastIndexOf("."))}.*`))];
  const [batches, alarms] = await Promise.all([
    get("batches", { point: patterns, ...period, limit: MAX_MARKS }, signal),
    get("alarms", { point: patterns, ...period, limit: MAX_MARKS }, signal),
  ]);
  return {
    batches: batches.batches.map((batch) => ({ ...batch, ...spanOf(batch), label: batchLabel(batch) })),
    alarms: alarms.alarms.map((alarm) => ({ ...alarm, ...spanOf(alarm) })),
    truncated: batches.truncated || alarms.truncated,
  };
}

/** Returns the first furnace's PV and setpoint, so that the page does not open empty. */
function defaultPoints(points) {
  const first = points.find((point) => point.name.endsWith(".pv")) ?? points[0];
  return first
    ? points
        .map((point) => point.name)
        .filter((name) => name === first.name || name === first.name.replace(/\.pv$/, ".sp"))
    : [];
}

export function trendsView(signal) {
  const errors = errorBox();
  const period = periodControl(["15m", "1h", "8h", "24h", "7d", "30d", "1y", "all"], "8h");
  const legend = new Legend();
  // "none" has no dot, so it cannot be a point's name.
  const choose = (point, replace) => updateRoute({ point: point.length ? point : "none" }, replace);
  const picker = pointPicker(choose);
  const onMove = debounce(120, signal, (from, to) => updateRoute({ from: timeParameter(from), to: timeParameter(to) }));
  const chart = new Chart({ signal, axis: calendarAxis, onMove, onCursor });
  const detail = h("span.detail");
  const marksAtCursor = h("span.under");
  const emptyMessage = emptyState(t("trends.empty"), t("trends.emptyHint"));
  const colourKey = h(
    "span.key",
    ["batch", "alarm", "bad"].map((kind) => h(`span.${kind}`, t(`trends.key.${kind}`))),
    h("span.imported", t("imported")),
  );
  const download = h("button", { onclick: () => openDownloadDialog(chart.view) }, icon("download"), t("download"));
  const drawing = h("div.drawing", chart.element, h("div.caption", colourKey, marksAtCursor, detail), legend.element);
  const panel = h(
    "section.card.panel",
    h("div.toolbar", period.element, h("div.end", chart.buttons(), download)),
    errors.element,
    drawing,
    emptyMessage,
  );
  let chosen = [];
  let requested;
  let marks = { batches: [], alarms: [] };
  let pointsRequest;
  let pending;

  function onCursor(x, tolerance) {
    legend.showValuesAt(x, tolerance, (time) =>
      formatTime(time, chart.view.to - chart.view.from < HOUR ? "millisecond" : "second"),
    );
    if (x === null) return; // the link stays, so that the pointer can reach it
    const atCursor = ({ from, to }) => from - tolerance <= x && x <= to + tolerance;
    renderIfChanged(
      marksAtCursor,
      [marks.batches.filter(atCursor).slice(0, 2), marks.alarms.filter(atCursor).slice(0, 3)],
      ([batches, alarms]) => [
        batches.map((batch) => h("a", { href: batchURL(batch) }, `${t("trends.key.batch")} ${batch.label}`)),
        alarms.map((alarm) => h("span.failing", `${alarm.device}.${alarm.point}`)),
      ],
    );
  }

  function draw(trends) {
    const from = Math.min(...trends.map((trend) => Date.parse(trend.from)));
    const to = Math.max(...trends.map((trend) => Date.parse(trend.to)));
    const lines = trends.flatMap((trend, colour) => linesOf(trend, { colour }));
    const width = Math.max(...lines.map((line) => line.width));
    legend.show(lines, {
      heading: t("point"),
      onRemove: (line) => choose(chosen.filter((name) => name !== line.name)),
    });
    chart.draw({
      lines,
      from,
      to,
      limits: [Math.min(from, Date.UTC(1990, 0)), Math.max(to, now())],
      top: LANES_HEIGHT,
      paintUnder: (plot) => paintMarks(plot, { ...marks, lines }),
    });
    setText(detail, width ? t("trends.buckets", { width: formatDuration(width) }) : t("trends.samples"));
    colourKey.classList.toggle("with-imported", lines.some((line) => line.imported));
    if (!requested.to || !requested.from) period.showStart(formatTime(from, "minute"));
    panel.dataset.drawn = `${from} ${to}`;
    return { from: timeParameter(from), to: timeParameter(to) };
  }

  const load = latestOnly(signal, (signal) =>
    errors.run(async () => {
      const buckets = Math.min(2000, Math.max(200, Math.round(chart.size.width / 100) * 100));
      const results = await Promise.allSettled(
        chosen.map((point) =>
          get("trend", { point, from: requested.from, to: requested.to || (requested.from && "now"), buckets }, signal),
        ),
      );
      signal.throwIfAborted();
      const trends = results.map((result) => result.value).filter(Boolean);
      const failure = results.find((result) => result.reason)?.reason;
      download.disabled = !trends.length;
      drawing.hidden = !trends.length;
      if (trends.length) {
        marks = await loadMarks(chosen, draw(trends), signal);
        chart.plot.redraw(false);
        if (marks.truncated) detail.append(` ${t("trends.marksCut")}`);
      }
      if (failure) throw failure;
    }),
  );

  async function show(query) {
    requested = period.show(query);
    chosen = [...new Set(query.getAll("point"))].filter((name) => name !== "none").slice(0, MAX_POINTS);
    picker.setChosen(chosen);
    emptyMessage.hidden = chosen.length > 0 || !query.has("point");
    download.disabled = !chosen.length;
    drawing.hidden = !chosen.length;
    setChildren(marksAtCursor);
    pointsRequest ??= get("points", {}, signal).then(({ points }) => picker.setPoints(points));
    pointsRequest.catch(() => {
      pointsRequest = null;
    }); // fetched again at the next change
    if (!query.has("point")) return errors.run(async () => choose(defaultPoints(await pointsRequest), true));
    const loading = load();
    pending = loading;
    panel.ariaBusy = true;
    await loading;
    if (pending === loading) panel.ariaBusy = false;
  }

  poll(3000, signal, () => {
    const following = chosen.length && !requested.to && chart.view?.to - chart.view?.from <= MAX_FOLLOWED_SPAN;
    return following && panel.ariaBusy !== "true" && !chart.plot.select.width && load();
  });
  return { element: h("div.trends", panel, picker.element), show };
}
