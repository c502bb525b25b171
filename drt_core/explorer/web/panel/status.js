// The foot of a panel: the progress bar, errors, and the kernel's sentences.

import { add, addDiv, setText } from "./dom.js";

const STOPPED = "Stopped. Change a setting to go on.";

/** Lines of the kinds in `foldedKinds` are folded away behind a button. */
export function renderStatus(view, foldedKinds) {
  const { model, root, listen, setup } = view;
  const footer = addDiv(root, "drt-footer");
  const bar = addDiv(addDiv(footer, "drt-track"), "drt-bar");
  const status = addDiv(footer, "drt-status");
  const kernelLine = add(status, "div", "drt-kernel", { role: "alert" });
  const failure = add(status, "div", "drt-failure", { role: "alert" });
  const aside = addDiv(status, "drt-aside");
  const activity = add(aside, "span", "drt-activity");
  const stop = add(aside, "button", "drt-stop", { textContent: "Stop", hidden: true });
  const fold = add(aside, "button", "drt-fold", { hidden: true, ariaExpanded: false });
  const lines = add(status, "div", "drt-lines", { role: "status" });
  const printed = add(status, "pre", "drt-printed");
  const folded = add(footer, "div", "drt-lines drt-folded", { hidden: true });

  stop.onclick = () => view.kernel.tell("stop");
  fold.onclick = () => {
    folded.hidden = !folded.hidden;
    fold.ariaExpanded = !folded.hidden;
  };

  function showLines(all) {
    const minor = all.filter(([kind]) => foldedKinds.includes(kind));
    const major = all.filter((line) => !minor.includes(line));
    fill(lines, major);
    fill(folded, minor);
    const notes = minor.filter(([kind]) => kind === "note").length;
    fold.hidden = !minor.length;
    setText(fold, notes ? `${notes} note${notes > 1 ? "s" : ""}` : "Details");
    fold.classList.toggle("drt-noted", notes > 0);
  }
  function showActivity() {
    const { text = "", fraction = 0, compiling = false } = model.get("activity");
    const paused = model.get("paused");
    setText(activity, paused ? STOPPED : text);
    stop.hidden = paused || compiling || !text;
    bar.style.width = `${100 * fraction}%`;
    root.classList.toggle("drt-compiling", compiling);
    root.classList.toggle("drt-paused", paused);
  }
  function showFailure(text) {
    setText(failure, text);
    root.classList.toggle("drt-failed", Boolean(text));
  }
  function showPaintError(error) {
    reportError(error);
    showFailure(`The plot could not be drawn (${error}). Reload the page, ${setup.how_to_start}.`);
  }
  function showAll() {
    showActivity();
    showFailure(model.get("failure"));
    setText(printed, model.get("printed"));
  }

  listen(model, "change:activity change:paused", showActivity);
  listen(model, "change:failure change:printed", showAll);
  showAll();
  return { footer, kernelLine, showLines, showFailure, showPaintError };
}

/** Makes the children of `box` show these lines, and touches only those that differ. */
function fill(box, lines) {
  while (box.children.length > lines.length) box.lastChild.remove();
  lines.forEach(([kind, text], n) => {
    const line = box.children[n] ?? addDiv(box, "");
    if (line.className !== `drt-${kind}`) line.className = `drt-${kind}`;
    setText(line, text);
  });
}
