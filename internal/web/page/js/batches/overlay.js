// This file holds the view that plots several batches together, against the time since each one's start.

import { get } from "../api.js";
import { elapsedAxis, formatElapsed } from "../chart/axis.js";
import { Chart } from "../chart/chart.js";
import { Legend } from "../chart/legend.js";
import { COLOUR_COUNT, linesOf } from "../chart/lines.js";
import { SECOND, formatTime, timeParameter } from "../clock.js";
import { h, renderIfChanged } from "../dom.js";
import { t } from "../i18n.js";
import { routeURL, updateRoute } from "../route.js";
import { debounce, latestOnly } from "../timing.js";
import { errorBox, selectOptions } from "../widgets.js";
import { backButton, batchChip, batchDuration, batchLabel, batchPath, batchURL } from "./common.js";

const withoutDevice = (name) => name.slice(name.indexOf("."));

/** Returns the point itself or, for another furnace's batch, the point of the same name on its device. */
const matchingCurve = (batch, point) =>
  batch.curves.find((name) => name === point) ??
  batch.curves.find((name) => withoutDevice(name) === withoutDevice(point));

async function batchLines(batch, point, colour, [from, to], signal) {
  const origin = Date.parse(batch.start);
  const name = matchingCurve(batch, point);
  const end = Math.min(to, batchDuration(batch));
  const emptyLine = { name: batch.id, unit: "", colour, buckets: [] };
  if (!name || end <= from) return [{ ...emptyLine, batch, point: name }];
  const parameters = {
    point: name,
    from: timeParameter(origin + from),
    to: timeParameter(origin + end),
    buckets: Math.ceil((1000 * (end - from)) / (to - from)),
  };
  return linesOf(await get("trend", parameters, signal), { name: batch.id, colour, origin }).map((line) => ({
    ...line,
    batch,
    point: name,
    dashed: false,
  }));
}

/** The URL holds the batches' ids, the point, and the range in seconds from their starts. */
export function overlayView(signal) {
  const errors = errorBox();
  const legend = new Legend();
  const point = h("select", { "aria-label": t("point"), onchange: () => updateRoute({ point: point.value }) });
  const onMove = debounce(120, signal, (from, to) =>
    updateRoute({ from: String(from / SECOND), to: String(to / SECOND) }),
  );
  const chart = new Chart({
    signal,
    axis: elapsedAxis,
    onMove,
    onCursor: (x, tolerance) => legend.showValuesAt(x, tolerance, (elapsed) => formatElapsed(Math.max(0, elapsed))),
  });
  const describe = ({ batch, point }) => [
    h("a", { href: batchURL(batch) }, batchLabel(batch)),
    batchChip(batch),
    h("span.muted", `${point ?? batch.name} · ${formatTime(batch.start, "minute")}`),
  ];

  const show = latestOnly(signal, (signal, query) =>
    errors.run(async () => {
      const ids = [...new Set(query.getAll("id"))].slice(0, COLOUR_COUNT);
      if (!ids.length) return location.replace(routeURL("batches"));
      const batches = await Promise.all(ids.map((id) => get(batchPath(id), {}, signal)));
      const names = [...new Set(batches.flatMap((batch) => batch.curves))];
      renderIfChanged(point, names, () => selectOptions(names.map((name) => [name, name])));
      point.value = names.includes(query.get("point")) ? query.get("point") : names[0];
      const longest = Math.max(SECOND, ...batches.map(batchDuration));
      const [from, to] = [query.get("from") * SECOND, query.get("to") * SECOND];
      const range = from >= 0 && from < to ? [from, to] : [0, longest];
      const lines = (
        await Promise.all(batches.map((batch, i) => batchLines(batch, point.value, i, range, signal)))
      ).flat();
      legend.show(lines, {
        heading: t("trends.key.batch"),
        describe,
        onRemove: (line) => updateRoute({ id: ids.filter((id) => id !== line.name) }),
      });
      chart.draw({
        lines: lines.filter((line) => line.buckets.length),
        from: range[0],
        to: range[1],
        limits: [0, longest],
      });
    }),
  );

  return {
    element: h(
      "section.card.panel",
      h("div.toolbar", backButton(), h("h1", t("overlay.title")), point, h("div.end", chart.buttons())),
      errors.element,
      chart.element,
      h("div.caption", h("span.detail", t("overlay.axis"))),
      legend.element,
    ),
    show,
  };
}
