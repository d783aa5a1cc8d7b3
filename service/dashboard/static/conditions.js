// Side conditions as people type them: "Facility = Location", one a line.

import { Refusal, request } from "./api.js";
import { shorten } from "./dom.js";

/** Pairs of indices, as the service reads them. A line may list several locations if `several`. */
export async function pairs(text, problem, title, several = false) {
  try {
    const json = { text, several };
    return (await request(`problems/${problem.id}/pairs`, { method: "POST", json })).pairs;
  } catch (error) {
    if (error.status !== 422) throw error;
    throw new Refusal(`${title}, ${error.message[0].toLowerCase()}${error.message.slice(1)}`);
  }
}

/** The `initial` option, from lines of pairs or from the JSON of an earlier result. */
export async function initial(text, problem) {
  if (/^\s*(\{\s*"|\[\s*["\d])/.test(text)) {
    try {
      const given = JSON.parse(text);
      const { assignment, second_assignment } = given;
      return assignment ? { assignment, second_assignment } : given;
    } catch {
      throw new Refusal("Start from: this looks like JSON, but is cut short or damaged.");
    }
  }
  const layout = await request(`problems/${problem.id}/layout`);
  const places = new Map();
  const rows = text.replace(/^\s*facility[,\t]location.*/i, "");
  for (const [facility, location] of await pairs(rows, problem, "Start from")) {
    const name = layout.facilities?.[facility] ?? String(facility);
    if (places.has(name)) throw new Refusal(`Start from: “${shorten(name, 40)}” is there twice.`);
    places.set(name, location);
  }
  return { assignment: Object.fromEntries(places) };
}
