// The explorer: its layout, and how each frame from the kernel is painted.

import { addDiv, addShape, onResize, setText } from "../panel/dom.js";
import { followFrames } from "../panel/frames.js";
import { mount } from "../panel/view.js";
import { renderActions } from "./actions.js";
import { renderClock } from "./clock.js";
import { Hand } from "./hand.js";
import { renderLegend } from "./legend.js";
import { renderCard, renderLarge } from "./plots.js";
import { drawRibbons } from "./ribbons.js";
import { renderSide } from "./side.js";
import { renderToolbar } from "./toolbar.js";

/**
 * What drawing/frame.py and app.py send.
 *
 * @typedef {object} Frame
 * @property {Object<string, Plot>} plots By their names in `main=`.
 * @property {string} main The name of the large one.
 * @property {string} tab What the side pane shows. For "python", there are a `call` and a `code`.
 * @property {object} positions Of the controls, for which all this was drawn.
 * @property {string} caption The same in words.
 * @property {object[]} legend
 * @property {number[]} marks The time at each position of the time slider.
 * @property {object[]} steps Of m(t), as in work/steps.py.
 * @property {string[][]} lines Of the status, each with its kind.
 * @property {string} hint To lie over the large plot.
 * @property {boolean} preview Whether a rough curve stands in for a theory.
 * @property {boolean} final Whether no more curves are to come.
 * @property {boolean} pinned
 * @property {boolean} zoomed
 *
 * @typedef {object} Plot As in drawing/plane.py: a `title`, a `chart`, a `cursor` and what it `sets`.
 */

const NARROW = 660; // pixels; in less, the parts go one under the other
const FOLDED_KINDS = ["note", "info"];

export function render(widget) {
  return mount(widget, renderExplorer, FOLDED_KINDS);
}

/** Adds to the view a `hand` (hand.js) and a `clock` (clock.js), which several parts share. */
function renderExplorer(view) {
  const { root, controls } = view;
  view.hand = new Hand(view);
  renderToolbar(view);
  const legendRow = addDiv(root, "drt-legend-row");
  const showActions = renderActions(view, legendRow);
  const showLegend = renderLegend(view, legendRow);
  const mainPane = addDiv(root, "drt-main");
  const large = renderLarge(view, mainPane, () => repaint());
  view.clock = renderClock(view, mainPane);
  const ribbons = addShape(mainPane, "svg", { class: "drt-ribbons" });
  const side = renderSide(view, tieSpinsToSteps);
  const row = addDiv(root, "drt-cards");
  const cards = controls.main.labels.map((name) => renderCard(view, row, name));
  let shown = null;

  function tieSpinsToSteps() {
    if (shown)
      drawRibbons(ribbons, shown.main === "m" ? large.box : null, side.element, shown.steps);
  }

  /** The Histograms tab takes their card out of the row, which leaves more room for E(t). */
  function placeCards({ main, tab }) {
    if (main === shown?.main && tab === shown?.tab) return;
    for (const card of cards) {
      const inTab = card.name === "P" && tab === "histograms";
      card.element.hidden = card.name === main && !inTab;
      (inTab ? side.histogramPage : row).append(card.element);
    }
  }

  async function paint(frame) {
    placeCards(frame);
    side.show(frame);
    const drawn = cards.filter((card) => frame.plots[card.name] && !card.element.hidden);
    const boxes = [[large.box, frame.main], ...drawn.map((card) => [card.box, card.name])];
    const sizes = boxes.map(([box]) => box.measure());
    const quickly = view.hand.held || frame.preview;
    await Promise.all(
      boxes.map(([box, name], n) => box.show(frame.plots[name], sizes[n], quickly)),
    );

    shown = frame;
    tieSpinsToSteps();
    large.afterPaint();
    large.show(frame);
    for (const card of drawn) setText(card.title, frame.plots[card.name].title);
    showLegend(frame.legend);
    showActions(frame);
    view.clock.setMarks(frame.marks);
    view.painted(frame);
  }

  const repaint = followFrames(view, "frame", [large.box.element, row], paint);
  view.hand.onRelease = repaint;
  const fit = () => root.classList.toggle("drt-narrow", root.clientWidth < NARROW);
  onResize(root, () => requestAnimationFrame(fit), view.signal);
}
