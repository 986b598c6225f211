// This file binds the mouse, touch and keyboard to a chart.

const MIN_DRAG = 8; // pixels

/**
 * Lets mouse, finger and keyboard move a chart: drag across a range to zoom into it, Ctrl and the wheel,
 * a double click to zoom out, and the keys. The listeners are on the container, so they survive a redraw.
 */
export function addGestures(chart) {
  const container = chart.element;
  const pointerX = (event) => {
    const box = chart.plot.over.getBoundingClientRect();
    return Math.min(box.width, Math.max(0, event.clientX - box.left));
  };
  const select = (left, width) =>
    chart.plot.setSelect({ left, width, top: 0, height: chart.plot.over.clientHeight }, false);
  let dragStart = null;

  container.addEventListener("pointerdown", (event) => {
    if (!chart.plot?.over.contains(event.target) || event.button !== 0) return;
    dragStart = pointerX(event);
    chart.plot.setCursor({ left: dragStart, top: event.offsetY }); // a finger does not hover
  });
  addEventListener(
    "pointermove",
    (event) => {
      if (dragStart !== null) select(Math.min(dragStart, pointerX(event)), Math.abs(pointerX(event) - dragStart));
    },
    { signal: chart.signal },
  );
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(
      type,
      (event) => {
        if (dragStart === null) return;
        const [left, right] = [dragStart, pointerX(event)].sort((a, b) => a - b);
        dragStart = null;
        select(0, 0);
        if (type === "pointerup" && right - left >= MIN_DRAG)
          chart.moveTo(chart.plot.posToVal(left, "x"), chart.plot.posToVal(right, "x"));
      },
      { signal: chart.signal },
    );
  }
  container.addEventListener("dblclick", () => chart.zoom(2));
  container.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey || !chart.plot) return;
      event.preventDefault();
      chart.zoom(1.003 ** Math.max(-150, Math.min(150, event.deltaY)), pointerX(event) / chart.plot.over.clientWidth);
    },
    { passive: false },
  );
  container.addEventListener("keydown", (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (!chart.plot || event.ctrlKey || event.altKey || event.metaKey || !(direction || factor)) return;
    event.preventDefault();
    if (factor) chart.zoom(factor);
    else if (event.shiftKey) chart.stepCursor(direction);
    else chart.pan(direction / 4);
  });
}
