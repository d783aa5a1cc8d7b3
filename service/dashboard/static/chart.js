// Step charts against the seconds of search.

import { svg } from "./dom.js";

const MARGIN = { top: 10, right: 12, bottom: 22 };

/** Round values from `low` to `high`, about `wanted` of them, at least `finest` apart. */
function ticks(low, high, wanted, finest = 0) {
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(finest, [1, 2, 5, 10].find((factor) => factor * power >= rough) * power);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * step + 0);
}

/** The span of the values, with a margin that is never lost in rounding. */
export function span(values) {
  const low = Math.min(...values);
  const high = Math.max(...values);
  const margin = Math.max((high - low) * 0.1, Math.abs(high) * (high > low ? 1e-9 : 0.01)) || 1;
  return [low - margin, high + margin];
}

/**
 * Draws `points`, pairs of time and value, into `holder`. `threshold` adds a dashed line, and
 * `bounds` a second curve in place of the shading.
 */
export function drawSteps(holder, points, { name, height, range, whole, threshold, bounds = [] }) {
  const [low, high] = range;
  const width = holder.clientWidth;
  const levels = ticks(low, high, height / 30, whole ? 1 : 0);
  const labels = levels.map((level) =>
    level.toLocaleString("en", {
      maximumSignificantDigits: 12,
      notation: Math.abs(level) < 1e13 ? "standard" : "scientific",
    }),
  );
  const left = Math.max(52, 12 + 6.6 * Math.max(...labels.map((label) => label.length)));
  const right = width - MARGIN.right;
  const bottom = height - MARGIN.bottom;
  const end = Math.max(points.at(-1)[0], 0.001);
  const x = (time) => left + (time / end) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top);
  const rule = (value, kind) =>
    svg("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
  const start = x(points[0][0]);
  const path = (pairs) =>
    pairs.map(([time, value], k) => `${k ? `H${x(time)}V` : `M${x(time)} `}${y(value)}`).join("");
  const curve = path(points);
  holder.replaceChildren(
    svg(
      "svg",
      { class: name, width, height, role: "img", "aria-label": `The ${name} over time` },
      levels.map((level) => rule(level, "rule")),
      levels.map((level, k) =>
        svg("text", { x: left - 8, y: y(level) + 4, "text-anchor": "end" }, labels[k]),
      ),
      ticks(0, end, Math.max(2, width / 90)).map((time) =>
        svg(
          "text",
          { x: x(time), y: height - 5, "text-anchor": x(time) > right - 12 ? "end" : "middle" },
          `${Number(time.toPrecision(6))} s`,
        ),
      ),
      threshold ? rule(threshold, "threshold") : null,
      bounds.length
        ? svg("path", { class: "bound", d: path(bounds) })
        : svg("path", { class: "area", d: `${curve}V${bottom}H${start}Z` }),
      svg("path", { class: "curve", d: curve }),
      svg("circle", { class: "now", cx: x(points.at(-1)[0]), cy: y(points.at(-1)[1]), r: 3.5 }),
    ),
  );
}
