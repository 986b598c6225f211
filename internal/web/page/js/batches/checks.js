import { get } from "../api.js";
import { calendarAxis } from "../chart/axis.js";
import { Chart, painting, themeColour } from "../chart/chart.js";
import { HOUR, formatTime, now, timeParameter } from "../clock.js";
import { h, refill, setText } from "../dom.js";
import { formatCount, t, word } from "../i18n.js";
import { periodControl } from "../period-control.js";
import { amend } from "../route.js";
import { debounce, latest } from "../timing.js";
import { empty, errorBox, options } from "../widgets.js";
import { backToList, batchLink, batchPath, checkName, checkValue, verdictChip, verdictTones } from "./common.js";

const NEIGHBOURS = 4; // on each side, in the running median

/** Returns the running median, which shows a drift and ignores a single odd load. Undetermined values are incomplete and stay out. */
function drift(values) {
  const sure = values.filter((one) => one.verdict !== "undetermined");
  return sure.map(({ x }, i) => {
    const around = sure.slice(Math.max(0, i - NEIGHBOURS), i + NEIGHBOURS + 1).map((one) => one.y).sort((a, b) => a - b);
    const median = (around[(around.length - 1) >> 1] + around[around.length >> 1]) / 2;
    return { x, min: median, mean: median, max: median };
  });
}

/** Each verdict has a shape as well as a colour, and failures are painted last. */
function paintValues(plot, values, scale) {
  painting(plot, (ctx, box) => {
    for (const [verdict, corners] of [["pass", 12], ["undetermined", 3], ["fail", 4]]) {
      const radius = verdict !== "pass" ? 6.5 : values.length > 400 ? 2 : 4;
      ctx.fillStyle = themeColour(verdictTones[verdict]);
      for (const { x, y } of values.filter((one) => one.verdict === verdict && one.x >= plot.scales.x.min && one.x <= plot.scales.x.max)) {
        const [left, top] = [box.x(x), box.top + plot.valToPos(y, scale)];
        ctx.beginPath();
        for (let i = 0; i < corners; i++) ctx.lineTo(left + radius * Math.sin((2 * Math.PI * i) / corners), top - radius * Math.cos((2 * Math.PI * i) / corners));
        ctx.fill();
      }
    }
  });
}

function paintLimits(plot, limits, scale) {
  painting(plot, (ctx, box) => {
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
  const { least, most } = record.checks.find((check) => check.name === series.name) ?? {};
  return [least, most].filter((limit) => limit != null);
}

/** One check's value, batch by batch. */
export function checksView(signal) {
  const errors = errorBox(), period = periodControl(["30d", "1y", "all"], "all"), reading = h("div.chips.reading"), count = h("span.detail");
  const furnace = h("select", { "aria-label": t("batch.furnace"), onchange: () => amend({ name: furnace.value, check: "" }) });
  const check = h("select", { "aria-label": t("batch.check"), onchange: () => amend({ check: check.value }) });
  const onMove = debounce(120, signal, (from, to) => amend({ from: timeParameter(from), to: timeParameter(to) }));
  const chart = new Chart({ signal, axis: calendarAxis, onMove, onCursor });
  const key = h("span.key", Object.keys(verdictTones).map((verdict) => h(`span.${verdict}`, word("verdict", verdict))),
    h("span.median", t("checks.median")), h("span.limit", t("checks.limit")));
  const drawing = h("div.drawing", chart.element, h("div.caption", key, count), reading), blank = empty(t("checks.none"), t("checks.noneHint"));
  let values = [];

  function read(one) {
    refill(reading, one, () => [h("a", { href: batchLink(one) }, one.lot ?? one.id), verdictChip(one.verdict), h("b", checkValue(one)), h("span.muted", formatTime(one.x, "minute"))]);
  }

  function onCursor(x) {
    if (x !== null && values.length) read(values.reduce((a, b) => (Math.abs(b.x - x) < Math.abs(a.x - x) ? b : a)));
  }

  function draw(series, asked, bounds) {
    const minutes = series.unit === "s", unit = minutes ? t("checks.minutes") : series.unit;
    const height = (value) => (minutes ? value / 60 : value), limits = bounds.map(height);
    values = series.values.map((one) => ({ ...one, unit: series.unit, x: Date.parse(one.start), y: height(one.value) }));
    const margin = Math.max(HOUR, (values.at(-1).x - values[0].x) / 40), heights = values.map((one) => one.y).sort((a, b) => a - b);
    const from = asked.from ? Date.parse(asked.from) : values[0].x - margin, to = asked.to ? Date.parse(asked.to) : values.at(-1).x + margin;
    chart.draw({
      lines: [{ unit, colour: 0, width: 1, buckets: drift(values) }], include: [heights[0], heights.at(-1), ...limits], places: values.map((one) => one.x),
      from, to, limits: [Date.UTC(1990, 0), Math.max(to, now())],
      under: (plot) => paintLimits(plot, limits, `unit:${unit}`), over: (plot) => paintValues(plot, values, `unit:${unit}`),
    });
    key.lastChild.hidden = !limits.length;
    setText(count, t("checks.count", { n: formatCount(values.length) }));
    read(values.at(-1));
  }

  const show = latest(signal, (signal, query) => errors.run(async () => {
    const asked = period.show(query), names = (await get("furnaces", {}, signal)).furnaces.map((one) => one.name);
    refill(furnace, names, () => options(names.map((name) => [name, name])));
    furnace.value = names.includes(query.get("name")) ? query.get("name") : names[0];
    const found = names.length ? await get("checks", { name: furnace.value, ...asked }, signal) : { checks: [] };
    const keyOf = (one) => (found.checks.filter((other) => other.name === one.name).length > 1 ? `${one.name} [${one.unit}]` : one.name);
    const series = found.checks.find((one) => keyOf(one) === query.get("check")) ?? found.checks[0];
    refill(check, found.checks.map((one) => [keyOf(one), checkName(one) + keyOf(one).slice(one.name.length)]), options);
    check.hidden = drawing.hidden = !series;
    blank.hidden = Boolean(series);
    if (!series) return;
    check.value = keyOf(series);
    draw(series, found, await limitsOf(series, signal));
  }));

  blank.hidden = true;
  return {
    element: h("section.card.panel", h("div.toolbar", backToList(), h("h1", t("checks.title")), furnace, check, period.element, h("div.end", chart.buttons())), errors.element, drawing, blank),
    show,
  };
}
