// The logger's account of itself, asked for while the page is in view.
import { get } from "./api.js";
import { setNow } from "./clock.js";
import { every } from "./timing.js";

const changes = new EventTarget();
let status; // undefined until known, null while the logger cannot be reached

async function ask() {
  try {
    status = await get("status", {}, AbortSignal.timeout(5000));
    setNow(status.time);
  } catch {
    status = null;
  }
  changes.dispatchEvent(new Event("change"));
}

export function startStatus() {
  every(3000, null, ask);
  document.addEventListener("visibilitychange", () => document.hidden || ask());
  ask();
}

export function watchStatus(show, signal) {
  changes.addEventListener("change", () => show(status), { signal });
  if (status !== undefined) show(status);
}

export const busesOf = (status) => status.buses ?? [];
export const devicesOf = (status) => busesOf(status).flatMap((bus) => bus.devices ?? []);

/** Sums a status up as [the key of its text, its tone]. */
export function summary(status) {
  if (!status) return ["health.unreachable", "bad"];
  const devices = devicesOf(status), lost = devices.filter((device) => !device.online).length;
  if (status.store.error || (lost && lost === devices.length)) return ["health.stopped", "bad"];
  if (lost || status.store.disk_low || status.warnings?.length || status.destinations?.some((d) => d.error)) return ["health.attention", "warn"];
  return devices.length ? ["health.logging", "good"] : ["health.idle", ""];
}
