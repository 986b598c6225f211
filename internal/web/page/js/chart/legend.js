// This file holds the legend table under a chart.

import { h, setChildren, setText } from "../dom.js";
import { t, translateName } from "../i18n.js";
import { chip, iconButton, table } from "../widgets.js";
import { COLOUR_COUNT, bucketAt, lineStatistics } from "./lines.js";

function formatNumber(line, value) {
  if (value == null) return "—";
  if (line.bool) return value === 0 ? t("off") : value === 1 ? t("on") : t("chart.both");
  return value.toFixed(Math.min(20, line.decimals));
}

function formatReading(line, bucket) {
  if (!bucket) return t("chart.noData");
  if (bucket.mean === null)
    return bucket.quality ? translateName("quality", bucket.quality) : bucket.bad ? t("chart.bad") : t("chart.noData");
  const spread =
    bucket.min === bucket.max || line.bool
      ? ""
      : ` (${formatNumber(line, bucket.min)} … ${formatNumber(line, bucket.max)})`;
  return formatNumber(line, bucket.mean) + spread;
}

/** The table under a chart: each line's value at the cursor, and its min, mean and max. */
export class Legend {
  element = h("div.legend");
  rows = [];

  /** describe(line) gives the first cell's content; onRemove(line) adds a button to each row. */
  show(lines, { heading, describe = (line) => line.name, onRemove }) {
    const focused = [...this.element.querySelectorAll("a, button")].indexOf(document.activeElement);
    this.cursorHeading = h("span", t("chart.cursor"));
    this.rows = lines.map((line) => ({ line, cell: h("td.number.reading", "—") }));
    const numberHeading = (key) => [t(key), "number"];
    setChildren(
      this.element,
      table(
        [
          heading,
          [this.cursorHeading, "number"],
          numberHeading("chart.min"),
          numberHeading("chart.mean"),
          numberHeading("chart.max"),
          t("chart.unit"),
          "",
        ],
        this.rows.map(({ line, cell }) => {
          const stats = lineStatistics(line);
          const swatch = h("i.swatch");
          const hasBad = line.buckets.some((bucket) => bucket.bad);
          swatch.style.background = `var(--line${line.colour % COLOUR_COUNT})`;
          return h(
            "tr",
            h(
              "td",
              h(
                "div.chips",
                swatch,
                describe(line),
                line.imported && chip(t("imported"), "info"),
                hasBad && chip(t("chart.hasBad"), "warn"),
                !stats && !hasBad && chip(t("chart.noData")),
              ),
            ),
            cell,
            ["min", "mean", "max"].map((name) => h("td.number", formatNumber(line, stats?.[name]))),
            h("td.muted", line.unit),
            h(
              "td.action",
              onRemove && iconButton("close", t("chart.remove", { name: line.name }), () => onRemove(line)),
            ),
          );
        }),
      ),
    );
    this.element.querySelectorAll("a, button")[focused]?.focus({ preventScroll: true });
  }

  /** Shows the values at x; format turns an x value into text. */
  showValuesAt(x, tolerance, format) {
    if (!this.rows.length) return;
    const buckets = this.rows.map(({ line }) => x !== null && bucketAt(line, x, tolerance));
    const sample = buckets.find((bucket, i) => bucket && !this.rows[i].line.width && !this.rows[i].line.stepped);
    setText(this.cursorHeading, x === null ? t("chart.cursor") : format(sample?.x ?? x));
    this.rows.forEach(({ line, cell }, i) => setText(cell, x === null ? "—" : formatReading(line, buckets[i])));
  }
}
