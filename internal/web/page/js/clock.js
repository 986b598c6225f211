// Every time on the page is the plant's, whatever the browser's zone and clock say.

export const SECOND = 1000, MINUTE = 60 * SECOND, HOUR = 60 * MINUTE, DAY = 24 * HOUR, YEAR = 365.25 * DAY;

let offsets = [{ from: 0, shift: 0 }];
let skew = 0;

export function setZone(zoneOffsets) {
  offsets = zoneOffsets.map(({ from, seconds }) => ({ from: Date.parse(from), shift: seconds * SECOND }));
}

export function setNow(loggerTime) {
  skew = Date.parse(loggerTime) - Date.now();
}

export const now = () => Date.now() + skew;

const shiftAt = (time) => (offsets.findLast(({ from }) => from <= time) ?? offsets[0]).shift;

/** Returns the number whose UTC fields are what the plant's clocks showed at a time. */
export const toWall = (time) => time + shiftAt(time);

/** Returns the times at which the plant's clocks showed wall: two in the hour that summer time repeats, none in the one it skips. */
export function fromWall(wall) {
  const shifts = new Set([shiftAt(wall - DAY), shiftAt(wall + DAY)]);
  return [...shifts].map((shift) => wall - shift).filter((time) => toWall(time) === wall);
}

export function formatOffset(time) {
  const shift = shiftAt(time);
  return (shift < 0 ? "-" : "+") + new Date(Math.abs(shift)).toISOString().slice(11, 16);
}

/** Returns "2026-03-01 08:00:00.042". */
export const wallText = (time) => new Date(toWall(time)).toISOString().slice(0, 23).replace("T", " ");

const lengths = { minute: 16, second: 19, millisecond: 23 };

/** Writes a time, given as a number or in RFC 3339, with its offset where it would be ambiguous without. */
export function formatTime(time, precision = "second") {
  if (typeof time === "string") time = Date.parse(time);
  const text = wallText(time).slice(0, lengths[precision]);
  return fromWall(toWall(time)).length > 1 ? text + formatOffset(time) : text;
}

/** Writes a time as briefly as the logger can read it back exactly. */
export function timeParameter(time) {
  time = Math.round(time);
  return formatTime(time, time % SECOND ? "millisecond" : time % MINUTE ? "second" : "minute");
}
