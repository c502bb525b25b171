// One place on the panel where a plot is shown: by plotly at rest, and on a canvas during a drag.

import { add, addDiv } from "../panel/dom.js";
import { CONFIG, loadPlotly } from "../panel/plotly.js";
import { paintChart } from "./canvas.js";
import { Area } from "./geometry.js";

const PLOTLY_CONFIG = { ...CONFIG, displayModeBar: false, doubleClick: false };

export class PlotBox {
  /** The plot on show, as drawing/frame.py packs it. */
  plot = null;
  /** Where its axes lie. */
  area = null;
  #view;
  #canvas;
  #cursor;
  #onPlotly = ""; // what plotly last drew, as text
  #onCanvas = ""; // the same for the canvas

  constructor(view, parent) {
    this.#view = view;
    this.element = addDiv(parent, "drt-holder");
    this.element.box = this; // for tools/browser.py
    this.plotlyDiv = addDiv(this.element, "drt-plot");
    this.#canvas = add(this.element, "canvas", "drt-quick", { hidden: true });
    this.#cursor = add(this.element, "div", "drt-cursor", { hidden: true });
    for (const control of Object.values(view.controls)) control.onChange(() => this.#placeCursor());
    view.signal.addEventListener("abort", async () => {
      (await loadPlotly(view.library)).purge(this.plotlyDiv);
    });
  }

  /** The size of the box. Reading it for all boxes before painting any saves laying out the page. */
  measure() {
    return [this.element.clientWidth, this.element.clientHeight];
  }

  async show(plot, [width, height], quickly) {
    if (!width || !height) return;
    this.plot = plot;
    this.area = new Area(plot.chart.layout, width, height);
    this.#placeCursor();
    const content = JSON.stringify([plot.chart, width, height]);
    if (quickly && content !== this.#onPlotly) {
      if (content !== this.#onCanvas) {
        paintChart(this.#canvas, plot.chart, this.area, width, height);
      }
      this.#onCanvas = content;
    } else if (content !== this.#onPlotly) {
      const plotly = await loadPlotly(this.#view.library);
      // plotly writes into what it is given, so it gets a copy.
      const [{ data, layout }] = JSON.parse(content);
      await plotly.react(this.plotlyDiv, data, { ...layout, width, height }, PLOTLY_CONFIG);
      this.#onPlotly = content;
    }
    this.#canvas.hidden = content === this.#onPlotly;
  }

  /** Has plotly draw the next plot even if it is unchanged, which undoes a zoom of its own. */
  forget() {
    this.#onPlotly = "";
  }

  /** The pixel of the box at which a pointer event took place. */
  pixelOf({ clientX, clientY }) {
    const corner = this.element.getBoundingClientRect();
    return [clientX - corner.left, clientY - corner.top];
  }

  /** The pixel of the dot or ring, or of the top of the upright line; null if there is none. */
  cursorPixel() {
    const { area, plot } = this;
    const { controls } = this.#view;
    if (plot.sets.length === 2) {
      const [x, y] = plot.sets.map((name) => controls[name].get());
      return [area.across(x), area.down(y)];
    }
    if (!plot.cursor) return null;
    const moment = controls.moment.get();
    const { x, y } = plot.cursor;
    return [area.across(x[moment]), y ? area.down(y[moment]) : area.top];
  }

  /** The cursor lies over the plot, so it follows the controls without a repaint or a kernel. */
  #placeCursor() {
    if (!this.plot) return;
    const pixel = this.cursorPixel();
    const hidden = !pixel || !this.area.holds(...pixel);
    if (this.#cursor.hidden !== hidden) this.#cursor.hidden = hidden;
    if (hidden) return;
    const kind = this.plot.sets.length === 2 ? "dot" : this.plot.cursor.y ? "ring" : "line";
    if (this.#cursor.dataset.kind !== kind) this.#cursor.dataset.kind = kind;
    this.#cursor.style.translate = `${pixel[0]}px ${pixel[1]}px`;
    this.#cursor.style.height = kind === "line" ? `${this.area.height}px` : "";
  }
}
