// Reading and writing numbers as people do.

const DIGITS = "0123456789-";
const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

/** Reads 1e4, 10^4, 10⁴, 2×10⁴, 10,000, a decimal comma and a true minus sign. The rest is NaN. */
export function numberIn(text) {
  const lowered = (raised) => [...raised].map((sign) => DIGITS[RAISED.indexOf(sign)]).join("");
  const plain = text
    .replace(/[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+/, (raised) => `^${lowered(raised)}`)
    .replaceAll("−", "-")
    .replace(/^(-?0),/, "$1.")
    .replace(/[\s_]|,(?=\d{3}(\D|$))/g, "")
    .replace(",", ".")
    .replace(/^10(\^|\*\*)/, "1e")
    .replace(/[×x*]10(\^|\*\*)/, "e");
  return plain ? Number(plain) : Number.NaN;
}

/** A number with at least so many decimals, and with more if it has them. */
export function numberText(number, decimals) {
  const short = number.toFixed(decimals);
  const text = same(Number(short), number) ? short : String(Number(number.toPrecision(10)));
  return text.replace("-", "−");
}

/** A time to three or four digits, or as in 1.4×10⁴. */
export function timeText(t) {
  if (t < 1e4) return String(Number(t.toPrecision(t < 1000 ? 3 : 4)));
  const [digits, power] = t.toExponential(1).split("e+");
  return `${digits}×10${RAISED[power]}`.replace("1.0×", "");
}

/** The index of the number nearest to `wanted`, by ratio if all are positive; -1 if there is none. */
export function nearestIndex(numbers, wanted) {
  const scale = wanted > 0 && !numbers.some((number) => number <= 0) ? Math.log : Number;
  const distances = numbers.map((number) => Math.abs(scale(number) - scale(wanted)));
  return distances.indexOf(Math.min(...distances.filter(Number.isFinite)));
}

/** Whether two values are equal, apart from the rounding error of a slider. */
export function same(a, b) {
  if (typeof a === "number") return Math.abs(a - b) <= 1e-11 * Math.abs(a) + 1e-15;
  return JSON.stringify(a) === JSON.stringify(b);
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
