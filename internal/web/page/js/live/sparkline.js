import { get } from "../api.js";
import { MINUTE, now } from "../clock.js";
import { svg } from "../dom.js";

const SPAN = 15 * MINUTE, STEPS = 120, STEP = SPAN / STEPS, HEIGHT = 40;
const LEAST_COUNTS = 20; // the smallest range drawn, so that noise in the last digit looks flat

let queue = Promise.resolve(); // one tile at a time, however many come into view

/** The last quarter of an hour of a PV and its setpoint. Its past is fetched when it first comes into view. */
export class Spark {
  constructor(points, signal) {
    this.lines = points.map((point, i) => ({ point, samples: [], path: svg("path", { class: i ? "setpoint" : "value" }) }));
    this.element = svg("svg", { class: "spark", viewBox: `0 0 ${STEPS} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      this.lines.map((line) => line.path).reverse());
    this.signal = signal;
    this.resolution = 1;
  }

  setVisible(visible) {
    this.visible = visible;
    if (visible) queue = queue.then(() => this.load()).catch(() => {}); // it then grows from the stream alone
  }

  async load() {
    if (!this.visible) return;
    if (this.loaded) return this.draw();
    await Promise.all(this.lines.map(async (line) => {
      const { buckets } = await get("trend", { point: line.point, from: "-15m", to: "now", buckets: STEPS }, this.signal);
      const past = buckets.filter((bucket) => bucket.unit === line.unit).flatMap((bucket) => {
        const sample = [Date.parse(bucket.time), bucket.mean];
        return bucket.gap ? [[sample[0], null], sample] : [sample];
      });
      line.samples = [...past, ...line.samples.filter(([time]) => !past.length || time > past.at(-1)[0])];
    }));
    this.loaded = true;
    this.draw();
  }

  /** Takes the present {value, unit, decimals} of each line; a null value breaks it. */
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
    const values = this.lines.flatMap((line) => line.samples.map(([, value]) => value)).filter((value) => value !== null);
    const low = Math.min(...values), high = Math.max(...values), start = now() - SPAN;
    const scale = (HEIGHT - 6) / Math.max(high - low, LEAST_COUNTS * this.resolution);
    for (const { samples, path } of this.lines) {
      path.setAttribute("d", samples.map(([time, value], i) => {
        if (value === null) return "";
        const place = `${((time - start) / STEP).toFixed(1)} ${(HEIGHT / 2 - (value - (low + high) / 2) * scale).toFixed(1)}`;
        return samples[i - 1]?.[1] == null ? `M${place}h0` : `L${place}`;
      }).join(""));
    }
  }
}
