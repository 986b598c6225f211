const LEAST_DRAG = 8; // pixels

/**
 * Lets mouse, finger and keyboard move a chart: drag across a stretch to zoom into it, Ctrl and the wheel,
 * a double click to zoom out, and the keys. These listen on the frame, so they outlast a redrawn plot.
 */
export function addGestures(chart) {
  const frame = chart.element;
  const place = (event) => {
    const box = chart.plot.over.getBoundingClientRect();
    return Math.min(box.width, Math.max(0, event.clientX - box.left));
  };
  const select = (left, width) => chart.plot.setSelect({ left, width, top: 0, height: chart.plot.over.clientHeight }, false);
  let start = null;

  frame.addEventListener("pointerdown", (event) => {
    if (!chart.plot?.over.contains(event.target) || event.button !== 0) return;
    start = place(event);
    chart.plot.setCursor({ left: start, top: event.offsetY }); // a finger does not hover
  });
  addEventListener("pointermove", (event) => {
    if (start !== null) select(Math.min(start, place(event)), Math.abs(place(event) - start));
  }, { signal: chart.signal });
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(type, (event) => {
      if (start === null) return;
      const [left, right] = [start, place(event)].sort((a, b) => a - b);
      start = null;
      select(0, 0);
      if (type === "pointerup" && right - left >= LEAST_DRAG) chart.moveTo(chart.plot.posToVal(left, "x"), chart.plot.posToVal(right, "x"));
    }, { signal: chart.signal });
  }
  frame.addEventListener("dblclick", () => chart.zoom(2));
  frame.addEventListener("wheel", (event) => {
    if (!event.ctrlKey || !chart.plot) return;
    event.preventDefault();
    chart.zoom(1.003 ** Math.max(-150, Math.min(150, event.deltaY)), place(event) / chart.plot.over.clientWidth);
  }, { passive: false });
  frame.addEventListener("keydown", (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key], factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (!chart.plot || event.ctrlKey || event.altKey || event.metaKey || !(direction || factor)) return;
    event.preventDefault();
    if (factor) chart.zoom(factor);
    else if (event.shiftKey) chart.stepCursor(direction);
    else chart.pan(direction / 4);
  });
}
