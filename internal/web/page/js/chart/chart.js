// This file wraps uPlot as a chart that pans, zooms and follows the theme.

import { h } from "../dom.js";
import { t } from "../i18n.js";
import { iconButton } from "../widgets.js";
import { addGestures } from "./gestures.js";
import { COLOUR_COUNT, columnsOf } from "./lines.js";

const FONT = '12px system-ui, "Segoe UI", "Microsoft YaHei", sans-serif';
const MIN_SPAN = 1000; // milliseconds
const EXPAND_NULLS = 2; // uPlot.join: a gap reaches to the line's own neighbours, not another line's
const DOT_SPACING = 10; // samples more than this many pixels apart each get a dot

export const themeColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Calls paint(context, box) in CSS pixels; box.x(time) gives an x coordinate within the plot. */
export function paintInPlot(plot, paint) {
  const { ctx, bbox } = plot;
  const ratio = uPlot.pxRatio;
  const box = {
    left: bbox.left / ratio,
    top: bbox.top / ratio,
    width: bbox.width / ratio,
    height: bbox.height / ratio,
  };
  box.x = (time) => box.left + Math.min(box.width, Math.max(0, plot.valToPos(time, "x")));
  ctx.save();
  ctx.scale(ratio, ratio);
  ctx.setLineDash([]);
  paint(ctx, box);
  ctx.restore();
}

const scaleOf = (line) => (line.bool ? "bool" : `unit:${line.unit}`);

/** Returns the indexes of the values that get a dot: all when there is room, else those with a gap on both sides. */
function dotIndexes(plot, index, line) {
  const values = plot.data[index];
  const indexes = [...values.keys()].filter((i) => values[i] !== undefined);
  const hasRoom = !line.width && !line.stepped && indexes.length * DOT_SPACING < plot.over.clientWidth;
  return indexes.filter(
    (i, n) => values[i] !== null && (hasRoom || (values[indexes[n - 1]] == null && values[indexes[n + 1]] == null)),
  );
}

/** Returns a line's three series: the mean, and the invisible max and min that bound its band. */
function seriesOf(line) {
  const stroke = themeColour(`line${line.colour % COLOUR_COUNT}`);
  const scale = scaleOf(line);
  const paths = line.stepped ? uPlot.paths.stepped({ align: 1 }) : uPlot.paths.linear();
  const bound = { scale, paths, stroke: "transparent", width: 0.1, points: { show: false } };
  const points = { show: false, size: 5, fill: stroke, filter: (plot, index) => dotIndexes(plot, index, line) };
  return [{ scale, paths, stroke, width: 1.6, dash: line.dashed ? [6, 4] : undefined, points }, bound, { ...bound }];
}

/** Adds a margin to a range, also when min equals max. */
function verticalRange(min, max) {
  const margin = (max - min) * 0.06 || Math.abs(max) * 0.01 || 1;
  return [min - margin, max + margin];
}

function verticalAxis(line, position, style) {
  const axis = {
    ...style,
    scale: scaleOf(line),
    side: position % 2 ? 1 : 3,
    grid: { ...style.grid, show: position === 0 },
    ticks: { show: false },
    space: 44,
  };
  if (line.bool) return { ...axis, size: 40, splits: () => [0, 1], values: () => [t("off"), t("on")] };
  const values = (_plot, ticks) => ticks.map((tick) => String(Number(tick.toPrecision(12))));
  const size = (_plot, labels) => 18 + 7 * Math.max(3, ...(labels ?? []).map((label) => label.length));
  return { ...axis, values, size, label: line.unit || undefined, labelSize: 18, labelFont: FONT };
}

/**
 * A uPlot that fills its container and follows the theme.
 * onMove(from, to) is called when the viewer pans or zooms, and onCursor(x or null, tolerance) as the cursor moves.
 */
export class Chart {
  constructor({ signal, axis, onMove, onCursor }) {
    Object.assign(this, { signal, axis, onMove, onCursor });
    this.element = h("div.chart", { tabindex: 0, role: "application", "aria-label": t("chart.help") });
    const observer = new ResizeObserver(() =>
      requestAnimationFrame(() => this.element.clientWidth && this.plot?.setSize(this.size)),
    );
    observer.observe(this.element);
    addEventListener("themechange", () => this.view && this.draw(this.view), { signal });
    signal.addEventListener("abort", () => {
      observer.disconnect();
      this.plot?.destroy();
    });
    addGestures(this);
  }

  get size() {
    return { width: this.element.clientWidth, height: this.element.clientHeight };
  }

  buttons() {
    return h(
      "div.segments",
      iconButton("back", t("chart.earlier"), () => this.pan(-0.5)),
      iconButton("minus", t("chart.zoomOut"), () => this.zoom(2)),
      iconButton("plus", t("chart.zoomIn"), () => this.zoom(0.5)),
      iconButton("forward", t("chart.later"), () => this.pan(0.5)),
    );
  }

