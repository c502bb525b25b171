// T, p and k in a row, and the other controls in a drawer under them. controls.py says which.

import { add, addButton, addDiv } from "../panel/dom.js";
import { addChoice, addSlider } from "./inputs.js";

const PAPER_FIGURES = [1, 2, 3, 4];

/** The descriptions of the controls that belong in a place. */
export function controlsIn(view, place) {
  return view.setup.described.filter((each) => each.place === place);
}

export function renderToolbar(view) {
  const toolbar = addDiv(view.root, "drt-toolbar drt-controls");
  const firstRow = addDiv(toolbar, "drt-row");
  for (const each of controlsIn(view, "toolbar")) addSlider(view, firstRow, each);

  const more = add(toolbar, "button", "drt-button drt-more", { textContent: "More" });
  const drawer = add(toolbar, "div", "drt-drawer", { hidden: true });
  more.ariaExpanded = false;
  more.onclick = () => {
    drawer.hidden = !drawer.hidden;
    more.ariaExpanded = !drawer.hidden;
  };
  const secondRow = addDiv(drawer, "drt-row");
  for (const each of controlsIn(view, "drawer")) addSlider(view, secondRow, each);

  const choices = addDiv(drawer, "drt-choices");
  const places = new Set(view.setup.described.map((each) => each.place));
  for (const place of [null, "toolbar", "drawer", "heading"]) places.delete(place);
  for (const curve of places) {
    const cell = addDiv(choices, "drt-cell");
    for (const each of controlsIn(view, curve)) addChoice(view, cell, each);
  }

  const figures = addDiv(choices, "drt-cell drt-figures", "Fig.");
  for (const number of PAPER_FIGURES) {
    const button = addButton(figures, number, `Show the paper's figure ${number}`, () => {
      view.clock.pause();
      view.kernel.tell("load_figure", number);
    });
    button.ariaLabel = `Fig. ${number}`;
  }
}
