// This file converts and formats times. Every time on the page is the plant's, whatever the browser's zone and clock.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const YEAR = 365.25 * DAY;

let offsets = [{ from: 0, offset: 0 }];
let skew = 0; // the logger's clock minus the browser's

export function setZone(zoneOffsets) {
  offsets = zoneOffsets.map(({ from, seconds }) => ({ from: Date.parse(from), offset: seconds * SECOND }));
}

export function setNow(loggerTime) {
  skew = Date.parse(loggerTime) - Date.now();
}

export const now = () => Date.now() + skew;

const offsetAt = (time) => (offsets.findLast(({ from }) => from <= time) ?? offsets[0]).offset;

/** Returns the number whose UTC fields are what the plant's clocks showed at a time. */
export const toWall = (time) => time + offsetAt(time);

/**
 * Returns the times at which the plant's clocks showed wall: two in the hour that summer time repeats, and none in the
 * one that it skips.
 */
export function fromWall(wall) {
  const nearbyOffsets = new Set([offsetAt(wall - DAY), offsetAt(wall + DAY)]);
  return [...nearbyOffsets].map((offset) => wall - offset).filter((time) => toWall(time) === wall);
}

export function formatOffset(time) {
  const offset = offsetAt(time);
  return (offset < 0 ? "-" : "+") + new Date(Math.abs(offset)).toISOString().slice(11, 16);
}

/** Returns "2026-03-01 08:00:00.042". */
export const formatWall = (time) => new Date(toWall(time)).toISOString().slice(0, 23).replace("T", " ");

const textLengths = { minute: 16, second: 19, millisecond: 23 };

/** Formats a time, given as a number or in RFC 3339. The offset is added where the time is ambiguous. */
export function formatTime(time, precision = "second") {
  if (typeof time === "string") time = Date.parse(time);
  const text = formatWall(time).slice(0, textLengths[precision]);
  return fromWall(toWall(time)).length > 1 ? text + formatOffset(time) : text;
}

/** Formats a time in the shortest form that the logger parses back exactly. */
export function timeParameter(time) {
  time = Math.round(time);
  return formatTime(time, time % SECOND ? "millisecond" : time % MINUTE ? "second" : "minute");
}
