// What the sliders of ipywidgets lack.

import { readoutText, SLIDER } from "../panel/private-names.js";
import { showRemark } from "../panel/remark.js";
import { typedInList, typedOnSteps } from "../panel/typing.js";

function elementOf(control) {
  return `.drt-${control.model.model_id}`;
}

function textOf(control) {
  return control.labels?.[control.get()] ?? readoutText(control.model, control.get());
}

/**
 * ipywidgets lets one type beside a slider over a list, but ignores it. It also drops what was
 * typed when the focus leaves, and cannot read its own minus sign.
 */
export function takeTyping(panel, { controls, signal }) {
  let textAtFocus = "";

  function take(event) {
    const readout = event.target;
    const isDone = event.type === "blur" || event.key === "Enter";
    if (!readout.matches(SLIDER.readout) || !isDone) return;
    const control = Object.values(controls).find((each) => readout.closest(elementOf(each)));
    if (!control || Array.isArray(control.get())) return; // a slider with two handles
    const text = readout.textContent.trim();
    if (text !== textAtFocus) {
      const { labels, range } = control;
      const { position, remark } = labels ? typedInList(text, labels) : typedOnSteps(text, range);
      if (position !== null) control.set(position);
      showRemark(readout, remark);
      readout.textContent = textOf(control);
      textAtFocus = readout.textContent;
    }
    if (event.type === "keydown") event.preventDefault();
    event.stopPropagation();
  }
  function begin({ target }) {
    if (!target.matches(SLIDER.readout)) return;
    textAtFocus = target.textContent.trim();
    getSelection().selectAllChildren(target);
  }

  for (const type of ["keydown", "blur"]) {
    panel.addEventListener(type, take, { capture: true, signal });
  }
  for (const type of ["focusin", "click"]) panel.addEventListener(type, begin, { signal });
}

/** For screen readers. ipywidgets gives a handle no name, and as its value an index or a logarithm. */
export function nameHandles(panel, { controls, signal }) {
  function name() {
    for (const control of Object.values(controls)) {
      const slider = panel.querySelector(elementOf(control));
      for (const handle of slider?.querySelectorAll(SLIDER.handle) ?? []) {
        handle.ariaLabel = control.symbol;
        handle.ariaValueText = slider.querySelector(SLIDER.readout)?.textContent;
      }
    }
  }
  for (const control of Object.values(controls)) control.onChange(() => setTimeout(name));
  panel.addEventListener("focusin", name, { signal });
  name();
}
