// The browser's half of `live`: one plotly figure. Its sliders are those of ipywidgets.

import { addDiv } from "../panel/dom.js";
import { saveFigure } from "../panel/downloads.js";
import { followFrames } from "../panel/frames.js";
import { CONFIG, loadPlotly } from "../panel/plotly.js";
import { showRemark } from "../panel/remark.js";
import { mount, panelAround } from "../panel/view.js";
import { nameHandles, takeTyping } from "./sliders.js";

const DEFAULT_HEIGHT = 400; // pixels
const LEAST_ROW_WIDTH = 640; // pixels; plots that stand side by side scroll rather than shrink more

export function render(widget) {
  return mount(widget, renderPlot);
}

function renderPlot(view) {
  const plot = addDiv(view.root, "drt-plot");
  let last = {};

  async function save() {
    const answer = await view.kernel.askUntilCurrent("figure", view.signal);
    if (answer) await saveFigure(view, answer.figure);
  }
  async function draw(chart) {
    const plotly = await loadPlotly(view.library);
    const width = plot.clientWidth;
    const content = JSON.stringify([chart, width]);
    if (content === last.content) return;
    // plotly keeps the margin that a legend needed at the old width, and any old animation frames.
    if (width !== last.width || last.animated) plotly.purge(plot);
    const click = () =>
      save().catch((error) => showRemark(plot.querySelector(".modebar"), error.message));
    const camera = { name: "Save this figure", icon: plotly.Icons.camera, click };
    const modeBarButtons = [[camera, "zoom2d", "pan2d", "resetScale2d"]];
    const config = last.config ?? { ...CONFIG, doubleClick: "reset", modeBarButtons };
    last = { content, width, config, animated: chart.frames?.length };
    const inRow = chart.layout.xaxis2?.domain?.[0] > 0;
    const size = {
      width: Math.max(width, inRow ? LEAST_ROW_WIDTH : 0),
      height: chart.layout.height ?? DEFAULT_HEIGHT,
    };
    await plotly.react(plot, { ...chart, layout: { ...chart.layout, ...size }, config });
  }

  followFrames(view, "frame", [plot], async (frame) => {
    await draw(frame.chart);
    view.painted(frame);
  });
  view.signal.addEventListener("abort", async () => (await loadPlotly(view.library)).purge(plot));
  panelAround(view.root).then((panel) => {
    takeTyping(panel, view);
    nameHandles(panel, view);
  });
}
