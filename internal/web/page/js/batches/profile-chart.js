// This file holds the chart in the view of one batch, with its soak bands and alarms.

import { get } from "../api.js";
import { calendarAxis } from "../chart/axis.js";
import { Chart, paintInPlot, themeColour } from "../chart/chart.js";
import { Legend } from "../chart/legend.js";
import { linesOf } from "../chart/lines.js";
import { formatTime, timeParameter } from "../clock.js";
import { h } from "../dom.js";
import { t } from "../i18n.js";
import { debounce, latestOnly } from "../timing.js";
import { paintMarks } from "../trends/marks.js";
import { MAX_POINTS } from "../trends/point-picker.js";
import { errorBox } from "../widgets.js";

/** Paints each soak's band over the period that counted. */
function paintSoaks(plot, checks) {
  paintInPlot(plot, (ctx, box) => {
    for (const { kind, from, to, low, high, band_unit: unit } of checks) {
      if (kind !== "soak" || !from || plot.scales[`unit:${unit}`]?.min == null) continue;
      const y = (value) => box.top + Math.min(box.height, Math.max(0, plot.valToPos(value, `unit:${unit}`)));
      const left = box.x(Date.parse(from));
      const top = high == null ? box.top : y(high);
      const bottom = low == null ? box.top + box.height : y(low);
      ctx.fillStyle = `${themeColour("good")}40`;
      ctx.fillRect(left, top, box.x(Date.parse(to)) - left, bottom - top);
    }
  });
}

/** The chart of one batch. Zooming stays within the batch. */
export function profileChart(viewSignal) {
  const legend = new Legend();
  const errors = errorBox();
  let points;
  let limits;
  let zoomedRange;
  let record;
  const zoomTo = latestOnly(viewSignal, (signal, ...range) =>
    errors.run(() => {
      zoomedRange = range[1] - range[0] < limits[1] - limits[0] && range;
      return draw(zoomedRange, signal);
    }),
  );
  const chart = new Chart({
    signal: viewSignal,
    axis: calendarAxis,
    onMove: debounce(120, viewSignal, zoomTo),
    onCursor: (x, tolerance) => legend.showValuesAt(x, tolerance, formatTime),
  });

  async function draw(range, signal) {
    const [from, to] = range || limits;
    const trends = await Promise.all(
      points.map((point) =>
        get("trend", { point, from: timeParameter(from), to: timeParameter(to), buckets: 800 }, signal),
      ),
    );
    const lines = trends.flatMap((trend, colour) => linesOf(trend, { colour }));
    const alarms = () =>
      (record?.alarms ?? []).map((alarm) => ({ from: Date.parse(alarm.from), to: Date.parse(alarm.to) }));
    legend.show(lines, { heading: t("point") });
    chart.draw({
      lines,
      from,
      to,
      limits,
      paintUnder: (plot) => {
        paintSoaks(plot, record?.checks ?? []);
        paintMarks(plot, { batches: [], alarms: alarms(), lines });
      },
    });
  }

  return {
    element: [
      h("div.toolbar", h("h2", t("batch.profile")), h("div.end", chart.buttons())),
      errors.element,
      chart.element,
      h(
        "div.caption",
        h(
          "span.key",
          h("span.soak", t("batch.soakBand")),
          h("span.alarm", t("trends.key.alarm")),
          h("span.bad", t("trends.key.bad")),
        ),
        h("span.detail", t("batch.raw")),
      ),
      legend.element,
    ],
    reset() {
      record = null;
      zoomedRange = null;
    },
    show(names, from, to, signal) {
      points = names.slice(0, MAX_POINTS);
      limits = [from, Math.max(to, from + 1000)];
      return draw(zoomedRange, signal);
    },
    setRecord(newRecord) {
      record = newRecord;
      chart.plot?.redraw(false);
    },
  };
}
