// This file schedules work: polling, debouncing, and aborting a load that a newer one replaces.

/** Calls work at every interval while the page is visible, until signal aborts. Calls never overlap. */
export function poll(milliseconds, signal, work) {
  let busy = false;
  const timer = setInterval(async () => {
    if (busy || document.hidden) return;
    busy = true;
    try {
      await work();
    } finally {
      busy = false;
    }
  }, milliseconds);
  signal?.addEventListener("abort", () => clearInterval(timer));
}

export function debounce(milliseconds, signal, work) {
  let timer;
  signal.addEventListener("abort", () => clearTimeout(timer));
  return (...args) => {
    clearTimeout(timer);
    timer = setTimeout(work, milliseconds, ...args);
  };
}

/** Wraps load(signal, ...args) so that a new call, or the end of the view, aborts the previous call. */
export function latestOnly(viewSignal, load) {
  let controller;
  viewSignal.addEventListener("abort", () => controller?.abort());
  return (...args) => {
    controller?.abort();
    controller = new AbortController();
    return load(controller.signal, ...args);
  };
}
