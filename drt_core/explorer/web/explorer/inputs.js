// Plain HTML inputs, each tied to one of the controls of controls.py.

import { add, addDiv } from "../panel/dom.js";
import { showRemark } from "../panel/remark.js";
import { roundedPosition, scaleOf } from "./scales.js";

const ARROW_STEP = 0.01; // of a slider whose track is logarithmic, and so has no step of its own
const ARROWS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 };

/**
 * A box for a number. `read` turns typed text into a position and perhaps a remark, `set` moves
 * the control there, and `text` gives the control's value as the box is to show it.
 */
export function addNumberBox(parent, className, label, { read, set, text }) {
  const properties = { ariaLabel: label, inputMode: "decimal", autocomplete: "off" };
  const box = add(parent, "input", className, properties);
  function take() {
    if (box.value === text()) return;
    const { position, remark } = read(box.value.trim());
    if (position !== null) set(position);
    showRemark(box, remark);
    box.value = text();
  }
  box.onfocus = () => box.select();
  box.onchange = take;
  box.onkeydown = (event) => {
    if (event.key !== "Enter" || event.shiftKey) return;
    event.preventDefault();
    take();
    box.select(); // ready for the next number
  };
  return box;
}

export function addSlider({ controls, hand }, parent, { name, word, tooltip }) {
  const control = controls[name];
  const scale = scaleOf(control);
  const label = `${word} ${control.symbol}`;
  const cell = addDiv(parent, "drt-cell drt-slider");
  cell.title = tooltip;
  cell.dataset.name = name;
  add(cell, "span", "drt-word", { textContent: word });
  add(cell, "b", "", { textContent: control.symbol });
  const slider = add(cell, "input", "", { type: "range", ...scale.track, ariaLabel: label });
  const typing = { read: scale.read, set: control.set, text: () => scale.write(control.get()) };
  const box = addNumberBox(cell, "drt-number", `${label}, as a number`, typing);
  let inHand = false;

  function showText(position) {
    const text = scale.write(position);
    if (box.value === text && slider.ariaValueText === text) return;
    box.value = text;
    slider.ariaValueText = text;
  }
  function show() {
    if (inHand && hand.held) return; // the hand is ahead of the control
    slider.value = scale.placeOf(control.get());
    showText(control.get());
  }

  slider.onpointerdown = () => {
    inHand = true;
    hand.grab();
  };
  slider.onpointerup = () => {
    inHand = false;
  };
  slider.oninput = () => {
    const position = scale.positionAt(Number(slider.value));
    if (scale.write(position) === slider.ariaValueText) return; // a move within one step
    showText(position);
    hand.move(() => control.set(position));
  };
  slider.onkeydown = (event) => {
    if (event.repeat) hand.grab();
    if (scale.track.step !== "any" || !ARROWS[event.key]) return;
    event.preventDefault();
    control.set(roundedPosition(control.range, control.get() + ARROWS[event.key] * ARROW_STEP));
  };
  control.onChange(show);
  show();
}

/** A checkbox, or a menu of the control's options or of its whole numbers. */
export function addChoice({ controls }, parent, { name, tooltip }) {
  const control = controls[name];
  const label = add(parent, "label", "drt-choice", { title: tooltip, textContent: control.symbol });
  label.dataset.name = name;
  const show =
    typeof control.get() === "boolean" ? addCheckbox(label, control) : addMenu(label, control);
  control.onChange(show);
  show();
}

function addCheckbox(label, control) {
  const box = add(label, "input", "", { type: "checkbox" });
  label.prepend(box);
  box.onchange = () => control.set(box.checked);
  return () => {
    box.checked = control.get();
  };
}

function addMenu(label, control) {
  const { low = 0, high } = control.range;
  const labels = control.labels ?? Array.from({ length: high - low + 1 }, (_, n) => low + n);
  const menu = add(label, "select");
  for (const textContent of labels) add(menu, "option", "", { textContent });
  menu.onchange = () => control.set(low + menu.selectedIndex);
  return () => {
    menu.selectedIndex = control.get() - low;
  };
}
