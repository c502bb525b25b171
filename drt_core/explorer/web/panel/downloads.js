// What can be taken away from a panel: files, and the picture that a saved notebook keeps.

import { loadPlotly } from "./plotly.js";
import { replaceOutput } from "./private-names.js";

const STORE_AFTER = 1500; // milliseconds without a new frame, before the picture is renewed
const KEEP_FILE_FOR = 60000; // milliseconds, in which the browser starts to save it

export function saveFile(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_FILE_FOR);
}

export async function saveFigure(view, figure) {
  const { width, height } = figure.layout;
  const plotly = await loadPlotly(view.library);
  await plotly.downloadImage(figure, { format: "svg", filename: "figure", width, height });
}

/** Renews the picture of panel/stored_picture.py whenever the plot has come to rest. */
export function keepStoredPicture(view) {
  const { model, setup, kernel } = view;
  let timer;
  let stored;

  async function store() {
    if (view.signal.aborted || view.root.matches(".drt-held, .drt-pending")) return;
    const answer = await kernel.ask("figure");
    if (!answer) return storeLater();
    const { figure, call = "" } = answer;
    const content = JSON.stringify([figure, call]);
    if (content === stored) return;
    stored = content;
    const { width, height } = figure.layout;
    const plotly = await loadPlotly(view.library);
    const picture = await plotly.toImage(figure, { format: "png", width, height });
    const html = await kernel.ask("store_picture", picture, call);
    await replaceOutput(view.screen, setup.stored_picture, html);
  }
  function storeLater() {
    clearTimeout(timer);
    // If there is no kernel or no finished plot, the last picture stays.
    timer = setTimeout(() => store().catch(console.debug), STORE_AFTER);
  }
  view.listen(model, "change:frame", storeLater);
  view.root.addEventListener("pointerup", storeLater);
  storeLater();
}
