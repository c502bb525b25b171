// The pane beside the large plot. Its tabs show the spins, their memory, the histograms or the code.

import { standAt } from "../panel/controls.js";
import { add, addDiv, setText } from "../panel/dom.js";
import { followFrames } from "../panel/frames.js";
import { markWhileBehind } from "../panel/lag.js";
import { addCopyButton } from "./actions.js";
import { renderSpins } from "./spins.js";

const PICTURE_TABS = ["spins", "memory"];

/** `pictureChanged` is called after each new picture. */
export function renderSide(view, pictureChanged) {
  const { tab } = view.controls;
  const element = addDiv(view.root, "drt-side");
  renderTabs(element, tab);
  const stage = addDiv(element, "drt-stage");
  const picturePage = addDiv(stage, "drt-page drt-picture");
  const histogramPage = add(stage, "div", "drt-page", { hidden: true });
  const codePage = add(stage, "div", "drt-page", { hidden: true });
  renderPicture(view, picturePage, pictureChanged);

  const callLine = addDiv(codePage, "drt-call");
  const call = add(callLine, "code");
  addCopyButton(view, callLine, "Copy");
  const code = add(codePage, "pre", "drt-code");

  function show(frame) {
    const pages = { histograms: histogramPage, python: codePage };
    for (const page of stage.children) {
      const hidden = page !== (pages[frame.tab] ?? picturePage);
      if (page.hidden !== hidden) page.hidden = hidden;
    }
    setText(call, frame.call ?? "");
    setText(code, frame.code ?? "");
  }
  return { element, histogramPage, show };
}

function renderTabs(parent, tab) {
  const tabs = addDiv(parent, "drt-tabs");
  const buttons = tab.labels.map((textContent, n) =>
    add(tabs, "button", "", { textContent, onclick: () => tab.set(n) }),
  );
  function show() {
    buttons.forEach((button, n) => {
      button.ariaPressed = n === tab.get();
    });
  }
  tab.onChange(show);
  show();
}

function renderPicture(view, page, pictureChanged) {
  const { tab, moment } = view.controls;
  const markCurrent = markWhileBehind(view, page, "drt-behind");
  let picture = null;
  let clusters = "";
  let colour = null;

  function isCurrent() {
    const chosen = tab.labels[tab.get()].toLowerCase();
    if (!PICTURE_TABS.includes(chosen)) return true; // no picture is wanted
    return picture?.tab === chosen && standAt(view.controls, picture.positions, view.setup.watched);
  }

  followFrames(view, "picture", [view.root], (next) => {
    picture = next;
    // While only T moves, the clusters stay and just their colours change.
    const needed = JSON.stringify([picture.tab, picture.sample.bonds]);
    if (needed !== clusters) {
      clusters = needed;
      page.replaceChildren();
      colour = renderSpins(page, picture.sample, picture.tab === "memory");
    }
    colour(picture, moment.get());
    page.classList.toggle("drt-partial", picture.partial);
    markCurrent(isCurrent);
    pictureChanged();
  });
  markCurrent(isCurrent);
  moment.onChange(() => colour?.(picture, moment.get()));
}
