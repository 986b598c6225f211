// This file holds the dialog that downloads a trend's samples as CSV or XLSX.

import { apiURL } from "../api.js";
import { DAY, HOUR, MINUTE, SECOND, formatTime, timeParameter } from "../clock.js";
import { h } from "../dom.js";
import { formatCount, formatDuration, t } from "../i18n.js";
import { icon, labelledField, openDialog, selectOptions } from "../widgets.js";

const MAX_DEFAULT_ROWS = 200_000;
const intervals = [10 * SECOND, MINUTE, 10 * MINUTE, HOUR, DAY];

/** Offers the points and the period of a chart as a file. */
export function openDownloadDialog({ lines, from, to }) {
  const point = [...new Set(lines.map((line) => line.name))];
  const samples = Math.max(
    ...lines.map((line) => line.buckets.reduce((sum, bucket) => sum + bucket.count + (bucket.bad ?? 0), 0)),
  );
  const every = h(
    "select",
    selectOptions([
      ["", t("download.everySample", { n: formatCount(samples) })],
      ...intervals.map((interval) => [
        `${interval / SECOND}s`,
        t("download.every", { interval: formatDuration(interval) }),
      ]),
    ]),
  );
  if (samples > MAX_DEFAULT_ROWS)
    every.value = `${(intervals.find((interval) => (to - from) / interval <= MAX_DEFAULT_ROWS / 2) ?? DAY) / SECOND}s`;
  const formats = { excel: { excel: "true" }, csv: {}, xlsx: { format: "xlsx" } };
  const format = h(
    "select",
    selectOptions([
      ["excel", t("download.excel")],
      ["csv", t("download.csv")],
      ["xlsx", t("download.xlsx")],
    ]),
  );
  const saveLink = h(
    "a.button.primary",
    { download: true, onclick: () => dialog.close() },
    icon("download"),
    t("download"),
  );
  const updateLink = () => {
    saveLink.href = apiURL("export", {
      point,
      from: timeParameter(from),
      to: timeParameter(to),
      every: every.value,
      ...formats[format.value],
    });
  };
  const dialog = openDialog(
    t("download.title"),
    h("p", point.join(", ")),
    h("p.muted", `${formatTime(from)} – ${formatTime(to)}`),
    labelledField(t("download.rows"), every),
    labelledField(t("download.format"), format),
    h("footer", saveLink),
  );
  dialog.addEventListener("change", updateLink);
  updateLink();
}
