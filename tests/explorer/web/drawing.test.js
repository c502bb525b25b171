import assert from "node:assert/strict";
import test from "node:test";
import { dashesOf } from "../../../drt_core/explorer/web/explorer/canvas.js";
import { Area } from "../../../drt_core/explorer/web/explorer/geometry.js";
import { roundedEnds } from "../../../drt_core/explorer/web/explorer/pointer.js";
import { scaleOf } from "../../../drt_core/explorer/web/explorer/scales.js";
import { onDarkPaper } from "../../../drt_core/explorer/web/panel/theme.js";

test("values and pixels translate into each other, on a log axis too", () => {
  const layout = {
    xaxis: { type: "log", range: [-2, 6] },
    yaxis: { type: "linear", range: [-1, 1] },
    margin: { l: 50, r: 10, t: 5, b: 15 },
  };
  const area = new Area(layout, 460, 220);
  assert.deepEqual([area.across(100), area.down(0.5)], [250, 55]);
  assert.deepEqual(area.valuesAt(250, 55), [100, 0.5]);
  assert.ok(area.holds(450, 5) && !area.holds(49, 100) && !area.holds(100, 206));
});

test("the ends of a deep zoom stay apart", () => {
  assert.deepEqual(roundedEnds({ range: [0.1234567, 98.76543] }), [0.12346, 98.765]);
  const [low, high] = roundedEnds({ range: [-0.52000012, -0.52000011] });
  assert.ok(low < high);
});

test("a drag of T gives two decimals, within the range", () => {
  const scale = scaleOf({ range: { low: 0.2, high: 5, log: true } });
  assert.equal(scale.positionAt(scale.placeOf(0.41234)), 0.41);
  assert.equal(scale.positionAt(scale.track.max + 1), 5);
});

test("dashes are those of plotly's lines", () => {
  const dashes = [{ dash: "13px,2px" }, { dash: "dot" }, {}].map(dashesOf);
  assert.deepEqual(dashes, [[13, 2], [3, 3], []]);
});

test("in a dark theme paper turns dark, ink light, and blue stays blue", () => {
  const turned = (colour) =>
    onDarkPaper(colour)
      .match(/[\d.]+/g)
      .map(Number);
  assert.deepEqual(turned([255, 255, 255]), [18, 18, 18, 1]);
  assert.ok(turned([34, 34, 34])[0] > 200);
  const [red, green, blue, alpha] = turned([0, 114, 178, 0.4]);
  assert.ok(red < green && green < blue && alpha === 0.4);
});
