// A solution with too many parts to draw one by one: it is painted on a canvas.

import { html } from "./dom.js";

const HEIGHT = 400;
const MARGIN = 12;
const TYPICAL_INK = 150_000; // pixels of line that can be drawn opaque and still be told apart

/** The least of the values, and how far they reach beyond it. */
export function extent(values) {
  const least = values.reduce((a, b) => Math.min(a, b));
  return [least, values.reduce((a, b) => Math.max(a, b)) - least];
}

/** Points in the plane. Where a third axis would hide some, its layers stand side by side. */
export function flattened(coordinates) {
  const points = coordinates.map(([x, y = 0]) => [Number(x), Number(y)]);
  const levels = [...new Set(coordinates.map(([, , z = 0]) => Number(z)))].sort((a, b) => a - b);
  if (levels.length < 2 || new Set(points.map(String)).size === points.length) return points;
  const layers = new Map(levels.map((z, k) => [z, k]));
  const across = Math.ceil(Math.sqrt(levels.length));
  const [wide, high] = [0, 1].map((axis) => extent(points.map((point) => point[axis]))[1]);
  const gap = Math.max(wide, high, 1) / 4 + 1;
  return points.map(([x, y], l) => {
    const layer = layers.get(Number(coordinates[l][2]));
    return [x + (layer % across) * (wide + gap), y + Math.floor(layer / across) * (high + gap)];
  });
}

function blankCanvas(width, label) {
  const ratio = window.devicePixelRatio;
  const size = { width: Math.round(width * ratio), height: Math.round(HEIGHT * ratio) };
  const canvas = html("canvas", { ...size, class: "large", role: "img", "aria-label": label });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  return [canvas, pen];
}

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

/** Each location in use is a dot, and each flow of the sample a line. A good layout has short ones. */
function paintedMap(layout, assignment, width) {
  const [canvas, pen] = blankCanvas(width, "The layout");
  const points = flattened(layout.coordinates);
  const [[left, wide], [top, high]] = [0, 1].map((axis) => extent(points.map((p) => p[axis])));
  const scale = Math.min((width - 2 * MARGIN) / (wide || 1e-9), (HEIGHT - 2 * MARGIN) / (high || 1e-9));
  const pixels = assignment.map((l) => [
    width / 2 + (points[l][0] - left - wide / 2) * scale,
    HEIGHT / 2 + (points[l][1] - top - high / 2) * scale,
  ]);
  const dot = Math.min(Math.max(Math.round((0.6 * HEIGHT) / Math.sqrt(points.length)), 4), 8);
  Object.assign(pen, { fillStyle: colour("--main"), globalAlpha: 0.3 });
  // Dots that would fall on each other are painted once.
  const dots = new Set(pixels.map(([x, y]) => Math.floor(x / dot) * HEIGHT + Math.floor(y / dot)));
  for (const k of dots) pen.fillRect(Math.floor(k / HEIGHT) * dot, (k % HEIGHT) * dot, dot, dot);
  const lines = layout.sampled_flows.map(([i, j]) => [...pixels[i], ...pixels[j]]);
  const ink = lines.reduce((sum, [x, y, u, v]) => sum + Math.hypot(x - u, y - v), 0);
  // Long lines are slow to paint and hide each other, so a tangled layout shows fewer of them.
  const step = Math.ceil(ink / TYPICAL_INK) || 1;
  Object.assign(pen, { strokeStyle: colour("--flow"), globalAlpha: step > 1 ? 0.4 : 0.8 });
  for (let k = 0; k < lines.length; k += step) {
    const [x, y, u, v] = lines[k];
    pen.beginPath();
    pen.moveTo(x, y);
    pen.lineTo(u, v);
    pen.stroke();
  }
  return ["Layout, with a sample of its flows", canvas];
}

/** Each flow of the sample is a dot, at the locations of its ends. Good ones hug the diagonal. */
function paintedMatrix(layout, assignment, width) {
  const [canvas, pen] = blankCanvas(width, "A heat map of the flows");
  const side = Math.min(width, HEIGHT) - 2 * MARGIN;
  const cell = side / layout.location_count;
  const dot = Math.max(cell, 1.5);
  const [left, top] = [(width - side) / 2, (HEIGHT - side) / 2];
  pen.strokeStyle = colour("--line");
  pen.strokeRect(left, top, side, side);
  Object.assign(pen, { fillStyle: colour("--main"), globalAlpha: 0.25 });
  for (const [i, j] of layout.sampled_flows) {
    pen.fillRect(left + assignment[j] * cell, top + assignment[i] * cell, dot, dot);
  }
  return ["A sample of the flows, from location to location", canvas];
}

export const painted = (layout, { assignment }, width) =>
  (layout.coordinates ? paintedMap : paintedMatrix)(layout, assignment, width);
