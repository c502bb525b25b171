// Tints each group of spins like its step in m(t), and joins the two by a ribbon.

import { addShape } from "../panel/dom.js";
import { clamp } from "../panel/numbers.js";

/** `box` is the large plot if that shows m(t), and otherwise null. */
export function drawRibbons(ribbons, box, side, steps) {
  const stepOf = (part) => steps.find(({ kinds }) => kinds.includes(part.dataset.kind));
  const groups = [...side.querySelectorAll(".drt-page:not([hidden]) rect[data-kind]")];
  const shapes = box && groups.length ? ribbonShapes(ribbons, box, groups, steps, stepOf) : [];

  for (const name of side.querySelectorAll(".drt-band"))
    name.style.fill = stepOf(name)?.colour ?? "";
  for (const group of groups) {
    const colour = stepOf(group)?.colour ?? "none";
    if (group.getAttribute("fill") !== colour) group.setAttribute("fill", colour);
  }
  ribbons.replaceChildren();
  for (const attributes of shapes) addShape(ribbons, "path", attributes);
}

function ribbonShapes(ribbons, { area, element }, groups, steps, stepOf) {
  const gap = ribbons.getBoundingClientRect();
  const plot = element.getBoundingClientRect();
  if (!area || !gap.width) return []; // in a narrow window the spins are under the plot
  const right = gap.width;
  const middle = right / 2;
  const heightOf = (m) => plot.top - gap.top + clamp(area.down(m), area.top, area.bottom);

  return steps.flatMap((step) => {
    const tinted = groups.filter((group) => stepOf(group) === step);
    const [top, bottom] = [heightOf(step.before), heightOf(step.after)].sort((a, b) => a - b);
    if (!tinted.length || top === bottom) return [];
    const from = tinted[0].getBoundingClientRect().top - gap.top;
    const to = tinted.at(-1).getBoundingClientRect().bottom - gap.top;
    const upper = `M0,${top}C${middle},${top} ${middle},${from} ${right},${from}`;
    const lower = `V${to}C${middle},${to} ${middle},${bottom} 0,${bottom}Z`;
    return [{ d: upper + lower, fill: step.colour }];
  });
}
