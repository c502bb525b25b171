// What the mouse does on the plots.

import { valueAt } from "./geometry.js";
import { roundedPosition } from "./scales.js";

const CLICK_RADIUS = 4; // pixels; a pointer that moves further between down and up is dragging
const DOT_RADIUS = 10; // pixels from the phase diagram's dot, within which a drag takes it along
const DOUBLE_CLICK = 500; // milliseconds

/** Sets the plot's controls to the values under the pointer. */
function setFromPointer({ controls, clock }, box, event) {
  const values = box.area.valuesAt(...box.pixelOf(event));
  box.plot.sets.forEach((name, n) => {
    if (name === "moment") clock.goTo(values[n]);
    else controls[name].set(roundedPosition(controls[name].range, values[n]));
  });
}

/** On the phase diagram a drag moves p and T, if it begins where `grabs` says. */
function dragPoint(view, box, grabs) {
  const options = { capture: true, signal: view.signal };
  let dragging = false;
  function follow(event) {
    if (!dragging || !event.buttons) return;
    view.hand.grab();
    view.hand.move(() => setFromPointer(view, box, event));
  }
  function begin(event) {
    const onPlot = box.element.contains(event.target) && box.plot?.sets.length === 2;
    dragging = onPlot && !event.button && grabs(box.pixelOf(event));
    if (dragging) event.preventDefault(); // so that plotly gets no mouse events, and does not zoom
    follow(event);
  }
  addEventListener("pointerdown", begin, options);
  addEventListener("pointermove", follow, options);
}

/** A click makes a small plot the large one. On the phase diagram it moves p and T instead. */
export function steerSmall(view, box, enlarge) {
  dragPoint(view, box, (pixel) => box.area.holds(...pixel));
  box.element.addEventListener("click", () => {
    if (box.plot?.sets.length !== 2) enlarge();
  });
}

/**
 * On the large plot a click sets the time, or p and T. A drag zooms, which the kernel keeps, and a
 * double click zooms out. Returns a function to call once plotly has drawn in the box.
 */
export function steerLarge(view, box, zoomOut) {
  const { controls, kernel, signal } = view;
  let press = null;
  let undoClick = () => {};
  let hearsZoom = false;

  function isOnDot([across, down]) {
    const [x, y] = box.cursorPixel();
    return Math.hypot(across - x, down - y) < DOT_RADIUS;
  }
  function click(event) {
    const before = box.plot.sets.map((name) => [controls[name], controls[name].get()]);
    undoClick = () => {
      for (const [control, position] of before) control.set(position);
    };
    setFromPointer(view, box, event);
  }
  // plotly misses its own double click on a busy computer, so the clicks are counted here.
  function release(event) {
    const down = press;
    press = null;
    if (!down || !box.area?.holds(...box.pixelOf(down))) return;
    const moved = Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY);
    if (moved >= CLICK_RADIUS) return;
    if (down.detail === 1) return click(event);
    undoClick(); // the first half of a double click was not meant to set anything
    zoomOut();
  }
  function zoom(changes) {
    if (!Object.keys(changes).some((name) => name.includes("range"))) return;
    const { xaxis, yaxis } = box.plotlyDiv.layout;
    const ends = [xaxis, yaxis].flatMap((axis) => roundedEnds(axis));
    box.forget();
    kernel.tell("zoom", ends);
  }

  // After a first click the dot is under the pointer, and the second must not take it for a drag.
  let lastClickAt = Number.NEGATIVE_INFINITY;
  dragPoint(view, box, (pixel) => isOnDot(pixel) && performance.now() - lastClickAt > DOUBLE_CLICK);
  function notePress(event) {
    press = event.button ? null : event;
    lastClickAt = performance.now();
  }
  box.element.addEventListener("mousedown", notePress, { capture: true });
  addEventListener("pointerup", release, { capture: true, signal });
  return () => {
    if (hearsZoom || !box.plotlyDiv.on) return;
    hearsZoom = true;
    box.plotlyDiv.on("plotly_relayout", zoom);
  };
}

/** The ends of an axis, with no more digits than it takes to keep them well apart. */
export function roundedEnds(axis) {
  const [low, high] = [valueAt(axis, 0), valueAt(axis, 1)];
  const closeness = Math.max(Math.abs(low), Math.abs(high)) / (high - low);
  const digits = Math.min(4 + Math.ceil(Math.log10(closeness)), 17);
  return [low, high].map((end) => Number(end.toPrecision(digits)));
}
