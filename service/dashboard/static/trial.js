// Changes that a planner tries on a finished job's solution: moves and pins, and their cost.

import { solveAgain } from "./again.js";
import { isFinished, request } from "./api.js";
import { byId, difference, html, number, option, sentence } from "./dom.js";
import { listenForDrags } from "./dragging.js";
import { facilityName, locationName } from "./layout.js";

// Each step is { assignment, pins, objective, violations }, and the first is the job's solution.
let trial = null; // { key, job, layout, steps }
let redraw = null;

const latest = () => trial.steps.at(-1);
const chosen = (what) => Number(byId(`trial-${what}`).value);

function begin(key, job, layout, { assignment, objective }) {
  const first = { assignment, objective, pins: new Map(layout.fixed), violations: [] };
  trial = { key, job, layout, steps: [first] };
  const menu = (length, name) => Array.from({ length }, (_, k) => option(k, name(layout, k)));
  byId("trial-facility").replaceChildren(...menu(assignment.length, facilityName));
  byId("trial-location").replaceChildren(...menu(layout.location_count, locationName));
  byId("trial-error").textContent = "";
  choose(0);
}

function choose(facility) {
  byId("trial-facility").value = facility;
  byId("trial-location").value = latest().assignment[facility];
}

/** In a one-to-one problem, whoever holds the location takes the one that is left. */
function moved(facility, location) {
  const assignment = [...latest().assignment];
  const holder = assignment.indexOf(location);
  if (trial.layout.one_to_one && holder >= 0) assignment[holder] = assignment[facility];
  assignment[facility] = location;
  return assignment;
}

async function take(changes) {
  const own = trial;
  const step = { ...latest(), ...changes, objective: null, violations: [] };
  own.steps.push(step);
  byId("trial-error").textContent = "";
  redraw();
  try {
    const json = { problem_id: own.job.problem_id, assignment: step.assignment };
    const { objective, violations } = await request("evaluate", { method: "POST", json });
    Object.assign(step, { objective, violations });
  } catch (error) {
    if (trial === own) byId("trial-error").textContent = error.message;
  }
  redraw();
}

function move(facility, location) {
  if (latest().assignment[facility] !== location) take({ assignment: moved(facility, location) });
  choose(facility);
}

function pin(facility, location) {
  const pins = new Map(latest().pins).set(facility, location);
  take({ assignment: moved(facility, location), pins });
}

function unpin(facility) {
  take({ pins: new Map([...latest().pins].filter(([other]) => other !== facility)) });
  byId("undo").focus();
}

function undo() {
  trial.steps.pop();
  byId("trial-error").textContent = "";
  choose(chosen("facility"));
  redraw();
}

function pinItem([facility, location]) {
  const name = facilityName(trial.layout, facility);
  const button = { type: "button", class: "quiet", "aria-label": `Unpin ${name}` };
  return html(
    "li",
    {},
    `${name} is pinned at ${locationName(trial.layout, location)}`,
    html("button", { ...button, click: () => unpin(facility) }, "✕"),
  );
}

function costLine() {
  const { objective } = latest();
  const found = trial.steps[0].objective;
  if (trial.steps.length === 1) {
    const how = trial.layout.coordinates ? "Drag a facility, or use the menus," : "Use the menus";
    return `${how} to see what a change would cost.`;
  }
  if (objective === null) return "The cost of this layout is not known yet.";
  const standing = difference(objective, found);
  return `This layout comes to ${number(objective)}: ${standing} the result’s ${number(found)}.`;
}

function showTrial() {
  const isChanged = trial.steps.length > 1;
  const broken = latest().violations.map((violation) => `${sentence(violation)}.`);
  byId("trial-cost").textContent = costLine();
  byId("trial-cost").className = isChanged ? "note" : "muted";
  byId("trial-broken").textContent = broken.join("\n");
  byId("undo").disabled = !isChanged;
  byId("pins").replaceChildren(...[...latest().pins].map(pinItem));
}

/** The solution to show, with its pins: the given one, after the changes tried on it. */
export function tried(job, layout, solution) {
  const isOpen = isFinished(job) && Boolean(layout.location_count) && !layout.sampled_flows;
  byId("trial").hidden = !isOpen;
  byId("layout").classList.toggle("movable", isOpen);
  if (!isOpen) return { ...solution, pins: new Map(layout.fixed) };
  const key = `${job.id} ${solution.assignment}`;
  if (trial?.key !== key) begin(key, job, layout, solution);
  showTrial();
  return latest();
}

/** `onChange` redraws the job in view, and `onSubmitted` is given each new job. */
export function startTrials(onChange, onSubmitted) {
  redraw = onChange;
  const grab = (facility) => {
    choose(facility);
    return facilityName(trial.layout, facility);
  };
  listenForDrags(byId("layout"), grab, move);
  byId("trial-facility").addEventListener("change", () => choose(chosen("facility")));
  byId("move").addEventListener("click", () => move(chosen("facility"), chosen("location")));
  byId("pin").addEventListener("click", () => pin(chosen("facility"), chosen("location")));
  byId("undo").addEventListener("click", undo);
  byId("again").addEventListener("click", async () => {
    byId("again").disabled = true;
    await solveAgain(trial.job, latest().pins, latest().assignment).then(onSubmitted, (error) => {
      byId("trial-error").textContent = error.message;
    });
    byId("again").disabled = false;
  });
}
