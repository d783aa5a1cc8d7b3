// Relocations as arrows on the map.

import { svg } from "./dom.js";

const BEND = 0.16; // of an arrow's length, so that the two arrows of a swap lie apart
const HALF_BOX = [0.38, 0.22]; // of a cell's width and height, which arrows leave to the names

/** The point where the line from `centre` towards `aim` leaves the location's box. */
function edge([x, y], [u, v], cell) {
  const share = Math.min(
    (HALF_BOX[0] * cell) / Math.abs(u - x),
    (HALF_BOX[1] * cell) / Math.abs(v - y),
    0.6,
  );
  return `${x + (u - x) * share} ${y + (v - y) * share}`;
}

function arrow(start, end, cell) {
  const [[x1, y1], [x2, y2]] = [start, end];
  const bend = [(x1 + x2) / 2 + (y2 - y1) * BEND, (y1 + y2) / 2 - (x2 - x1) * BEND];
  const d = `M${edge(start, bend, cell)}Q${bend.join(" ")} ${edge(end, bend, cell)}`;
  return svg("path", { class: "relocation", d });
}

/** `pixels` holds the centre of each location, and `cell` is the room between two. */
export function arrows(moves, pixels, cell) {
  const head = svg(
    "marker",
    { id: "arrowhead", markerWidth: 5, markerHeight: 5, refX: 4, refY: 2.5, orient: "auto" },
    svg("path", { d: "M0 0L5 2.5L0 5Z" }),
  );
  return [head, ...moves.map(({ from, to }) => arrow(pixels[from], pixels[to], cell))];
}
