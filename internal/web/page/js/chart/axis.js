// This file holds the horizontal axes: the plant's calendar, and the time since a start.

import { DAY, HOUR, MINUTE, SECOND, YEAR, formatWall, fromWall, toWall } from "../clock.js";

const MONTH = YEAR / 12;
const multiplesOfUnit = (unit, ...counts) => counts.map((n) => n * unit);
const tickSteps = [
  ...multiplesOfUnit(1, 10, 20, 50, 100, 200, 500),
  ...multiplesOfUnit(SECOND, 1, 2, 5, 10, 15, 30),
  ...multiplesOfUnit(MINUTE, 1, 2, 5, 10, 15, 30),
  ...multiplesOfUnit(HOUR, 1, 2, 3, 6, 12),
  ...multiplesOfUnit(DAY, 1, 2, 4, 7, 14),
  ...multiplesOfUnit(MONTH, 1, 2, 3, 6),
  ...multiplesOfUnit(YEAR, 1, 2, 5, 10, 100, 1000),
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
  const offsets = [toWall(from) - from, toWall(to) - to];
  return wallTicks(from + Math.min(...offsets), to + Math.max(...offsets), step)
    .flatMap(fromWall)
    .filter((time) => time >= from && time <= to)
    .sort((a, b) => a - b);
}

/** Returns [start, end, contextEnd]: where a label lies in formatWall's text, and where the line under it ends. */
function labelSlices(step) {
  if (step >= YEAR) return [0, 4, 0];
  if (step >= MONTH) return [0, 7, 0];
  if (step >= DAY) return [5, 10, 4];
  if (step >= MINUTE) return [11, 16, 10];
  if (step >= SECOND) return [11, 19, 10];
  return [11, 23, 10];
}

/** Each label has the part that changes, and under it the rest whenever that differs from the label before. */
function calendarLabels(_plot, ticks, _axis, _space, step) {
  const [start, end, contextEnd] = labelSlices(step);
  return ticks
    .map(formatWall)
    .map(
      (text, i, all) =>
        text.slice(start, end) +
        (text.slice(0, contextEnd) === all[i - 1]?.slice(0, contextEnd) ? "" : `\n${text.slice(0, contextEnd)}`),
    );
}

export const calendarAxis = { incrs: tickSteps, space: 88, size: 46, splits: calendarSplits, values: calendarLabels };

/** Returns "26:05", or with seconds "26:05:09". */
export function formatElapsed(milliseconds, withSeconds = true) {
  return Math.floor(milliseconds / HOUR) + new Date(milliseconds).toISOString().slice(13, withSeconds ? 19 : 16);
}

export const elapsedAxis = {
  incrs: tickSteps.filter((step) => step >= SECOND),
  space: 80,
  size: 32,
  splits: (_plot, _axis, from, to, step) => multiples(from, to, step),
  values: (_plot, ticks, _axis, _space, step) => ticks.map((tick) => formatElapsed(tick, step < MINUTE)),
};
