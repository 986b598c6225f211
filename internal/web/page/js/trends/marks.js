// What a trend shows besides its lines: batches in a lane above, alarms in a lane under that, bad and imported samples below.
import { verdictTones } from "../batches/common.js";
import { painting, themeColour } from "../chart/chart.js";

export const LANES_HEIGHT = 40;

/** Each batch is {from, to, end, label, verdict}; each alarm {from, to}. */
export function paintMarks(plot, { batches, alarms, lines }) {
  const colours = Object.fromEntries(["good", "bad", "warn", "info", "text"].map((name) => [name, themeColour(name)]));
  painting(plot, (ctx, box) => {
    function span(from, to, top, height, colour, least = 2) {
      ctx.fillStyle = colour;
      ctx.fillRect(box.x(from), top, Math.max(least, box.x(to) - box.x(from)), height);
    }
    const inView = ({ from, to }) => to >= plot.scales.x.min && from <= plot.scales.x.max;
    Object.assign(ctx, { font: "600 11px system-ui, sans-serif", textAlign: "left", textBaseline: "middle" });
    for (const { from, to, end, label, verdict } of batches.filter(inView)) {
      const colour = colours[end ? verdictTones[verdict] : "info"], width = box.x(to) - box.x(from);
      span(from, to, box.top - 34, 20, colour + (width < 6 && verdict !== "pass" ? "" : "30"), 1);
      span(from, to, box.top - 16, 2, colour, 1);
      if (width > 12) span(from, to, box.top - 14, box.height + 14, `${colour}0d`);
      ctx.fillStyle = colours.text;
      if (ctx.measureText(label).width + 10 < width) ctx.fillText(label, box.x(from) + 5, box.top - 24);
    }
    alarms.filter(inView).forEach(({ from, to }) => span(from, to, box.top - 9, 6, colours.bad));
    for (const { buckets, width } of lines) {
      buckets.forEach((bucket, i) => {
        const previous = !bucket.gap && buckets[i - 1];
        for (const [mark, rise, colour] of [["imported", 3, colours.info], ["bad", 7, colours.warn]]) {
          const stretch = { from: previous?.[mark] ? previous.x : bucket.x - width / 2, to: bucket.x + width / 2 };
          if (bucket[mark] && inView(stretch)) span(stretch.from, stretch.to, box.top + box.height - rise, 3, colour);
        }
      });
    }
  });
}
