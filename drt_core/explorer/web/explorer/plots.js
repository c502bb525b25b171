// The large plot with its heading, and the row of small ones.

import { add, addButton, addDiv, setText } from "../panel/dom.js";
import { addChoice } from "./inputs.js";
import { PlotBox } from "./plot.js";
import { steerLarge, steerSmall } from "./pointer.js";
import { controlsIn } from "./toolbar.js";

export function renderLarge(view, parent, repaint) {
  const heading = addDiv(parent, "drt-heading");
  const settings = addDiv(heading, "drt-settings");
  const preview = add(heading, "div", "drt-preview", { textContent: "preview", hidden: true });
  const unzoom = addButton(parent, "Zoom out", "Show the whole plot", zoomOut);
  unzoom.classList.add("drt-unzoom");
  unzoom.hidden = true;
  const choices = addDiv(heading, "drt-heading-choices");
  for (const each of controlsIn(view, "heading")) addChoice(view, choices, each);
  const box = new PlotBox(view, parent);
  const hint = add(box.element, "div", "drt-hint", { role: "status" });
  const afterPaint = steerLarge(view, box, zoomOut);

  function zoomOut() {
    view.kernel.tell("zoom", null);
    repaint();
  }
  function show(frame) {
    box.element.dataset.plot = frame.main;
    setText(settings, frame.caption);
    setText(hint, frame.hint);
    if (preview.hidden === frame.preview) preview.hidden = !frame.preview;
    if (unzoom.hidden === frame.zoomed) unzoom.hidden = !frame.zoomed;
  }
  return { box, show, afterPaint };
}

/** A card for the small version of one plot. Its title is the button that makes it the large one. */
export function renderCard(view, parent, name) {
  const { main } = view.controls;
  const enlarge = () => main.set(main.labels.indexOf(name));
  const element = addDiv(parent, "drt-card");
  const title = add(element, "button", "drt-title", { title: "Make this the large plot" });
  title.onclick = enlarge;
  const box = new PlotBox(view, element);
  element.dataset.card = name;
  box.element.dataset.plot = name;
  steerSmall(view, box, enlarge);
  return { name, element, title, box };
}
