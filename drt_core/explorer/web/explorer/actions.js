// The buttons that pin, reset, download and copy.

import { addButton, addDiv } from "../panel/dom.js";
import { saveFigure, saveFile } from "../panel/downloads.js";
import { showRemark } from "../panel/remark.js";

const SAY_WAITING_AFTER = 400; // milliseconds
const SAY_DONE_FOR = 1500;

/** Returns a function that shows the buttons which a frame has a use for. */
export function renderActions(view, parent) {
  const { kernel } = view;
  const actions = addDiv(parent, "drt-actions");
  addButton(actions, "Pin", "Keep both theories for comparison", async () => {
    // A control's new value can be held back for a moment, and must reach the kernel first.
    await kernel.askUntilCurrent("call", view.signal).catch(console.debug);
    kernel.tell("pin");
  });
  const clearPins = addButton(actions, "Clear pins", "Remove the pinned curves", () =>
    kernel.tell("clear_pins"),
  );
  clearPins.hidden = true;
  addButton(actions, "Reset", "Go back to the opening view", () => {
    view.clock.pause();
    kernel.tell("reset");
  });
  addPatientButton(view, actions, {
    label: "Figure",
    title: "Download the large plot, with its legend and settings",
    question: "figure",
    act: ({ figure }) => saveFigure(view, figure),
  });
  addPatientButton(view, actions, {
    label: "Data",
    title: "Download the curves as .csv and .npz",
    question: "data",
    act: ({ file }) => saveFile("drt-explorer.zip", file),
  });
  addCopyButton(view, actions, "Copy view");
  return ({ pinned }) => {
    if (clearPins.hidden === pinned) clearPins.hidden = !pinned;
  };
}

export function addCopyButton(view, parent, label) {
  addPatientButton(view, parent, {
    label,
    title: "Copy the line of Python that opens this view",
    question: "call",
    act: ({ call }) => copy(call),
  });
}

async function copy(line) {
  try {
    await navigator.clipboard.writeText(line);
    return "Copied";
  } catch {
    // A page served over plain http has no clipboard, and a browser may refuse one after a wait.
    prompt("Copy this line:", line);
  }
}

/**
 * A button that acts only once the kernel has the answer for the present settings. A second click
 * gives up the wait. `act` may return a word for the button to show when it is done.
 */
function addPatientButton(view, parent, { label, title, question, act }) {
  let waiting = null;
  let timer;

  function say(text, delay = 0) {
    clearTimeout(timer);
    timer = setTimeout(() => {
      button.textContent = text;
    }, delay);
  }
  function stopWaiting() {
    waiting.abort();
    waiting = null;
    button.classList.remove("drt-waiting");
    say(label);
  }
  async function press() {
    if (waiting) return stopWaiting();
    const wait = new AbortController();
    waiting = wait;
    button.classList.add("drt-waiting");
    say("Waiting…", SAY_WAITING_AFTER);
    try {
      const signal = AbortSignal.any([wait.signal, view.signal]);
      const answer = await view.kernel.askUntilCurrent(question, signal);
      if (!answer) return;
      stopWaiting();
      const word = await act(answer);
      if (!word) return;
      button.textContent = word;
      say(label, SAY_DONE_FOR);
    } catch (error) {
      if (waiting === wait) stopWaiting();
      showRemark(button, error.message);
    }
  }
  const button = addButton(parent, label, title, press);
}
