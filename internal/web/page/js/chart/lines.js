// This file turns the API's trends into lines for a chart.
//
// A line is {name, unit, colour, bool, stepped, dashed, decimals, width, buckets}. Its width is a bucket's, or 0 when
// each bucket is one sample. Each bucket also has x, its position on the axis.

export const COLOUR_COUNT = 12;

/** Turns a trend into lines: one for each unit that the point had, because °C and °F must not share an axis. */
export function linesOf(trend, { name = trend.point, colour, origin = 0 }) {
  const width = trend.bucket_seconds * 1000;
  const buckets = trend.buckets.map((bucket) => ({
    ...bucket,
    x: (Date.parse(bucket.time) + Date.parse(bucket.end ?? bucket.time)) / 2 - origin,
  }));
  const last = buckets.at(-1);
  if (trend.held_until && last && last.min === last.max && last.x < Date.parse(trend.held_until) - origin) {
    buckets.push({ ...last, count: 0, bad: 0, gap: false, x: Date.parse(trend.held_until) - origin });
  }
  const units = new Set(buckets.filter((bucket) => bucket.mean !== null).map((bucket) => bucket.unit));
  return [...(units.size ? units : [trend.unit])].map((unit) => ({
    name,
    unit,
    colour,
    width,
    bool: trend.kind === "bool",
    stepped: trend.slow || trend.kind === "bool",
    dashed: trend.point.endsWith(".sp"),
    decimals: trend.decimals,
    imported: buckets.some((bucket) => bucket.imported),
    buckets: buckets.map((bucket) =>
      bucket.mean === null || bucket.unit === unit ? bucket : { x: bucket.x, mean: null, count: 0 },
    ),
  }));
}

/** Returns a line as uPlot's columns [x, mean, max, min], in which null breaks the line. */
export function columnsOf(line) {
  const rows = line.buckets.flatMap(({ x, gap, mean, max, min }) => {
    const row = mean === null ? [x, null, null, null] : [x, mean, max, min];
    return gap ? [[x - 0.25, null, null, null], row] : [row];
  });
  return [0, 1, 2, 3].map((column) => rows.map((row) => row[column]));
}

/** Returns the bucket at x, or undefined inside a gap. A bucket within tolerance of x still counts. */
export function bucketAt({ buckets, stepped, width }, x, tolerance) {
  const after = buckets.findIndex((bucket) => bucket.x > x);
  const previous = after < 0 ? buckets.at(-1) : buckets[after - 1];
  const next = buckets[after];
  const joined = previous && next && !next.gap;
  if (joined && stepped && !width) return previous;
  const nearest = !next || (previous && x - previous.x <= next.x - x) ? previous : next;
  return nearest && (joined || Math.abs(nearest.x - x) <= Math.max(tolerance, width / 2)) ? nearest : undefined;
}

/** Returns the min, mean and max of all the line's samples, or null when it has none. A stepped line has no mean. */
export function lineStatistics(line) {
  const good = line.buckets.filter((bucket) => bucket.mean !== null);
  if (!good.length) return null;
  const count = good.reduce((sum, bucket) => sum + bucket.count, 0);
  return {
    min: Math.min(...good.map((bucket) => bucket.min)),
    max: Math.max(...good.map((bucket) => bucket.max)),
    mean: line.stepped ? null : good.reduce((sum, bucket) => sum + bucket.mean * bucket.count, 0) / count,
  };
}
