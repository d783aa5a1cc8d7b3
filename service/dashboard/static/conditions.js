// Side conditions as people type them: "Facility = Location", one a line.

import { Refusal } from "./api.js";
import { shorten } from "./dom.js";

/** A number is an index only where it could not be mistaken for a label. */
function reference(text, labels, kind, where) {
  const name = text.trim();
  const index = labels?.findIndex((label) => label.trim() === name) ?? -1;
  if (index >= 0) return index;
  const isNumber = (word) => /^\d+$/.test(word);
  if (isNumber(name) && !labels?.some(isNumber)) return Number(name);
  const known = labels ? `such as “${shorten(labels[0], 40)}”` : "numbered from 0";
  throw new Refusal(`${where}: there is no ${kind} “${shorten(name, 40)}”; they are ${known}.`);
}

/** Pairs of indices. A line may list several locations if `several`. */
export function pairs(text, { facilities, locations }, title, several = false) {
  return text.split("\n").flatMap((line, number) => {
    if (!line.trim()) return [];
    const where = `${title}, line ${number + 1}`;
    // A label may itself hold an equals sign or a comma; a spreadsheet's cells come with a tab.
    const splits = [...line.matchAll(/[=\t,]/g)].map(({ index }) => [
      line.slice(0, index).trim(),
      line.slice(index + 1).trim(),
    ]);
    if (!splits.length) throw new Refusal(`${where}: write it as Facility = Location.`);
    const [facility, places] = splits.find(([name]) => facilities?.includes(name)) ?? splits[0];
    const listed = several && !locations?.includes(places) ? places.split(",") : [places];
    return listed.map((place) => [
      reference(facility, facilities, "facility", where),
      reference(place, locations, "location", where),
    ]);
  });
}

/** The `initial` option, from lines of pairs or from the JSON of an earlier result. */
export function initial(text, layout) {
  if (/^\s*(\{\s*"|\[\s*["\d])/.test(text)) {
    try {
      const given = JSON.parse(text);
      const { assignment, second_assignment } = given;
      return assignment ? { assignment, second_assignment } : given;
    } catch {
      throw new Refusal("Start from: this looks like JSON, but is cut short or damaged.");
    }
  }
  const places = new Map();
  const rows = text.replace(/^\s*facility[,\t]location.*/i, "");
  for (const [facility, location] of pairs(rows, layout, "Start from")) {
    const name = layout.facilities?.[facility] ?? String(facility);
    if (places.has(name)) throw new Refusal(`Start from: “${shorten(name, 40)}” is there twice.`);
    places.set(name, location);
  }
  return { assignment: Object.fromEntries(places) };
}
