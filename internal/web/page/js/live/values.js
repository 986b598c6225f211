// This file reads and formats a device's live values.
//
// A device here is {name, model, state, last_answer, points: Map by name}. Its state is online, offline or stale as
// the logger says, or unknown while the page is not connected.

import { t, translateName } from "../i18n.js";

/** Returns a point's value, or null unless it is good and current. Nothing else reads a live value. */
export function currentValue(device, name) {
  const point = device.points.get(name);
  return device.state === "online" && point?.quality === "good" ? point.value : null;
}

/** Formats a value with the instrument's own decimals. */
export function formatValue(device, name) {
  const value = currentValue(device, name);
  if (value === null) return "—";
  if (typeof value === "boolean") return t(value ? "on" : "off");
  return typeof value === "number" ? value.toFixed(Math.min(100, device.points.get(name).decimals ?? 0)) : value;
}

/** Returns why a point has no value, or "" if it has one. */
export function noValueReason(device, name) {
  if (device.state !== "online") return translateName("device", device.state);
  const quality = device.points.get(name)?.quality ?? "no_response";
  return quality === "good" ? "" : translateName("quality", quality);
}

/** Names an alarm point in the viewer's language where it is a numbered alarm or event. */
export function alarmName(name) {
  const [, kind, n] = name.match(/^(alarm|event)(\d+)$/) ?? [];
  return kind ? t(kind === "alarm" ? "alarm.numbered" : "alarm.event", { n }) : translateName("alarm", name);
}
