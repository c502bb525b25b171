// What every panel sets up: its connection, its controls, its status line and its clean-up.

import { Connection } from "./connection.js";
import { controlsOf, standAt } from "./controls.js";
import { add, addDiv } from "./dom.js";
import { keepStoredPicture } from "./downloads.js";
import { markWhileBehind } from "./lag.js";
import { outputHolding } from "./private-names.js";
import { renderStatus } from "./status.js";
import { watchKernel } from "./watchdog.js";

/**
 * The state that the modules of one panel share.
 *
 * @typedef {object} View
 * @property {object} model The model of `View` in panel/view.py, which holds the frames.
 * @property {object} setup What never changes, from the same class.
 * @property {object} library The model that holds plotly.js.
 * @property {object} screen The model of the widget that is displayed.
 * @property {HTMLElement} root
 * @property {Object<string, object>} controls By name: see controls.js.
 * @property {Connection} kernel
 * @property {object} status See status.js.
 * @property {AbortSignal} signal Aborts when the panel leaves the page.
 * @property {function} listen Listens to a model's events until then.
 * @property {function} painted To be called with each frame, once it is on the screen.
 */

/**
 * Builds a panel, in which `renderBody(view)` draws all but the status line.
 * Returns the function that takes it down.
 */
export async function mount({ model, library, el }, renderBody, foldedKinds = []) {
  const life = new AbortController();
  const { signal } = life;
  function listen(source, event, heard) {
    source.on(event, heard);
    signal.addEventListener("abort", () => source.off(event, heard));
  }
  const setup = model.get("setup");
  const controls = await controlsOf(model, listen);
  const screen = await model.widget_manager.get_model(setup.screen);
  const root = addDiv(el, "drt-view");
  const view = { model, setup, library, screen, root, controls, signal, listen };
  view.status = renderStatus(view, foldedKinds);
  view.kernel = new Connection(model, controls, listen, view.status.showFailure);
  view.painted = trackFrames(view);

  renderBody(view);
  addDiv(root, "drt-badge");
  root.append(view.status.footer);
  hideStoredPicture(view);
  keepStoredPicture(view);
  watchKernel(view);
  panelAround(root).then((panel) => keepKeys(panel, signal));

  view.kernel.tell("shown");
  view.kernel.tell("resend"); // a page that has just been reloaded can have missed a frame
  addEventListener("pagehide", () => view.kernel.tell("removed"), { signal });
  return () => {
    life.abort();
    view.kernel.tell("removed");
  };
}

/** Resolves to the panel around an element, which ipywidgets may not have put there yet. */
export function panelAround(element) {
  return new Promise((resolve) => {
    const observer = new ResizeObserver(() => {
      const panel = element.closest(".drt-panel");
      if (!panel) return;
      observer.disconnect();
      resolve(panel);
    });
    observer.observe(element);
  });
}

/**
 * The root is "drt-stale" while its curves belong to other settings, and "drt-pending" while
 * anything at all is still to come.
 */
function trackFrames(view) {
  const { root, controls, setup } = view;
  const markStale = markWhileBehind(view, root, "drt-stale");
  let shown = null;
  function markPending() {
    const done = shown && shown.final !== false && standAt(controls, shown.positions);
    root.classList.toggle("drt-pending", !done);
  }
  for (const control of Object.values(controls)) control.onChange(markPending);
  markPending();
  return (frame) => {
    shown = frame;
    markStale(() => standAt(controls, frame.positions, setup.watched));
    markPending();
    view.status.showLines(frame.lines);
  };
}

function hideStoredPicture({ root, setup }) {
  const picture = `.${setup.stored_picture}`;
  add(root, "style").textContent = `${picture}, ${outputHolding(picture)} { display: none; }`;
}

/** Jupyter would take a plain key for a command. Shift+Enter, Ctrl+S and Escape stay its own. */
function keepKeys(panel, signal) {
  function keep(event) {
    const { key, ctrlKey, metaKey, altKey, shiftKey } = event;
    const forJupyter =
      ctrlKey || metaKey || altKey || key === "Escape" || (key === "Enter" && shiftKey);
    if (!forJupyter) event.stopPropagation();
  }
  panel.addEventListener("keydown", keep, { signal });
}
