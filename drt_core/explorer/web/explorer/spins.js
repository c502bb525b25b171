// The picture of work/sample.py. It holds every time, so it plays without the kernel.

import { addDiv, addShape, setText } from "../panel/dom.js";

// Lengths are in bonds.
const DOT_WIDTH = 0.78;
const LONG_BOND = 3.1; // such bonds cross a giant cluster, and drawn strongly they would hide it
const MEMORY_SHADES = 20;

/** Draws the clusters in `page`. Returns a function that colours them for one moment of a picture. */
export function renderSpins(page, { width, xy, bonds, bands }, isMemory) {
  const height = Math.max(...xy.map(([, y]) => y)) + 0.7;
  const svg = addShape(page, "svg", {
    class: "drt-sample",
    role: "img",
    "aria-label": `${xy.length} spins, laid out cluster by cluster`,
    viewBox: `-0.6 0 ${width + 1.2} ${height}`,
    preserveAspectRatio: "xMidYMin",
  });
  addBandTints(svg, bands, width, height);
  addBonds(svg, bonds, xy);
  const dots = addShape(svg, "g", { class: "drt-dots", "stroke-width": DOT_WIDTH });
  const means = bands.map(({ name, y }) => {
    const text = addShape(svg, "text", { x: -0.4, y: y + 0.4, "font-size": 0.036 * width });
    addShape(text, "tspan", { class: "drt-band", "data-kind": name }).textContent = name;
    return addShape(text, "tspan", { dx: 0.7 });
  });
  const caption = addDiv(page, "drt-caption");
  const description = addDiv(caption, "");
  addKey(caption, isMemory);

  return (picture, moment) => {
    const { percent } = picture.sample;
    const values = percent[moment];
    setText(description, describe(picture, moment, isMemory));
    paintDots(dots, xy, (site) => colourOf(values?.[site], isMemory));
    bands.forEach(({ sites }, n) => {
      const label = isMemory ? "memory" : "m =";
      setText(means[n], values ? `${label} ${meanText(sites.map((site) => values[site]))}` : "");
    });
  };
}

/** Room behind each kind of cluster for the tint of its step in m(t), which ribbons.js fills in. */
function addBandTints(svg, bands, width, height) {
  const tops = [...bands.map(({ y }) => y - 0.03 * width), height];
  bands.forEach(({ name }, n) => {
    const extent = { x: -width, width: 3 * width, y: tops[n], height: tops[n + 1] - tops[n] };
    addShape(svg, "rect", { "data-kind": name, fill: "none", ...extent });
  });
}

function addBonds(svg, bonds, xy) {
  const isLong = ([i, j]) => Math.hypot(xy[i][0] - xy[j][0], xy[i][1] - xy[j][1]) > LONG_BOND;
  const pathOf = (some) => some.map(([i, j]) => `M${xy[i]}L${xy[j]}`).join("");
  addShape(svg, "path", { class: "drt-bonds drt-long", d: pathOf(bonds.filter(isLong)) });
  addShape(svg, "path", { class: "drt-bonds", d: pathOf(bonds.filter((bond) => !isLong(bond))) });
}

function addKey(caption, isMemory) {
  const key = addDiv(caption, "drt-key");
  if (isMemory) {
    key.append("forgot");
    addDiv(key, "drt-ramp");
    key.append("remembers");
    return;
  }
  for (const direction of ["up", "down"]) {
    addDiv(key, "drt-dot").style.background = `var(--drt-${direction})`;
    key.append(direction);
  }
}

/** One path for each colour, of strokes that have no length but round ends. That is far quicker. */
function paintDots(group, xy, colourOfSite) {
  const paths = new Map();
  xy.forEach((place, site) => {
    const colour = colourOfSite(site);
    paths.set(colour, `${paths.get(colour) ?? ""}M${place}h0.001`);
  });
  group.replaceChildren();
  for (const [colour, d] of paths) addShape(group, "path", { d }).style.stroke = colour;
}

function colourOf(percent, isMemory) {
  if (percent === undefined) return "var(--drt-blank)";
  if (!isMemory) return percent > 0 ? "var(--drt-up)" : "var(--drt-down)";
  const shade = (100 / MEMORY_SHADES) * Math.round((Math.max(percent, 0) * MEMORY_SHADES) / 100);
  return `color-mix(in srgb, var(--drt-memory) ${shade}%, var(--drt-blank))`;
}

function meanText(percents) {
  const mean = percents.reduce((sum, percent) => sum + percent, 0) / (100 * percents.length);
  return mean
    .toFixed(2)
    .replace(/^-(0\.00)/, "$1")
    .replace("-", "−");
}

/** The caption names the settings, since during a drag the picture trails the sliders. */
function describe({ sample: { xy, percent, runs }, partial, caption }, moment, isMemory) {
  if (!runs.length) return `The bonds of ${xy.length} spins: ${caption}`;
  if (!percent[moment]) return partial ? "Simulating…" : "Too slow to simulate this far";
  return `Simulation, ${isMemory ? `${runs[moment]} runs` : `${xy.length} spins`}: ${caption}`;
}
