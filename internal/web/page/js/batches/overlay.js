import { get } from "../api.js";
import { elapsedAxis, formatElapsed } from "../chart/axis.js";
import { Chart } from "../chart/chart.js";
import { Legend } from "../chart/legend.js";
import { COLOURS, linesOf } from "../chart/lines.js";
import { SECOND, formatTime, timeParameter } from "../clock.js";
import { h, refill } from "../dom.js";
import { t } from "../i18n.js";
import { amend, link } from "../route.js";
import { debounce, latest } from "../timing.js";
import { errorBox, options } from "../widgets.js";
import { backToList, batchChip, batchLabel, batchLength, batchLink, batchPath } from "./common.js";

const withinDevice = (name) => name.slice(name.indexOf("."));

/** Returns the point itself or, for a batch of another furnace, its namesake there. */
const counterpart = (batch, point) => batch.curves.find((name) => name === point) ?? batch.curves.find((name) => withinDevice(name) === withinDevice(point));

async function batchLines(batch, point, colour, [from, to], signal) {
  const origin = Date.parse(batch.start), name = counterpart(batch, point), end = Math.min(to, batchLength(batch));
  const blank = { name: batch.id, unit: "", colour, buckets: [] };
  if (!name || end <= from) return [{ ...blank, batch, point: name }];
  const parameters = { point: name, from: timeParameter(origin + from), to: timeParameter(origin + end), buckets: Math.ceil((1000 * (end - from)) / (to - from)) };
  return linesOf(await get("trend", parameters, signal), { name: batch.id, colour, origin }).map((line) => ({ ...line, batch, point: name, dashed: false }));
}

/** Several batches from their starts. The address holds their ids, the point, and the stretch in seconds. */
export function overlayView(signal) {
  const errors = errorBox(), legend = new Legend();
  const point = h("select", { "aria-label": t("point"), onchange: () => amend({ point: point.value }) });
  const onMove = debounce(120, signal, (from, to) => amend({ from: String(from / SECOND), to: String(to / SECOND) }));
  const chart = new Chart({ signal, axis: elapsedAxis, onMove, onCursor: (x, reach) => legend.read(x, reach, (elapsed) => formatElapsed(Math.max(0, elapsed))) });
  const describe = ({ batch, point }) => [h("a", { href: batchLink(batch) }, batchLabel(batch)), batchChip(batch), h("span.muted", `${point ?? batch.name} · ${formatTime(batch.start, "minute")}`)];

  const show = latest(signal, (signal, query) => errors.run(async () => {
    const ids = [...new Set(query.getAll("id"))].slice(0, COLOURS);
    if (!ids.length) return location.replace(link("batches"));
    const batches = await Promise.all(ids.map((id) => get(batchPath(id), {}, signal)));
    const names = [...new Set(batches.flatMap((batch) => batch.curves))];
    refill(point, names, () => options(names.map((name) => [name, name])));
    point.value = names.includes(query.get("point")) ? query.get("point") : names[0];
    const longest = Math.max(SECOND, ...batches.map(batchLength));
    const [from, to] = [query.get("from") * SECOND, query.get("to") * SECOND];
    const range = from >= 0 && from < to ? [from, to] : [0, longest];
    const lines = (await Promise.all(batches.map((batch, i) => batchLines(batch, point.value, i, range, signal)))).flat();
    legend.show(lines, { heading: t("trends.key.batch"), describe, onRemove: (line) => amend({ id: ids.filter((id) => id !== line.name) }) });
    chart.draw({ lines: lines.filter((line) => line.buckets.length), from: range[0], to: range[1], limits: [0, longest] });
  }));

  return {
    element: h("section.card.panel", h("div.toolbar", backToList(), h("h1", t("overlay.title")), point, h("div.end", chart.buttons())), errors.element,
      chart.element, h("div.caption", h("span.detail", t("overlay.axis"))), legend.element),
    show,
  };
}
