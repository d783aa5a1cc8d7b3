// A solution as a picture: a map with its heaviest flows, dock doors, or a heat map.

import { arrows } from "./arrows.js";
import { html, number, shorten, svg } from "./dom.js";
import { extent, flattened, painted } from "./large.js";

const MOST_NAMES = 8; // at one location
const MOST_NAMED_CELLS = 40;
const LINE = 14;

export const facilityName = (layout, i) => layout.facilities?.[i] ?? String(i);
export const locationName = (layout, l) => layout.locations?.[l] ?? String(l);

const cellsOf = (matrix) =>
  matrix.flatMap((row, source) =>
    row.map((amount, target) => ({ source, target, amount })).filter(({ amount }) => amount),
  );

const weight = ({ amount }) => Math.abs(Number(amount));
const heaviest = (flows, most) => [...flows].sort((a, b) => weight(b) - weight(a)).slice(0, most);

/** One flow for each pair of facilities: the sum of both directions. */
function bothWays(flows) {
  const pairs = new Map();
  for (const { source, target, amount } of flows) {
    const key = [source, target].sort().join();
    pairs.set(key, { source, target, amount: Number(amount) + (pairs.get(key)?.amount ?? 0) });
  }
  return [...pairs.values()].filter(weight);
}

function wayToDraw(layout, solution) {
  if (layout.sampled_flows) return painted;
  if (solution.second_assignment && layout.flow) return doors;
  if (layout.coordinates) return map;
  return layout.flows.length ? heatMap : null;
}

/** Draws into `holder`, and returns the picture's title. A map also shows `moves` and `pins`. */
export function drawLayout(holder, layout, solution) {
  const width = holder.clientWidth;
  const draw = wayToDraw(layout, solution);
  const [title, picture] = draw?.(layout, solution, width) ?? [
    "Layout",
    html("p", { class: "muted" }, "There is no picture for a problem of this kind and size."),
  ];
  holder.replaceChildren(picture);
  return title;
}

const picture = (width, height, label, ...children) =>
  svg("svg", { width, height, role: "img", "aria-label": label }, ...children);

const flowsTitle = (what, arcs) => (arcs.length ? `${what}, with its heaviest flows` : what);

/** Flows bend, so that those along one row do not hide each other. */
function arcs(flows, from, to, describe, thickest) {
  const largest = Math.max(...flows.map(weight));
  return flows.map((flow) => {
    const [[x1, y1], [x2, y2]] = [from(flow.source), to(flow.target)];
    const share = weight(flow) / largest;
    const bend = `${(x1 + x2) / 2 + (y2 - y1) * 0.14} ${(y1 + y2) / 2 - (x2 - x1) * 0.14}`;
    const look = { "stroke-width": 1 + thickest * share, opacity: 0.35 + 0.55 * share };
    const kind = flow.amount < 0 ? "flow negative" : "flow";
    return svg(
      "path",
      { class: kind, d: `M${x1} ${y1}Q${bend} ${x2} ${y2}`, ...look },
      svg("title", {}, `${describe(flow)}: ${number(flow.amount)}`),
    );
  });
}

/** The usual distance from a point to its nearest neighbour, along the axis that parts them. */
function spacing(points) {
  const nearest = points
    .slice(0, 200)
    .map(([x, y]) =>
      points.reduce(
        (least, [u, v]) => Math.min(least, Math.max(Math.abs(x - u), Math.abs(y - v)) || Infinity),
        Infinity,
      ),
    );
  const usual = nearest.sort((a, b) => a - b)[Math.floor(nearest.length / 4)];
  return Number.isFinite(usual) ? usual : 1;
}

/** The points in pixels, at one scale for both axes, with half a spacing of room around them. */
function fit(coordinates, width, tallest) {
  const points = flattened(coordinates);
  const gap = spacing(points);
  const [[left, wide], [top, high]] = [0, 1].map((axis) => extent(points.map((p) => p[axis])));
  const scale = Math.min((width - 16) / (wide + gap), (tallest - 16) / (high + gap));
  const height = Math.max((high + gap) * scale + 16, 180);
  const pixels = points.map(([x, y]) => [
    width / 2 + (x - left - wide / 2) * scale,
    height / 2 + (y - top - high / 2) * scale,
  ]);
  return { pixels, height, cell: gap * scale };
}

