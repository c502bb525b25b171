// Paints a chart on a canvas, for use during a drag.
//
// plotly lays out and measures a chart at every repaint, which takes longer than solving both
// theories. This paints the same chart in a millisecond or two, but without hover labels or zooming.
// It knows only what the modules of drawing/ use.

const DASHES = { dot: [3, 3], dash: [9, 9] }; // plotly's, for thin lines
const TEXT_PAD = 2; // pixels that plotly leaves around an annotation
const ANCHOR_SHARES = { left: 0, center: 0.5, right: 1, top: 0, middle: 0.5, bottom: 1 };

/** The lengths of the dashes and gaps of a plotly line. */
export function dashesOf({ dash = "" }) {
  return DASHES[dash] ?? (dash.match(/[\d.]+/g) ?? []).map(Number);
}

export function paintChart(canvas, { data, layout }, area, width, height) {
  const pen = penFor(canvas, width, height);
  const style = layout.template.layout;
  pen.fillStyle = style.paper_bgcolor;
  pen.fillRect(0, 0, width, height);

  pen.save();
  pen.beginPath();
  pen.rect(area.left, area.top, area.width, area.height);
  pen.clip();
  for (const { y0, y1, fillcolor } of layout.shapes) {
    pen.fillStyle = fillcolor;
    pen.fillRect(area.left, area.down(y1), area.width, area.down(y0) - area.down(y1));
  }
  paintGrid(pen, area, style.xaxis.gridcolor);
  // plotly draws bars under lines and markers.
  for (const trace of data) if (trace.type === "bar") paintBars(pen, area, trace);
  for (const trace of data) if (trace.type !== "bar") paintTrace(pen, area, trace);
  pen.restore();

  paintAxes(pen, area, style);
  for (const note of layout.annotations) {
    const x = area.left + note.x * area.width + (note.xshift ?? 0);
    const y = area.bottom - note.y * area.height - (note.yshift ?? 0);
    write(pen, note.text, x, y, { ...style.font, ...note.font }, note.xanchor, note.yanchor);
  }
}

function penFor(canvas, width, height) {
  const [columns, rows] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== columns || canvas.height !== rows) {
    Object.assign(canvas, { width: columns, height: rows });
  }
  const pen = canvas.getContext("2d", { alpha: false });
  pen.setTransform(columns / width, 0, 0, rows / height, 0, 0);
  return pen;
}

function stroke(pen, line) {
  pen.strokeStyle = line.color;
  pen.lineWidth = line.width;
  pen.setLineDash(dashesOf(line));
  pen.stroke();
}

/** A crisp line, one pixel wide, that runs along or upwards. */
function rule(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(Math.round(x - 0.5), Math.round(y - 0.5), width || 1, height || 1);
}

function paintGrid(pen, area, colour) {
  const { xaxis, yaxis } = area;
  for (const x of xaxis.showgrid === false ? [] : xaxis.tickvals) {
    rule(pen, colour, area.across(x), area.top, 0, area.height);
  }
  for (const y of yaxis.showgrid === false ? [] : yaxis.tickvals) {
    rule(pen, colour, area.left, area.down(y), area.width, 0);
  }
  if (yaxis.zeroline) rule(pen, yaxis.zerolinecolor, area.left, area.down(0), area.width, 0);
}

function paintAxes(pen, area, style) {
  const { xaxis, yaxis } = area;
  const { linecolor, ticklen, tickfont, title } = style.xaxis;
  const font = { ...style.font, ...tickfont, ...xaxis.tickfont };
  rule(pen, linecolor, area.left, area.bottom + 0.5, area.width, 0);
  rule(pen, linecolor, area.left - 0.5, area.top, 0, area.height);
  xaxis.tickvals.forEach((x, n) => {
    rule(pen, linecolor, area.across(x), area.bottom + 1, 0, ticklen);
    write(pen, xaxis.ticktext[n], area.across(x), area.bottom + ticklen, font, "center", "top");
  });
  yaxis.tickvals.forEach((y, n) => {
    rule(pen, linecolor, area.left - ticklen, area.down(y), ticklen, 0);
    write(pen, yaxis.ticktext[n], area.left - ticklen, area.down(y), font, "right", "middle");
  });

  const titleFont = { ...style.font, ...title.font };
  const labelRoom = ticklen + title.standoff;
  if (xaxis.title) {
    const y = area.bottom + labelRoom + font.size;
    write(pen, xaxis.title.text, area.left + area.width / 2, y, titleFont, "center", "top");
  }
  if (yaxis.title) {
    const widest = Math.max(...yaxis.ticktext.map((text) => pen.measureText(text).width));
    pen.save();
    pen.translate(area.left - labelRoom - widest, area.top + area.height / 2);
    pen.rotate(-Math.PI / 2);
    write(pen, yaxis.title.text, 0, 0, titleFont, "center", "bottom");
    pen.restore();
  }
}

function paintBars(pen, area, { x, y, width, marker }) {
  pen.beginPath();
  x.forEach((centre, n) => {
    const [left, right] = [area.across(centre - width / 2), area.across(centre + width / 2)];
    pen.rect(left, area.down(0), right - left, area.down(y[n]) - area.down(0));
  });
  pen.fillStyle = marker.color;
  pen.fill();
  stroke(pen, marker.line);
}

function paintTrace(pen, area, trace) {
  if (trace.mode === "markers") return paintMarkers(pen, area, trace);
  pen.beginPath();
  let joined = false; // a missing point breaks the line
  trace.x.forEach((x, n) => {
    const missing = x === null || trace.y[n] === null;
    if (!missing) pen[joined ? "lineTo" : "moveTo"](area.across(x), area.down(trace.y[n]));
    joined = !missing;
  });
  if (trace.fill) {
    pen.globalAlpha = trace.opacity ?? 1;
    pen.fillStyle = trace.fillcolor;
    pen.fill();
    pen.globalAlpha = 1;
  }
  if (trace.mode === "lines") stroke(pen, trace.line);
}

function paintMarkers(pen, area, { x, y, marker, error_y: errors }) {
  x.forEach((value, n) => {
    if (value === null || y[n] === null) return;
    const across = area.across(value);
    if (errors) {
      pen.beginPath();
      pen.moveTo(across, area.down(y[n] - errors.array[n]));
      pen.lineTo(across, area.down(y[n] + errors.array[n]));
      stroke(pen, { color: errors.color, width: errors.thickness });
    }
    pen.beginPath();
    pen.arc(across, area.down(y[n]), marker.size / 2, 0, 2 * Math.PI);
    pen.fillStyle = marker.color;
    pen.fill();
    stroke(pen, marker.line);
  });
}

/** Writes text, of which parts may stand between <i> and </i>, anchored as plotly would. */
function write(pen, text, x, y, font, xanchor, yanchor) {
  const runs = text.split(/<\/?i>/).map((words, n) => {
    const face = `${n % 2 ? "italic" : ""} ${font.weight ?? 400} ${font.size}px ${font.family}`;
    pen.font = face;
    return { words, face, width: pen.measureText(words).width };
  });
  const width = runs.reduce((sum, run) => sum + run.width, 2 * TEXT_PAD);
  const height = 1.2 * font.size + 2 * TEXT_PAD;
  let left = x - ANCHOR_SHARES[xanchor] * width + TEXT_PAD;
  pen.fillStyle = font.color;
  pen.textBaseline = "middle";
  for (const run of runs) {
    pen.font = run.face;
    pen.fillText(run.words, left, y + (0.5 - ANCHOR_SHARES[yanchor]) * height + 1);
    left += run.width;
  }
}
