// This file paints what a trend shows besides its lines: batches in a lane above, alarms in a lane under that, and bad
// and imported samples along the bottom.

import { verdictTones } from "../batches/common.js";
import { paintInPlot, themeColour } from "../chart/chart.js";

export const LANES_HEIGHT = 40;

/** Each batch is {from, to, end, label, verdict}; each alarm {from, to}. */
export function paintMarks(plot, { batches, alarms, lines }) {
  const colours = Object.fromEntries(["good", "bad", "warn", "info", "text"].map((name) => [name, themeColour(name)]));
  paintInPlot(plot, (ctx, box) => {
    function paintSpan(from, to, top, height, colour, minWidth = 2) {
      ctx.fillStyle = colour;
      ctx.fillRect(box.x(from), top, Math.max(minWidth, box.x(to) - box.x(from)), height);
    }
    const inView = ({ from, to }) => to >= plot.scales.x.min && from <= plot.scales.x.max;
    Object.assign(ctx, { font: "600 11px system-ui, sans-serif", textAlign: "left", textBaseline: "middle" });
    for (const { from, to, end, label, verdict } of batches.filter(inView)) {
      const colour = colours[end ? verdictTones[verdict] : "info"];
      const width = box.x(to) - box.x(from);
      paintSpan(from, to, box.top - 34, 20, colour + (width < 6 && verdict !== "pass" ? "" : "30"), 1);
      paintSpan(from, to, box.top - 16, 2, colour, 1);
      if (width > 12) paintSpan(from, to, box.top - 14, box.height + 14, `${colour}0d`);
      ctx.fillStyle = colours.text;
      if (ctx.measureText(label).width + 10 < width) ctx.fillText(label, box.x(from) + 5, box.top - 24);
    }
    alarms.filter(inView).forEach(({ from, to }) => paintSpan(from, to, box.top - 9, 6, colours.bad));
    for (const { buckets, width } of lines) {
      buckets.forEach((bucket, i) => {
        const previous = !bucket.gap && buckets[i - 1];
        for (const [mark, fromBottom, colour] of [
          ["imported", 3, colours.info],
          ["bad", 7, colours.warn],
        ]) {
          const range = { from: previous?.[mark] ? previous.x : bucket.x - width / 2, to: bucket.x + width / 2 };
          if (bucket[mark] && inView(range))
            paintSpan(range.from, range.to, box.top + box.height - fromBottom, 3, colour);
        }
      });
    }
  });
}
