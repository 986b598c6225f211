import { fill, h, setText } from "../dom.js";
import { t, word } from "../i18n.js";
import { chip, iconButton, table } from "../widgets.js";
import { COLOURS, bucketAt, statistics } from "./lines.js";

function numberText(line, value) {
  if (value == null) return "—";
  if (line.bool) return value === 0 ? t("off") : value === 1 ? t("on") : t("chart.both");
  return value.toFixed(Math.min(20, line.decimals));
}

function readingText(line, bucket) {
  if (!bucket) return t("chart.noData");
  if (bucket.mean === null) return bucket.quality ? word("quality", bucket.quality) : bucket.bad ? t("chart.bad") : t("chart.noData");
  const spread = bucket.min === bucket.max || line.bool ? "" : ` (${numberText(line, bucket.min)} … ${numberText(line, bucket.max)})`;
  return numberText(line, bucket.mean) + spread;
}

/** The table under a chart: each line's value at the cursor, and its min, mean and max. */
export class Legend {
  element = h("div.legend");
  rows = [];

  /** describe(line) gives the first cell's content; onRemove(line) adds a button to each row. */
  show(lines, { heading, describe = (line) => line.name, onRemove }) {
    const focused = [...this.element.querySelectorAll("a, button")].indexOf(document.activeElement);
    this.place = h("span", t("chart.cursor"));
    this.rows = lines.map((line) => ({ line, cell: h("td.number.reading", "—") }));
    const right = (key) => [t(key), "number"];
    fill(this.element, table([heading, [this.place, "number"], right("chart.min"), right("chart.mean"), right("chart.max"), t("chart.unit"), ""],
      this.rows.map(({ line, cell }) => {
        const all = statistics(line), swatch = h("i.swatch"), bad = line.buckets.some((bucket) => bucket.bad);
        swatch.style.background = `var(--line${line.colour % COLOURS})`;
        return h("tr", h("td", h("div.chips", swatch, describe(line), line.imported && chip(t("imported"), "info"), bad && chip(t("chart.hasBad"), "warn"), !all && !bad && chip(t("chart.noData")))),
          cell, ["min", "mean", "max"].map((name) => h("td.number", numberText(line, all?.[name]))), h("td.muted", line.unit),
          h("td.action", onRemove && iconButton("close", t("chart.remove", { name: line.name }), () => onRemove(line))));
      })));
    this.element.querySelectorAll("a, button")[focused]?.focus({ preventScroll: true });
  }

  /** Shows the values at x; format writes a place on the axis. */
  read(x, reach, format) {
    if (!this.rows.length) return;
    const buckets = this.rows.map(({ line }) => x !== null && bucketAt(line, x, reach));
    const sample = buckets.find((bucket, i) => bucket && !this.rows[i].line.width && !this.rows[i].line.stepped);
    setText(this.place, x === null ? t("chart.cursor") : format(sample?.x ?? x));
    this.rows.forEach(({ line, cell }, i) => setText(cell, x === null ? "—" : readingText(line, buckets[i])));
  }
}
