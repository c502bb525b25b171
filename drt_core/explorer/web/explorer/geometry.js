// From the values on a chart's axes to pixels, and back.

/** How far along an axis a value lies, from 0 to 1. */
export function shareOf({ type, range: [low, high] }, value) {
  return ((type === "log" ? Math.log10(Math.abs(value)) : value) - low) / (high - low);
}

/** The value that lies this share of the way along an axis. */
export function valueAt({ type, range: [low, high] }, share) {
  const along = low + share * (high - low);
  return type === "log" ? 10 ** along : along;
}

/** The area within a chart's margins. Pixels count from the chart's upper left corner. */
export class Area {
  constructor({ xaxis, yaxis, margin }, width, height) {
    this.xaxis = xaxis;
    this.yaxis = yaxis;
    this.left = margin.l;
    this.top = margin.t;
    this.width = width - margin.l - margin.r;
    this.height = height - margin.t - margin.b;
    this.right = this.left + this.width;
    this.bottom = this.top + this.height;
  }

  across(x) {
    return this.left + shareOf(this.xaxis, x) * this.width;
  }

  down(y) {
    return this.bottom - shareOf(this.yaxis, y) * this.height;
  }

  /** The values of x and y at a pixel. */
  valuesAt(across, down) {
    const x = valueAt(this.xaxis, (across - this.left) / this.width);
    return [x, valueAt(this.yaxis, (this.bottom - down) / this.height)];
  }

  holds(across, down) {
    const within = (pixel, low, high) => pixel >= low - 0.5 && pixel <= high + 0.5;
    return within(across, this.left, this.right) && within(down, this.top, this.bottom);
  }
}
