// The legend of all the plots. Unlike plotly's own, it can never cover a curve.

import { add, addDiv, addShape } from "../panel/dom.js";
import { dashesOf } from "./canvas.js";

/** Returns a function that shows the entries of a frame. */
export function renderLegend(view, parent) {
  const legend = addDiv(parent, "drt-legend");
  let shown = "";
  return (entries) => {
    const content = JSON.stringify(entries);
    if (content === shown) return;
    shown = content;
    const focused = legend.querySelector(":focus")?.dataset.curve;
    legend.replaceChildren();
    for (const entry of entries) {
      const button = addEntry(view, legend, entry);
      if (focused && entry.name === focused) button.focus();
    }
  };
}

function addEntry(view, legend, { name, label, line, marker, hidden }) {
  const button = add(legend, "button", "drt-entry", { title: "Hide or show these curves" });
  button.ariaPressed = !hidden;
  if (name) {
    button.dataset.curve = name;
    button.onclick = () => view.kernel.tell("toggle", name);
  }
  const swatch = addShape(button, "svg", { width: 22, height: 10, fill: "none" });
  const { color, width } = line ?? marker.line;
  const stroke = { stroke: color, "stroke-width": width };
  if (line)
    addShape(swatch, "path", { d: "M0,5H22", "stroke-dasharray": dashesOf(line), ...stroke });
  else addShape(swatch, "circle", { cx: 15, cy: 5, r: 3, ...stroke });
  button.append(label);
  return button;
}
