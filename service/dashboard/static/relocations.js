// What changes from today's layout, or else from the start: who moves, and what that saves.

import { MOST_ROWS, byId, count, difference, html, number } from "./dom.js";
import { facilityName, locationName } from "./layout.js";

let listed = null;

/** A function from a name to its index. */
function indexer(labels) {
  const indices = labels && new Map(labels.map((label, k) => [label, k]));
  return (name) => (indices ? indices.get(name) : Number(name));
}

/** Where each facility stands today; null for one that is new. */
function origins(result, layout) {
  if (layout.current) return layout.current;
  const places = [...result.assignment];
  const [facilityOf, locationOf] = [layout.facilities, layout.locations].map(indexer);
  for (const { facility, from } of result.relocations) {
    places[facilityOf(facility)] = locationOf(from);
  }
  return places;
}

/** The relocations, as indices, of any assignment. Null if there is nothing to compare it with. */
export function relocationsOf(result, layout, assignment) {
  if (!result.relocations || !layout.location_count) return null;
  return origins(result, layout)
    .map((from, facility) => ({ facility, from, to: assignment[facility] }))
    .filter(({ from, to }) => from !== null && from !== to);
}

function saving(result, layout, objective) {
  const before = layout.current ? result.current_objective : result.initial_objective;
  if (before === null || objective === null) return "";
  const reference = layout.current ? "today’s" : "your start’s";
  return `The objective is ${difference(objective, before)} ${reference} ${number(before)}.`;
}

/** `objective` is that of the solution in view, or null while it is being worked out. */
export function showRelocations(result, layout, moves, objective) {
  byId("replanning").hidden = !moves;
  if (!moves) return;
  byId("relocations-title").textContent = count(moves.length, "relocation");
  byId("saving").textContent = saving(result, layout, objective);
  const rows = moves.slice(0, MOST_ROWS).map(({ facility, from, to }) => [
    facilityName(layout, facility),
    `${locationName(layout, from)} → ${locationName(layout, to)}`,
  ]);
  if (listed === JSON.stringify(rows)) return;
  listed = JSON.stringify(rows);
  byId("relocations").replaceChildren(
    ...rows.map(([who, way]) => html("li", {}, html("span", {}, who), html("span", {}, way))),
  );
}
