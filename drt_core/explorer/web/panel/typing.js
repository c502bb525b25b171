// What becomes of a number that is typed for a control. If that is not what was typed, the result
// has a `remark` that says so. Its `position` is null if the control is to stay where it is.

import { clamp, nearestIndex, numberIn, numberText, same } from "./numbers.js";

function unreadable(text) {
  return { position: null, remark: `“${text}” is not a number.` };
}

/** For a slider from `low` to `high`, which may take `whole` numbers only. */
export function typedInRange(text, { low, high, whole }) {
  const typed = numberIn(text);
  if (!Number.isFinite(typed)) return unreadable(text);
  const position = clamp(whole ? Math.round(typed) : typed, low, high);
  if (position === typed) return { position };
  const range = `from ${numberText(low, 0)} to ${numberText(high, 0)}`;
  const rule = `This takes ${whole ? "whole numbers" : "numbers"} ${range}`;
  return { position, remark: `${rule}, so ${text} became ${numberText(position, 0)}.` };
}

/** For a slider that can stand only on its steps. */
export function typedOnSteps(text, range) {
  const typed = typedInRange(text, range);
  const { low, high, step } = range;
  if (typed.position === null || !step) return typed;
  const steps = Math.round((typed.position - low) / step);
  const position = Number(Math.min(low + steps * step, high).toPrecision(12));
  if (same(position, typed.position)) return typed;
  const became = `${text} became ${numberText(position, 0)}`;
  return { position, remark: `This slider moves in steps of ${step}, so ${became}.` };
}

/** For a slider over a list of labels. The position is an index. */
export function typedInList(text, labels) {
  if (labels.includes(text)) return { position: labels.indexOf(text) };
  const numbers = labels.map(numberIn);
  const position = nearestIndex(numbers, numberIn(text));
  if (position < 0) return unreadable(text);
  if (same(numbers[position], numberIn(text))) return { position };
  return { position, remark: `${text} is not on this slider. The nearest is ${labels[position]}.` };
}
