// This file holds the view that charts one check's value, batch by batch.

import { get } from "../api.js";
import { calendarAxis } from "../chart/axis.js";
import { Chart, paintInPlot, themeColour } from "../chart/chart.js";
import { HOUR, formatTime, now, timeParameter } from "../clock.js";
import { h, renderIfChanged, setText } from "../dom.js";
import { formatCount, t, translateName } from "../i18n.js";
import { periodControl } from "../period-control.js";
import { updateRoute } from "../route.js";
import { debounce, latestOnly } from "../timing.js";
import { emptyState, errorBox, selectOptions } from "../widgets.js";
import { backButton, batchPath, batchURL, checkName, formatCheckValue, verdictChip, verdictTones } from "./common.js";

const NEIGHBOURS = 4; // on each side, in the running median

/**
 * Returns the running median, which shows a drift and ignores a single outlier.
 * Undetermined values are incomplete, so they are left out.
 */
function runningMedian(values) {
  const determined = values.filter((item) => item.verdict !== "undetermined");
  return determined.map(({ x }, i) => {
    const nearby = determined
      .slice(Math.max(0, i - NEIGHBOURS), i + NEIGHBOURS + 1)
      .map((item) => item.y)
      .sort((a, b) => a - b);
    const median = (nearby[(nearby.length - 1) >> 1] + nearby[nearby.length >> 1]) / 2;
    return { x, min: median, mean: median, max: median };
  });
}

/** Each verdict has a shape as well as a colour, and failures are painted last. */
function paintValues(plot, values, scale) {
  paintInPlot(plot, (ctx, box) => {
    for (const [verdict, corners] of [
      ["pass", 12],
      ["undetermined", 3],
      ["fail", 4],
    ]) {
      const radius = verdict !== "pass" ? 6.5 : values.length > 400 ? 2 : 4;
      ctx.fillStyle = themeColour(verdictTones[verdict]);
      for (const { x, y } of values.filter(
        (item) => item.verdict === verdict && item.x >= plot.scales.x.min && item.x <= plot.scales.x.max,
      )) {
        const left = box.x(x);
        const top = box.top + plot.valToPos(y, scale);
        ctx.beginPath();
        for (let i = 0; i < corners; i++)
          ctx.lineTo(
            left + radius * Math.sin((2 * Math.PI * i) / corners),
            top - radius * Math.cos((2 * Math.PI * i) / corners),
          );
        ctx.fill();
      }
    }
  });
}

function paintLimits(plot, limits, scale) {
  paintInPlot(plot, (ctx, box) => {
    Object.assign(ctx, { strokeStyle: themeColour("bad"), lineWidth: 1.2 });
    ctx.setLineDash([6, 4]);
    ctx.beginPath();
    for (const y of limits.map((limit) => box.top + plot.valToPos(limit, scale))) {
      ctx.moveTo(box.left, y);
      ctx.lineTo(box.left + box.width, y);
    }
    ctx.stroke();
  });
}

/** Returns the bounds that the newest batch's value had to keep. Older batches may have had others. */
async function limitsOf(series, signal) {
  const record = await get(batchPath(series.values.at(-1).id, "/report"), { format: "json" }, signal);
  const { least: min, most: max } = record.checks.find((check) => check.name === series.name) ?? {};
  return [min, max].filter((limit) => limit != null);
}