  /**
   * view is {lines, from, to, limits}, where limits are the ends that zooming stays within. It may also have:
   * - paintUnder(plot) and paintOver(plot), which paint below and above the lines;
   * - top, the padding above the plot;
   * - include, values that the vertical axis must reach;
   * - cursorStops, the x values that the keyboard moves the cursor to.
   */
  draw(view) {
    this.view = view;
    const { paintUnder, paintOver, include = [] } = view;
    const lines = view.lines.toReversed(); // so that the first is painted on top
    const style = {
      font: FONT,
      stroke: themeColour("muted"),
      grid: { stroke: themeColour("grid"), width: 1 },
      ticks: { stroke: themeColour("border"), width: 1, size: 5 },
    };
    const linePerScale = [...new Map(view.lines.map((line) => [scaleOf(line), line])).values()];
    const range = (_plot, min, max) => {
      const ends = [min, max, ...include].filter((value) => value != null);
      return ends.length ? verticalRange(Math.min(...ends), Math.max(...ends)) : [0, 1];
    };
    const cursor = this.plot?.cursor;
    this.plot?.destroy();
    this.plot = new uPlot(
      {
        ...this.size,
        padding: [view.top ?? 12, linePerScale.length > 1 ? 0 : 28, 0, linePerScale.length ? 0 : 36],
        legend: { show: false },
        cursor: { y: false, points: { show: false }, drag: { x: false, y: false }, bind: { dblclick: () => null } },
        scales: {
          x: { time: false, range: () => [this.view.from, this.view.to] },
          ...Object.fromEntries(
            linePerScale.map((line) => [
              scaleOf(line),
              { range: line.bool ? [-0.1, linePerScale.length > 1 ? 8 : 1.1] : range },
            ]),
          ),
        },
        axes: [{ ...style, ...this.axis }, ...linePerScale.map((line, i) => verticalAxis(line, i, style))],
        series: [{}, ...lines.flatMap(seriesOf)],
        bands: lines.map((line, i) => ({
          series: [3 * i + 2, 3 * i + 3],
          fill: `${themeColour(`line${line.colour % COLOUR_COUNT}`)}38`,
        })),
        hooks: {
          drawClear: [(plot) => paintUnder?.(plot)],
          draw: [(plot) => paintOver?.(plot)],
          setCursor: [(plot) => this.reportCursor(plot)],
        },
      },
      uPlot.join(
        [[[view.from, view.to]], ...lines.map(columnsOf)],
        [[], ...lines.map(() => Array(4).fill(EXPAND_NULLS))],
      ),
      this.element,
    );
    if (cursor?.left >= 0) queueMicrotask(() => this.plot.setCursor({ left: cursor.left, top: cursor.top }));
  }

  reportCursor(plot) {
    const { left } = plot.cursor;
    const x = plot.posToVal(left, "x");
    this.onCursor(left >= 0 ? x : null, plot.posToVal(left + 4, "x") - x);
  }

  /** Moves the cursor to the next value. */
  stepCursor(direction) {
    const { plot } = this;
    const left = plot.cursor.left >= 0 ? plot.cursor.left : plot.over.clientWidth / 2;
    const stops = (this.view.cursorStops ?? plot.data[0]).map((x) => plot.valToPos(x, "x"));
    const next = direction > 0 ? stops.find((stop) => stop > left + 1) : stops.findLast((stop) => stop < left - 1);
    plot.setCursor({ left: Math.max(0, next ?? left), top: 1 });
  }

  /** Shows another range at once with the data already loaded, then calls onMove so that its own data is fetched. */
  moveTo(from, to) {
    const middle = (from + to) / 2;
    const half = Math.max(MIN_SPAN, to - from) / 2;
    const [earliest, latest] = this.view.limits;
    const shift = Math.max(0, earliest - (middle - half)) - Math.max(0, middle + half - latest);
    const rounding = half > 6e6 ? 60_000 : half > 1e5 ? 1000 : 1; // round ends keep the URL readable
    from = Math.max(earliest, Math.floor((middle - half + shift) / rounding) * rounding);
    to = Math.min(latest, Math.ceil((middle + half + shift) / rounding) * rounding);
    Object.assign(this.view, { from, to });
    this.plot.setScale("x", { min: from, max: to });
    this.onMove(from, to);
  }

  zoom(factor, pivotFraction = 0.5) {
    if (!this.plot) return;
    const { from, to } = this.view;
    const pivot = from + (to - from) * pivotFraction;
    this.moveTo(pivot - (pivot - from) * factor, pivot + (to - pivot) * factor);
  }

  pan(fraction) {
    if (!this.plot) return;
    const { from, to } = this.view;
    this.moveTo(from + (to - from) * fraction, to + (to - from) * fraction);
  }
}
