import { address } from "../api.js";

const SILENCE = 6000; // the logger sends something every second or two, and in the largest plant every four
const RETRY = 2000;

/**
 * Follows the live stream until signal aborts. A connection can die without a sign, so silence counts as loss too.
 * A hidden tab gives its connection up, since a browser has only six for one server.
 */
export function followLive(signal, { onFrame, onLost, onPaused }) {
  let source, timer;
  function close() {
    source?.close();
    clearTimeout(timer);
  }
  function lose() {
    close();
    onLost();
    timer = setTimeout(open, RETRY);
  }
  function open() {
    close();
    if (document.hidden) return onPaused();
    source = new EventSource(address("live/stream"));
    source.onerror = lose;
    source.onmessage = ({ data }) => {
      clearTimeout(timer);
      try {
        onFrame(JSON.parse(data));
      } finally {
        timer = setTimeout(lose, SILENCE); // the time that drawing took is not silence
      }
    };
    timer = setTimeout(lose, SILENCE);
  }
  document.addEventListener("visibilitychange", open, { signal });
  signal.addEventListener("abort", close);
  open();
}
