// This file polls the logger's status while the page is visible, and passes it to those that watch it.

import { get } from "./api.js";
import { setNow } from "./clock.js";
import { poll } from "./timing.js";

const changes = new EventTarget();
let status; // undefined until known, null while the logger cannot be reached

async function refresh() {
  try {
    status = await get("status", {}, AbortSignal.timeout(5000));
    setNow(status.time);
  } catch {
    status = null;
  }
  changes.dispatchEvent(new Event("change"));
}

export function startStatusPolling() {
  poll(3000, null, refresh);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  refresh();
}

/** Calls show(status) after every poll until signal aborts, and at once if the status is known. */
export function watchStatus(show, signal) {
  changes.addEventListener("change", () => show(status), { signal });
  if (status !== undefined) show(status);
}

export const busesOf = (status) => status.buses ?? [];
export const devicesOf = (status) => busesOf(status).flatMap((bus) => bus.devices ?? []);

/** Summarises a status as [translation key, tone]. */
export function statusSummary(status) {
  if (!status) return ["health.unreachable", "bad"];
  const devices = devicesOf(status);
  const offline = devices.filter((device) => !device.online).length;
  if (status.store.error || (offline && offline === devices.length)) return ["health.stopped", "bad"];
  if (offline || status.store.disk_low || status.warnings?.length || status.destinations?.some((d) => d.error))
    return ["health.attention", "warn"];
  return devices.length ? ["health.logging", "good"] : ["health.idle", ""];
}
