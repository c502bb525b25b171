// How the position of a control, the place of its handle and its text translate into each other.

import { clamp, numberText } from "../panel/numbers.js";
import { typedInList, typedInRange } from "../panel/typing.js";

const DECIMALS = 2;

/** The nearest value that a drag can give. A typed one keeps all its digits. */
export function roundedPosition({ low, high, whole }, value) {
  return Number(clamp(value, low, high).toFixed(whole ? 0 : DECIMALS));
}

/**
 * `track` holds the attributes of the slider, `placeOf` and `positionAt` convert to and from the
 * slider's own value, and `write` and `read` to and from text.
 */
export function scaleOf({ labels, range }) {
  if (labels) {
    return {
      track: { min: 0, max: labels.length - 1 },
      placeOf: (index) => index,
      positionAt: (place) => place,
      write: (index) => labels[index],
      read: (text) => typedInList(text, labels),
    };
  }
  const { low, high, step, whole, log } = range;
  const placeOf = log ? Math.log10 : Number;
  return {
    track: { min: placeOf(low), max: placeOf(high), step: log ? "any" : step },
    placeOf,
    positionAt: (place) => roundedPosition(range, log ? 10 ** place : place),
    write: (value) => numberText(value, whole ? 0 : DECIMALS),
    read: (text) => typedInRange(text, range),
  };
}
