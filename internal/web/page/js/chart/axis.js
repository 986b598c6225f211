// The horizontal axes: the plant's calendar, and the time since a start.
import { DAY, HOUR, MINUTE, SECOND, YEAR, fromWall, toWall, wallText } from "../clock.js";

const MONTH = YEAR / 12;
const times = (unit, ...counts) => counts.map((n) => n * unit);
const steps = [
  ...times(1, 10, 20, 50, 100, 200, 500), ...times(SECOND, 1, 2, 5, 10, 15, 30), ...times(MINUTE, 1, 2, 5, 10, 15, 30),
  ...times(HOUR, 1, 2, 3, 6, 12), ...times(DAY, 1, 2, 4, 7, 14), ...times(MONTH, 1, 2, 3, 6), ...times(YEAR, 1, 2, 5, 10, 100, 1000),
];

function multiples(from, to, step) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.max(0, Math.floor(to / step) - first + 1) }, (_, i) => (first + i) * step);
}

function wallTicks(from, to, step) {
  if (step < MONTH) return multiples(from, to, step);
  const months = (wall) => new Date(wall).getUTCFullYear() * 12 + new Date(wall).getUTCMonth();
  return multiples(months(from), months(to), Math.round(step / MONTH)).map((n) => Date.UTC(Math.floor(n / 12), n % 12));
}

function calendarSplits(_plot, _axis, from, to, step) {
  const shifts = [toWall(from) - from, toWall(to) - to];
  return wallTicks(from + Math.min(...shifts), to + Math.max(...shifts), step).flatMap(fromWall).filter((time) => time >= from && time <= to).sort((a, b) => a - b);
}

/** Each label has the part that changes, and under it the rest whenever that differs from the label before. */
function calendarLabels(_plot, ticks, _axis, _space, step) {
  const [start, end, above] = step >= YEAR ? [0, 4, 0] : step >= MONTH ? [0, 7, 0] : step >= DAY ? [5, 10, 4] : [11, step >= MINUTE ? 16 : step >= SECOND ? 19 : 23, 10];
  return ticks.map(wallText).map((text, i, all) => text.slice(start, end) + (text.slice(0, above) === all[i - 1]?.slice(0, above) ? "" : `\n${text.slice(0, above)}`));
}

export const calendarAxis = { incrs: steps, space: 88, size: 46, splits: calendarSplits, values: calendarLabels };

/** Writes "26:05", or with seconds "26:05:09". */
export function formatElapsed(milliseconds, withSeconds = true) {
  return Math.floor(milliseconds / HOUR) + new Date(milliseconds).toISOString().slice(13, withSeconds ? 19 : 16);
}

export const elapsedAxis = {
  incrs: steps.filter((step) => step >= SECOND),
  space: 80,
  size: 32,
  splits: (_plot, _axis, from, to, step) => multiples(from, to, step),
  values: (_plot, ticks, _axis, _space, step) => ticks.map((tick) => formatElapsed(tick, step < MINUTE)),
};
