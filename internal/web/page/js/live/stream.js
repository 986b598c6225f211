// This file receives the live values as server-sent events, and reconnects when they stop.

import { apiURL } from "../api.js";

const SILENCE_TIMEOUT = 6000; // the logger sends a frame every second or two, and in the largest plant every four
const RETRY_DELAY = 2000;

/**
 * Follows the live stream until signal aborts. A connection can die with no error, so silence counts as loss too.
 * A hidden tab closes its connection, since a browser has only six for one server.
 */
export function followLive(signal, { onFrame, onLost, onPaused }) {
  let source;
  let timer;
  function close() {
    source?.close();
    clearTimeout(timer);
  }
  function reconnect() {
    close();
    onLost();
    timer = setTimeout(open, RETRY_DELAY);
  }
  function open() {
    close();
    if (document.hidden) return onPaused();
    source = new EventSource(apiURL("live/stream"));
    source.onerror = reconnect;
    source.onmessage = ({ data }) => {
      clearTimeout(timer);
      try {
        onFrame(JSON.parse(data));
      } finally {
        timer = setTimeout(reconnect, SILENCE_TIMEOUT); // set last, so that the time spent drawing does not count
      }
    };
    timer = setTimeout(reconnect, SILENCE_TIMEOUT);
  }
  document.addEventListener("visibilitychange", open, { signal });
  signal.addEventListener("abort", close);
  open();
}
