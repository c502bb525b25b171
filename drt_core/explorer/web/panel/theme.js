// Charts are drawn for white paper. In a dark theme their colours are turned here.

import { clamp } from "./numbers.js";
import { THEME_ATTRIBUTES, themeIsDark } from "./private-names.js";

const DARK_PAPER = 0.07; // the luma of JupyterLab's dark background
const PALE = 0.25; // a colour whose channels differ by less is a grey or a tint
const LEAST_LUMA = 0.52; // of a strong colour on dark paper

let pen; // a canvas context, which can read any CSS colour

function channelsOf(colour) {
  pen ??= document.createElement("canvas").getContext("2d");
  pen.fillStyle = "#000";
  pen.fillStyle = colour;
  const text = pen.fillStyle; // which is now #rrggbb or rgba(r, g, b, a)
  if (text.startsWith("#")) return text.match(/\w\w/g).map((hex) => Number.parseInt(hex, 16));
  return text.match(/[\d.]+/g).map(Number);
}

function lumaOf([red, green, blue]) {
  return (0.3 * red + 0.59 * green + 0.11 * blue) / 255;
}

/** Greys and tints swap light for dark. Strong colours keep their hue, and are lit enough to see. */
export function onDarkPaper([red, green, blue, alpha = 1]) {
  const shares = [red / 255, green / 255, blue / 255];
  const luma = lumaOf([red, green, blue]);
  const pale = Math.max(...shares) - Math.min(...shares) < PALE;
  const lift = Math.max(0, (LEAST_LUMA - luma) / (1 - luma));
  const turned = shares.map((share) =>
    pale ? DARK_PAPER + 0.88 * (1 - luma) + 0.8 * (share - luma) : share + lift * (1 - share),
  );
  return `rgba(${turned.map((share) => Math.round(255 * clamp(share, 0, 1)))},${alpha})`;
}

function darkened(value, isColour = false) {
  if (typeof value === "string") return isColour ? onDarkPaper(channelsOf(value)) : value;
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((each) => darkened(each, isColour));
  const entries = Object.entries(value);
  return Object.fromEntries(
    entries.map(([key, each]) => [key, darkened(each, /colou?r(way)?$/.test(key))]),
  );
}

/** The frame in the colours of the page's theme. A user's own dark figure is left as it is. */
export function themed(frame) {
  if (!frame || !themeIsDark()) return frame;
  const layout = frame.chart?.layout;
  const paper = layout?.paper_bgcolor ?? layout?.template?.layout?.paper_bgcolor ?? "white";
  return lumaOf(channelsOf(paper)) < 0.5 ? frame : darkened(frame);
}

export function onThemeChange(changed, signal) {
  // JupyterLab hides the page until the next frame, and a hidden plot is not drawn.
  const observer = new MutationObserver(() => requestAnimationFrame(changed));
  observer.observe(document.body, { attributeFilter: THEME_ATTRIBUTES });
  signal.addEventListener("abort", () => observer.disconnect());
}
