// This file holds the small chart on a loop's tile.

import { get } from "../api.js";
import { MINUTE, now } from "../clock.js";
import { svg } from "../dom.js";

const SPAN = 15 * MINUTE;
const STEPS = 120;
const STEP = SPAN / STEPS;
const HEIGHT = 40;
const MIN_RANGE_DIGITS = 20; // the smallest range drawn, in units of the last digit, so that noise looks flat

let loadQueue = Promise.resolve(); // tiles load one at a time, however many come into view

/** The last quarter of an hour of a PV and its setpoint. Its history is fetched when it first comes into view. */
export class Sparkline {
  constructor(points, signal) {
    this.lines = points.map((point, i) => ({
      point,
      samples: [],
      path: svg("path", { class: i ? "setpoint" : "value" }),
    }));
    this.element = svg(
      "svg",
      { class: "spark", viewBox: `0 0 ${STEPS} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      this.lines.map((line) => line.path).reverse(),
    );
    this.signal = signal;
    this.resolution = 1;
  }

  setVisible(visible) {
    this.visible = visible;
    // After an error it grows from the stream alone.
    if (visible) loadQueue = loadQueue.then(() => this.load()).catch(() => {});
  }

  async load() {
    if (!this.visible) return;
    if (this.loaded) return this.draw();
    await Promise.all(
      this.lines.map(async (line) => {
        const { buckets } = await get(
          "trend",
          { point: line.point, from: "-15m", to: "now", buckets: STEPS },
          this.signal,
        );
        const stored = buckets
          .filter((bucket) => bucket.unit === line.unit)
          .flatMap((bucket) => {
            const sample = [Date.parse(bucket.time), bucket.mean];
            return bucket.gap ? [[sample[0], null], sample] : [sample];
          });
        line.samples = [...stored, ...line.samples.filter(([time]) => !stored.length || time > stored.at(-1)[0])];
      }),
    );
    this.loaded = true;
    this.draw();
  }

  /** Adds the current {value, unit, decimals} of each line. A null value breaks the line. */
  add(readings) {
    const time = now();
    let changed = false;
    this.lines.forEach((line, i) => {
      const { value, unit } = readings[i];
      if (value !== null && unit !== line.unit) line.samples = [];
      if (value !== null || line.unit === undefined) line.unit = unit;
      const [lastTime, lastValue] = line.samples.at(-1) ?? [];
      if (Math.abs(time - lastTime) < STEP && (value === null) === (lastValue === null)) return;
      line.samples = [...line.samples.filter(([t]) => t > time - SPAN && t < time), [time, value]];
      changed = true;
    });
    if (readings[0].value !== null) this.resolution = 10 ** -(readings[0].decimals ?? 0);
    if (changed && this.visible) this.draw();
  }

  draw() {
    const values = this.lines
      .flatMap((line) => line.samples.map(([, value]) => value))
      .filter((value) => value !== null);
    const low = Math.min(...values);
    const high = Math.max(...values);
    const start = now() - SPAN;
    const scale = (HEIGHT - 6) / Math.max(high - low, MIN_RANGE_DIGITS * this.resolution);
    for (const { samples, path } of this.lines) {
      path.setAttribute(
        "d",
        samples
          .map(([time, value], i) => {
            if (value === null) return "";
            const x = (time - start) / STEP;
            const y = HEIGHT / 2 - (value - (low + high) / 2) * scale;
            const xy = `${x.toFixed(1)} ${y.toFixed(1)}`;
            return samples[i - 1]?.[1] == null ? `M${xy}h0` : `L${xy}`;
          })
          .join(""),
      );
    }
  }
}