const ruler = html("canvas").getContext("2d");

/** The text in at most `most` lines of `width` pixels; what does not fit is cut. */
function wrap(text, width, size, most = 1) {
  ruler.font = `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
  const fits = (line) => ruler.measureText(line).width <= width;
  const space = text.indexOf(" ");
  if (most > 1 && space > 0 && !fits(text)) {
    return [text.slice(0, space), text.slice(space + 1)].flatMap((part) => wrap(part, width, size));
  }
  let length = 40;
  while (length > 2 && !fits(shorten(text, length))) length -= 1;
  return [shorten(text, length)];
}

/**
 * One location: a box with the names of its facilities, or a dot where `cell` leaves no room.
 * Each of `occupants` has a `name`, and on a map its `facility` and whether it `isPinned`.
 */
function place([x, y], cell, occupants, where, location = null) {
  const names = occupants.map(({ name }) => name);
  const handle = {
    "data-location": location,
    "data-facility": occupants.length === 1 ? (occupants[0].facility ?? null) : null,
  };
  const title = svg("title", {}, `${where}: ${names.join(", ") || "free"}`);
  const kind = names.length ? "place" : "place spare";
  const box = (width, height) =>
    svg("rect", {
      x: x - width / 2,
      y: y - height / 2,
      width,
      height,
      rx: Math.min(7, width / 4),
    });
  if (cell < 26) {
    const side = Math.min(10, Math.max(3, cell * 0.5));
    return svg("g", { class: `${kind} small`, ...handle }, box(side, side), title);
  }
  const isRoomy = cell >= 56;
  const size = cell < 80 ? 9.5 : 11.5;
  const width = Math.min(cell * (isRoomy && cell < 80 ? 0.86 : 0.72), 130);
  const room = Math.max(1, Math.min(MOST_NAMES, Math.floor((cell - 30) / LINE)));
  const more = { name: `+${names.length - room + 1}` };
  const shown = names.length > room ? [...occupants.slice(0, room - 1), more] : occupants;
  const lines = shown.flatMap(({ name, facility = null, isPinned }) =>
    wrap(name, width - 4, size, Math.floor(room / shown.length)).map((text) => [
      { class: isPinned ? "name pinned" : "name", "data-facility": facility },
      text,
    ]),
  );
  if (isRoomy) lines.push([{ class: "where" }, wrap(where, width - 4, 10)[0]]);
  const baseline = (k) => y + (k - (lines.length - 1) / 2) * LINE + 4;
  return svg(
    "g",
    { class: kind, "font-size": size, "text-anchor": "middle", ...handle },
    box(width, Math.max(lines.length, 1) * LINE + (isRoomy ? 10 : 4)),
    lines.map(([look, text], k) => svg("text", { ...look, x, y: baseline(k) }, text)),
    title,
  );
}

function map(layout, { assignment, moves, pins }, width) {
  const { pixels, height, cell } = fit(layout.coordinates, width, 400);
  const occupants = pixels.map(() => []);
  assignment.forEach((location, facility) => {
    const isPinned = pins.get(facility) === location;
    occupants[location].push({ name: facilityName(layout, facility), facility, isPinned });
  });
  const at = (facility) => pixels[assignment[facility]];
  const describe = ({ source, target }) =>
    `${facilityName(layout, source)} – ${facilityName(layout, target)}`;
  const apart = bothWays(layout.flows).filter(({ source, target }) => at(source) !== at(target));
  const flows = heaviest(apart, Math.max(20, 1.5 * pixels.length));
  const lines = arcs(flows, at, at, describe, Math.min(7, cell / 10));
  const places = pixels.map((point, l) => place(point, cell, occupants[l], locationName(layout, l), l));
  const drawn = picture(width, height, "The layout", lines, places, arrows(moves, pixels, cell));
  drawn.classList.toggle("replanned", moves.length > 0);
  const title = flowsTitle("Layout", lines);
  return [moves.length ? `${title}; arrows show the relocations` : title, drawn];
}

function doors(layout, solution, width) {
  const sides = [solution.assignment, solution.second_assignment];
  const cell = (width - 24) / Math.max(...sides.map((side) => side.length));
  const [inbound, outbound] = sides.map((side, k) =>
    side.map((door) => [width / 2 + (door - (side.length - 1) / 2) * cell, k ? 330 : 50]),
  );
  const describe = ({ source, target }) => `Inbound ${source} to outbound ${target}`;
  const flows = heaviest(cellsOf(layout.flow), Math.max(30, inbound.length));
  const lines = arcs(
    flows,
    (i) => inbound[i],
    (k) => outbound[k],
    describe,
    5,
  );
  const trucks = [inbound, outbound].flatMap((points, k) =>
    points.map((point, truck) =>
      place(point, Math.min(cell, 55), [{ name: String(truck) }], `Door ${sides[k][truck]}`),
    ),
  );
  const label = (y, text) => svg("text", { x: width / 2, y, "text-anchor": "middle" }, text);
  const labels = [label(24, "Inbound trucks"), label(364, "Outbound trucks")];
  return [flowsTitle("The dock", lines), picture(width, 380, "The dock", lines, trucks, labels)];
}

/** Facilities stand in the order of their locations, so good neighbours hug the diagonal. */
function heatMap(layout, { assignment }, width) {
  const order = [...assignment.keys()].sort((a, b) => assignment[a] - assignment[b]);
  const rank = [];
  order.forEach((facility, position) => {
    rank[facility] = position;
  });
  const flows = layout.flow && cellsOf(layout.flow);
  const cells = (flows ?? layout.flows).map((flow) => ({
    ...flow,
    x: rank[flow.target],
    y: rank[flow.source],
    value: Number(flow.amount),
  }));
  const largest = cells.reduce((most, { value }) => Math.max(most, Math.abs(value)), 0);
  for (const cell of cells) cell.opacity = 0.1 + (0.9 * Math.abs(cell.value)) / largest;
  const drawn =
    order.length > MOST_NAMED_CELLS
      ? paint(cells, order.length)
      : namedCells(layout, assignment, order, cells, width);
  return [`${flows ? "Flows" : "The heaviest flows"}, in the order of the locations`, drawn];
}

function namedCells(layout, assignment, order, cells, width) {
  const labels = order.map((i) =>
    shorten(`${facilityName(layout, i)} at ${locationName(layout, assignment[i])}`, 20),
  );
  const left = 16 + 6.2 * Math.max(...labels.map((label) => label.length));
  const side = Math.min((width - left - 14) / order.length, Math.max(370 / order.length, 11), 48);
  const start = Math.max(left, (width + left - side * order.length) / 2);
  const squares = cells.map(({ x, y, value, opacity, source, target, amount }) =>
    svg(
      "rect",
      {
        class: value < 0 ? "heat negative" : "heat",
        x: start + x * side,
        y: 14 + y * side,
        width: side,
        height: side,
        opacity,
      },
      svg(
        "title",
        {},
        `${facilityName(layout, source)} to ${facilityName(layout, target)}: ${number(amount)}`,
      ),
    ),
  );
  const rows =
    side < 9
      ? []
      : labels.map((label, k) =>
          svg("text", { x: start - 8, y: 18 + (k + 0.5) * side, "text-anchor": "end" }, label),
        );
  return picture(width, side * order.length + 28, "A heat map of the flows", squares, rows);
}

function paint(cells, size) {
  const side = Math.min(size, 200);
  const canvas = html("canvas", {
    width: side,
    height: side,
    role: "img",
    "aria-label": "A heat map of the flows",
  });
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(document.documentElement);
  const [plus, minus] = ["--main", "--flow"].map((name) => style.getPropertyValue(name));
  for (const { x, y, value, opacity } of cells) {
    Object.assign(pen, { fillStyle: value < 0 ? minus : plus, globalAlpha: opacity });
    pen.fillRect(Math.floor((x * side) / size), Math.floor((y * side) / size), 1, 1);
  }
  return canvas;
}
