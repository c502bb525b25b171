// plotly.js, as installed with the kernel's plotly.

export const CONFIG = { displaylogo: false, showTips: false };

async function unpack(compressed) {
  const stream = new Blob([compressed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = await new Response(stream).blob();
  // The script is written for CommonJS, so it is given a `module` to fill.
  const before = "const module = { exports: {} }, define = undefined;\n";
  const after = ";\nexport default module.exports;";
  const address = URL.createObjectURL(
    new Blob([before, script, after], { type: "text/javascript" }),
  );
  const loaded = await import(address);
  URL.revokeObjectURL(address);
  return loaded.default;
}

/** Resolves to plotly.js, which is loaded once for the whole page. */
export function loadPlotly(library) {
  globalThis.drtPlotly ??= unpack(library.get("plotly"));
  return globalThis.drtPlotly;
}