export function checksView(signal) {
  const errors = errorBox();
  const period = periodControl(["30d", "1y", "all"], "all");
  const reading = h("div.chips.reading");
  const count = h("span.detail");
  const furnace = h("select", {
    "aria-label": t("batch.furnace"),
    onchange: () => updateRoute({ name: furnace.value, check: "" }),
  });
  const check = h("select", { "aria-label": t("batch.check"), onchange: () => updateRoute({ check: check.value }) });
  const onMove = debounce(120, signal, (from, to) => updateRoute({ from: timeParameter(from), to: timeParameter(to) }));
  const chart = new Chart({ signal, axis: calendarAxis, onMove, onCursor });
  const colourKey = h(
    "span.key",
    Object.keys(verdictTones).map((verdict) => h(`span.${verdict}`, translateName("verdict", verdict))),
    h("span.median", t("checks.median")),
    h("span.limit", t("checks.limit")),
  );
  const drawing = h("div.drawing", chart.element, h("div.caption", colourKey, count), reading);
  const emptyMessage = emptyState(t("checks.none"), t("checks.noneHint"));
  let values = [];

  function showValue(item) {
    renderIfChanged(reading, item, () => [
      h("a", { href: batchURL(item) }, item.lot ?? item.id),
      verdictChip(item.verdict),
      h("b", formatCheckValue(item)),
      h("span.muted", formatTime(item.x, "minute")),
    ]);
  }

  function onCursor(x) {
    if (x !== null && values.length)
      showValue(values.reduce((a, b) => (Math.abs(b.x - x) < Math.abs(a.x - x) ? b : a)));
  }

  function draw(series, requested, bounds) {
    const inMinutes = series.unit === "s";
    const unit = inMinutes ? t("checks.minutes") : series.unit;
    const toY = (value) => (inMinutes ? value / 60 : value);
    const limits = bounds.map(toY);
    values = series.values.map((item) => ({
      ...item,
      unit: series.unit,
      x: Date.parse(item.start),
      y: toY(item.value),
    }));
    const margin = Math.max(HOUR, (values.at(-1).x - values[0].x) / 40);
    const sortedY = values.map((item) => item.y).sort((a, b) => a - b);
    const from = requested.from ? Date.parse(requested.from) : values[0].x - margin;
    const to = requested.to ? Date.parse(requested.to) : values.at(-1).x + margin;
    chart.draw({
      lines: [{ unit, colour: 0, width: 1, buckets: runningMedian(values) }],
      include: [sortedY[0], sortedY.at(-1), ...limits],
      cursorStops: values.map((item) => item.x),
      from,
      to,
      limits: [Date.UTC(1990, 0), Math.max(to, now())],
      paintUnder: (plot) => paintLimits(plot, limits, `unit:${unit}`),
      paintOver: (plot) => paintValues(plot, values, `unit:${unit}`),
    });
    colourKey.lastChild.hidden = !limits.length;
    setText(count, t("checks.count", { n: formatCount(values.length) }));
    showValue(values.at(-1));
  }

  const show = latestOnly(signal, (signal, query) =>
    errors.run(async () => {
      const requested = period.show(query);
      const names = (await get("furnaces", {}, signal)).furnaces.map((item) => item.name);
      renderIfChanged(furnace, names, () => selectOptions(names.map((name) => [name, name])));
      furnace.value = names.includes(query.get("name")) ? query.get("name") : names[0];
      const found = names.length ? await get("checks", { name: furnace.value, ...requested }, signal) : { checks: [] };
      const keyOf = (item) =>
        found.checks.filter((other) => other.name === item.name).length > 1 ? `${item.name} [${item.unit}]` : item.name;
      const series = found.checks.find((item) => keyOf(item) === query.get("check")) ?? found.checks[0];
      renderIfChanged(
        check,
        found.checks.map((item) => [keyOf(item), checkName(item) + keyOf(item).slice(item.name.length)]),
        selectOptions,
      );
      drawing.hidden = !series;
      check.hidden = !series;
      emptyMessage.hidden = Boolean(series);
      if (!series) return;
      check.value = keyOf(series);
      draw(series, found, await limitsOf(series, signal));
    }),
  );

  emptyMessage.hidden = true;
  return {
    element: h(
      "section.card.panel",
      h(
        "div.toolbar",
        backButton(),
        h("h1", t("checks.title")),
        furnace,
        check,
        period.element,
        h("div.end", chart.buttons()),
      ),
      errors.element,
      drawing,
      emptyMessage,
    ),
    show,
  };
}
