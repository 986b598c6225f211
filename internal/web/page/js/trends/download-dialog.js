import { address } from "../api.js";
import { DAY, HOUR, MINUTE, SECOND, formatTime, timeParameter } from "../clock.js";
import { h } from "../dom.js";
import { formatCount, formatDuration, t } from "../i18n.js";
import { dialog, icon, labelled, options } from "../widgets.js";

const COMFORTABLE_ROWS = 200_000;
const intervals = [10 * SECOND, MINUTE, 10 * MINUTE, HOUR, DAY];

/** Offers the points and the period of a chart as a file. */
export function offerDownload({ lines, from, to }) {
  const point = [...new Set(lines.map((line) => line.name))];
  const samples = Math.max(...lines.map((line) => line.buckets.reduce((sum, bucket) => sum + bucket.count + (bucket.bad ?? 0), 0)));
  const every = h("select", options([["", t("download.everySample", { n: formatCount(samples) })],
    ...intervals.map((interval) => [`${interval / SECOND}s`, t("download.every", { interval: formatDuration(interval) })])]));
  if (samples > COMFORTABLE_ROWS) every.value = `${(intervals.find((interval) => (to - from) / interval <= COMFORTABLE_ROWS / 2) ?? DAY) / SECOND}s`;
  const kinds = { excel: { excel: "true" }, csv: {}, xlsx: { format: "xlsx" } };
  const kind = h("select", options([["excel", t("download.excel")], ["csv", t("download.csv")], ["xlsx", t("download.xlsx")]]));
  const save = h("a.button.primary", { download: true, onclick: () => box.close() }, icon("download"), t("download"));
  const aim = () => (save.href = address("export", { point, from: timeParameter(from), to: timeParameter(to), every: every.value, ...kinds[kind.value] }));
  const box = dialog(t("download.title"), h("p", point.join(", ")), h("p.muted", `${formatTime(from)} – ${formatTime(to)}`),
    labelled(t("download.rows"), every), labelled(t("download.format"), kind), h("footer", save));
  box.addEventListener("change", aim);
  aim();
}
