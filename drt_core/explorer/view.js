// The browser's half of view.py.

const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  toImageButtonOptions: { format: "svg", filename: "figure" },
  doubleClick: "reset",
  showTips: false,
};

async function plotly() {
  if (!globalThis.drtPlotly) {
    await new Promise((loaded) => addEventListener("drt-plotly", loaded, { once: true }));
  }
  return globalThis.drtPlotly;
}

function element(parent, className, text = "") {
  const child = Object.assign(document.createElement("div"), { className, textContent: text });
  return parent.appendChild(child);
}

function same(a, b) {
  if (typeof a === "number") return Math.abs(a - b) <= 1e-12 * Math.abs(a) + 1e-15;
  return JSON.stringify(a) === JSON.stringify(b);
}

function height(layout) {
  const room = innerHeight - 270; // less JupyterLab's bars, a short cell and the status line
  return Math.max(layout.height ?? 400, Math.min(room, layout.meta?.tallest ?? 0));
}

function viewOf(screen) {
  return screen.widget_manager.get_model(screen.get("view"));
}

async function initialize({ model: screen }) {
  (await viewOf(screen)).on("msg:custom", (message, buffers) => {
    if (!message.download || document.hidden) return;
    const href = URL.createObjectURL(new Blob([buffers[0]]));
    Object.assign(document.createElement("a"), { href, download: message.download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  });
}

function renderStatus(model, root) {
  const bar = element(element(root, "drt-track"), "drt-bar");
  const status = element(root, "drt-status");
  const activity = element(status, "drt-activity");
  const lines = element(status, "drt-lines");
  status.setAttribute("role", "status");

  function showLines() {
    lines.replaceChildren();
    for (const [kind, text] of model.get("lines")) element(lines, `drt-${kind}`, text);
  }
  function showActivity() {
    const { text = "", fraction = 0 } = model.get("activity");
    activity.textContent = text;
    bar.style.width = `${100 * fraction}%`;
  }
  model.on("change:lines", showLines);
  model.on("change:activity", showActivity);
  showLines();
  showActivity();
  return () => model.off("change:lines", showLines).off("change:activity", showActivity);
}

async function renderPlot(model, root, plot) {
  const Plotly = await plotly();
  const controls = await Promise.all(
    Object.entries(model.get("watched")).map(async ([name, [id, attribute]]) => {
      return { name, attribute, control: await model.widget_manager.get_model(id) };
    }),
  );
  let positions = null; // of the sliders, for the chart on show
  let painted = null;
  let queue = Promise.resolve();

  function markStale() {
    const agrees = ({ name, attribute, control }) => same(control.get(attribute), positions[name]);
    root.classList.toggle("drt-stale", !positions || !controls.every(agrees));
  }
  async function paint() {
    const [text, width] = [model.get("frame"), plot.clientWidth];
    if (!width || (painted?.text === text && painted.width === width)) return;
    const frame = JSON.parse(text);
    if (!frame) return;
    painted = { text, width };
    positions = null;
    const { data, layout } = frame.chart;
    await Plotly.react(plot, data, { ...layout, width, height: height(layout) }, CONFIG);
    positions = frame.positions;
  }
  // Each paint takes the newest frame, so a backlog costs one repaint.
  function repaint() {
    setTimeout(() => (queue = queue.then(paint).catch(console.error).then(markStale)));
  }

  const resized = new ResizeObserver(repaint);
  resized.observe(plot);
  model.on("change:frame", repaint);
  for (const { attribute, control } of controls) control.on(`change:${attribute}`, markStale);
  return () => {
    resized.disconnect();
    model.off("change:frame", repaint);
    for (const { attribute, control } of controls) control.off(`change:${attribute}`, markStale);
    Plotly.purge(plot);
  };
}

async function render({ model: screen, el }) {
  const model = await viewOf(screen);
  const root = element(el, "drt-view drt-stale");
  const plot = element(root, "drt-plot");
  element(root, "drt-badge", "Updating…");
  const disposeStatus = renderStatus(model, root);
  const ready = renderPlot(model, root, plot);
  model.send({ resend: true });
  return () => ready.then((disposePlot) => disposePlot()).then(disposeStatus);
}

export default { initialize, render };
