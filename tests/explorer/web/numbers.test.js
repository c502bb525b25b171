import assert from "node:assert/strict";
import test from "node:test";
import {
  nearestIndex,
  numberIn,
  numberText,
  same,
  timeText,
} from "../../../drt_core/explorer/web/panel/numbers.js";
import {
  typedInList,
  typedInRange,
  typedOnSteps,
} from "../../../drt_core/explorer/web/panel/typing.js";

test("numbers are read as people type them", () => {
  for (const text of ["1e4", "10^4", "10**4", "10⁴", "1×10⁴", "10,000", "10 000", "10_000"]) {
    assert.equal(numberIn(text), 10000, text);
  }
  assert.deepEqual(["0,5", "0,333", "−0.4", "10⁻³"].map(numberIn), [0.5, 0.333, -0.4, 0.001]);
  for (const text of ["", " ", "auto", "1..2"]) assert.ok(Number.isNaN(numberIn(text)), text);
});

test("a number is written with all the digits that it has", () => {
  const texts = [0.3, 0.333, 0.35000000000000003, -0.4].map((number) => numberText(number, 2));
  assert.deepEqual(texts, ["0.30", "0.333", "0.35", "−0.40"]);
});

test("times are written briefly", () => {
  const texts = [0, 0.01585, 398.1, 3981.07, 15849, 1e6].map(timeText);
  assert.deepEqual(texts, ["0", "0.0158", "398", "3981", "1.6×10⁴", "10⁶"]);
});

test("the nearest of some positive numbers is found by ratio", () => {
  assert.equal(nearestIndex([1, 10, 100], 40), 2);
  assert.equal(nearestIndex([0, 10, 100], 40), 1);
  assert.equal(nearestIndex([1, 10], Number.NaN), -1);
});

test("positions are the same within rounding only", () => {
  assert.ok(same(0.35000000000000003, 0.35) && same([1, 2], [1, 2]));
  assert.ok(!same(0.35, 0.351) && !same(true, false) && !same(0, undefined));
});

test("a typed number is taken as it is, or else a remark says what became of it", () => {
  const range = { low: 0, high: 1, whole: false };
  assert.deepEqual(typedInRange("0.333", range), { position: 0.333 });
  assert.match(typedInRange("7", range).remark, /from 0 to 1, so 7 became 1/);
  assert.match(typedInRange("2.6", { low: 2, high: 6, whole: true }).remark, /2\.6 became 3/);
  assert.equal(typedInRange("warm", range).position, null);
  assert.deepEqual(typedOnSteps("0.3", { ...range, step: 0.1 }), { position: 0.3 });
  assert.match(typedOnSteps("0.333", { ...range, step: 0.1 }).remark, /0\.333 became 0\.3\./);

  const labels = ["auto", "200", "500", "10⁴"];
  assert.deepEqual(typedInList("1e4", labels), { position: 3 });
  assert.deepEqual(typedInList("auto", labels), { position: 0 });
  assert.match(typedInList("300", labels).remark, /The nearest is 200/);
  assert.equal(typedInList("long", labels).position, null);
});
