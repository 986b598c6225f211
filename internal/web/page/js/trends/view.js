import { get } from "../api.js";
import { batchLabel, batchLink } from "../batches/common.js";
import { calendarAxis } from "../chart/axis.js";
import { Chart } from "../chart/chart.js";
import { Legend } from "../chart/legend.js";
import { linesOf } from "../chart/lines.js";
import { DAY, HOUR, formatTime, now, timeParameter } from "../clock.js";
import { fill, h, refill, setText } from "../dom.js";
import { formatDuration, t } from "../i18n.js";
import { periodControl } from "../period-control.js";
import { amend } from "../route.js";
import { debounce, every, latest } from "../timing.js";
import { empty, errorBox, icon } from "../widgets.js";
import { offerDownload } from "./download-dialog.js";
import { LANES_HEIGHT, paintMarks } from "./marks.js";
import { MAX_POINTS, pointPicker } from "./point-picker.js";

const MARKS = 2000; // of each kind, the newest
const FOLLOWED_SPAN = 2 * DAY; // a longer view changes too little to be worth reloading

const spanOf = ({ start, end }) => ({ from: Date.parse(start), to: end ? Date.parse(end) : now() });

/** Fetches the batches and alarms that concern the plotted points. Those of a recorder's other channels do not. */
async function loadMarks(point, period, signal) {
  const owners = [...new Set(point.map((name) => `${name.slice(0, name.lastIndexOf("."))}.*`))];
  const [batches, alarms] = await Promise.all([
    get("batches", { point: owners, ...period, limit: MARKS }, signal),
    get("alarms", { point: owners, ...period, limit: MARKS }, signal),
  ]);
  return {
    batches: batches.batches.map((batch) => ({ ...batch, ...spanOf(batch), label: batchLabel(batch) })),
    alarms: alarms.alarms.map((alarm) => ({ ...alarm, ...spanOf(alarm) })),
    truncated: batches.truncated || alarms.truncated,
  };
}

/** Returns the first furnace's PV and setpoint, so that the page does not open empty. */
function firstLoop(points) {
  const first = points.find((point) => point.name.endsWith(".pv")) ?? points[0];
  return first ? points.map((point) => point.name).filter((name) => name === first.name || name === first.name.replace(/\.pv$/, ".sp")) : [];
}

export function trendsView(signal) {
  const errors = errorBox(), period = periodControl(["15m", "1h", "8h", "24h", "7d", "30d", "1y", "all"], "8h"), legend = new Legend();
  const choose = (point, replace) => amend({ point: point.length ? point : "none" }, replace); // "none" has no dot, so it is no point
  const picker = pointPicker(choose);
  const onMove = debounce(120, signal, (from, to) => amend({ from: timeParameter(from), to: timeParameter(to) }));
  const chart = new Chart({ signal, axis: calendarAxis, onMove, onCursor });
  const detail = h("span.detail"), under = h("span.under"), blank = empty(t("trends.empty"), t("trends.emptyHint"));
  const key = h("span.key", ["batch", "alarm", "bad"].map((kind) => h(`span.${kind}`, t(`trends.key.${kind}`))), h("span.imported", t("imported")));
  const download = h("button", { onclick: () => offerDownload(chart.view) }, icon("download"), t("download"));
  const drawing = h("div.drawing", chart.element, h("div.caption", key, under, detail), legend.element);
  const panel = h("section.card.panel", h("div.toolbar", period.element, h("div.end", chart.buttons(), download)), errors.element, drawing, blank);
  let chosen = [], asked, marks = { batches: [], alarms: [] }, stored, pending;

  function onCursor(x, reach) {
    legend.read(x, reach, (time) => formatTime(time, chart.view.to - chart.view.from < HOUR ? "millisecond" : "second"));
    if (x === null) return; // the link stays, so that it can be reached
    const here = ({ from, to }) => from - reach <= x && x <= to + reach;
    refill(under, [marks.batches.filter(here).slice(0, 2), marks.alarms.filter(here).slice(0, 3)], ([batches, alarms]) => [
      batches.map((batch) => h("a", { href: batchLink(batch) }, `${t("trends.key.batch")} ${batch.label}`)),
      alarms.map((alarm) => h("span.failing", `${alarm.device}.${alarm.point}`))]);
  }

  function draw(trends) {
    const from = Math.min(...trends.map((trend) => Date.parse(trend.from))), to = Math.max(...trends.map((trend) => Date.parse(trend.to)));
    const lines = trends.flatMap((trend, colour) => linesOf(trend, { colour }));
    const width = Math.max(...lines.map((line) => line.width));
    legend.show(lines, { heading: t("point"), onRemove: (line) => choose(chosen.filter((name) => name !== line.name)) });
    chart.draw({ lines, from, to, limits: [Math.min(from, Date.UTC(1990, 0)), Math.max(to, now())], top: LANES_HEIGHT, under: (plot) => paintMarks(plot, { ...marks, lines }) });
    setText(detail, width ? t("trends.buckets", { width: formatDuration(width) }) : t("trends.samples"));
    key.classList.toggle("with-imported", lines.some((line) => line.imported));
    if (!asked.to || !asked.from) period.resolve(formatTime(from, "minute"));
    panel.dataset.drawn = `${from} ${to}`;
    return { from: timeParameter(from), to: timeParameter(to) };
  }

  const load = latest(signal, (signal) => errors.run(async () => {
    const buckets = Math.min(2000, Math.max(200, Math.round(chart.size.width / 100) * 100));
    const results = await Promise.allSettled(chosen.map((point) => get("trend", { point, from: asked.from, to: asked.to || (asked.from && "now"), buckets }, signal)));
    signal.throwIfAborted();
    const trends = results.map((result) => result.value).filter(Boolean), failure = results.find((result) => result.reason)?.reason;
    drawing.hidden = download.disabled = !trends.length;
    if (trends.length) {
      marks = await loadMarks(chosen, draw(trends), signal);
      chart.plot.redraw(false);
      if (marks.truncated) detail.append(` ${t("trends.marksCut")}`);
    }
    if (failure) throw failure;
  }));

  async function show(query) {
    asked = period.show(query);
    chosen = [...new Set(query.getAll("point"))].filter((name) => name !== "none").slice(0, MAX_POINTS);
    picker.setChosen(chosen);
    blank.hidden = chosen.length > 0 || !query.has("point");
    drawing.hidden = download.disabled = !chosen.length;
    fill(under);
    stored ??= get("points", {}, signal).then(({ points }) => picker.setPoints(points));
    stored.catch(() => (stored = null)); // asked for again at the next change
    if (!query.has("point")) return errors.run(async () => choose(firstLoop(await stored), true));
    const loading = (pending = load());
    panel.ariaBusy = true;
    await loading;
    if (pending === loading) panel.ariaBusy = false;
  }

  every(3000, signal, () => {
    const following = chosen.length && !asked.to && chart.view?.to - chart.view?.from <= FOLLOWED_SPAN;
    return following && panel.ariaBusy !== "true" && !chart.plot.select.width && load();
  });
  return { element: h("div.trends", panel, picker.element), show };
}
