// A job's result on the page: its figures, charts, picture and assignment.

import { isFinished } from "./api.js";
import { drawSteps, span } from "./chart.js";
import { showCosts } from "./costs.js";
import { MOST_ROWS, byId, count, html, leftOut, number, option, seconds, sentence } from "./dom.js";
import { drawLayout, facilityName, locationName } from "./layout.js";
import { relocationsOf, showRelocations } from "./relocations.js";
import { tried } from "./trial.js";

const REASONS = {
  converged: "The starts converged",
  time_limit: "Stopped at the time limit",
  target: "The target was reached",
  max_cycles: "All cycles were made",
  stalled: "Stalled with no gain",
  cancelled: "Cancelled; its best is kept",
  optimal: "Proven optimal",
};

let drawn = null; // what the picture and the assignment show, so that tooltips and selections last

export const boundOf = (moment) => moment.lower_bound ?? moment.upper_bound;

function figure(title, value, about) {
  const size = value.length > 14 ? "long" : null;
  return html(
    "div",
    {},
    html("dt", {}, title),
    html("dd", {}, html("b", { class: size }, value), html("small", {}, about)),
  );
}

function comparison(result, comparisons) {
  const given = result.initial_objective ?? result.average;
  if (given === null) return figure("Search moves", number(result.iterations), "over all starts");
  const reference = Number(given);
  const rounded =
    Math.abs(reference) < 1000 ? Number(reference.toPrecision(4)) : Math.round(reference);
  const isInitial = result.initial_objective !== null;
  const standing = comparisons.initial_objective ?? comparisons.average;
  return figure(
    isInitial ? "Against your start" : "Against the average",
    standing === "equal to" ? "Equal" : standing,
    isInitial ? `It came to ${number(given)}` : `A random layout: ${number(rounded)}`,
  );
}

function showFigures({ result, options, comparisons, starts_to_agree: needed }) {
  const { agreement, stop_reason: reason } = result;
  byId("figures").replaceChildren(
    figure("Objective", number(result.objective), `Found at ${seconds(result.time_to_best)}`),
    comparison(result, comparisons),
    reason === "optimal"
      ? figure("Agreement", "Not needed", "The answer has a proof")
      : figure(
          "Agreement",
          `${agreement.agreeing} of ${agreement.starts}`,
          needed ? `Stops at ${count(needed, "start")}` : "Does not stop the search",
        ),
    figure(
      "Search time",
      seconds(result.elapsed),
      REASONS[reason] ?? `of at most ${number(options.time_limit)} s`,
    ),
  );
}

function showExplanations({ result, explanations }) {
  byId("explanations").replaceChildren(
    ...Object.entries(explanations).flatMap(([name, text]) => [
      html("dt", {}, sentence(name.replace("_", " "))),
      html("dd", {}, name.endsWith("bound") ? `${number(result[name])}; ${text}` : sentence(text)),
    ]),
  );
}

/** The bound over time, if a proof has begun. Otherwise it is flat, and would squeeze the curve. */
function boundSteps(points) {
  if (points.every((point) => point.proof_progress === null)) return [];
  return points
    .filter((point) => boundOf(point) !== null)
    .map((point) => [point.elapsed, Number(boundOf(point))]);
}

function showCharts({ result, explanations, starts_to_agree: needed }, history) {
  const now = { ...result, agreeing: result.agreement.agreeing };
  const points = [...history.filter(({ elapsed }) => elapsed <= now.elapsed), now];
  // The history is sampled, so only the result knows when its objective was found.
  const earlier = points.filter(
    (point) => point.elapsed < result.time_to_best && point.objective !== result.objective,
  );
  if (result.initial_objective !== null) {
    earlier.unshift({ elapsed: 0, objective: result.initial_objective });
  }
  const objectives = [...earlier, { ...now, elapsed: result.time_to_best }, now].map((point) => [
    point.elapsed,
    Number(point.objective),
  ]);
  const bounds = boundSteps(points);
  const side = result.lower_bound === null ? "Upper" : "Lower";
  const share = explanations.proof?.split(/[,;]/)[0];
  byId("bound-key").hidden = !bounds.length;
  byId("bound-key").textContent = `${side} bound${share ? ` · proof ${share}` : ""}`;
  drawSteps(byId("objective-chart"), objectives, {
    name: "objective",
    height: 200,
    range: span([...objectives, ...bounds].map(([, value]) => value)),
    bounds,
    whole: objectives.every(([, value]) => Number.isInteger(value) && Math.abs(value) > 100),
  });
  const agreeing = [[0, 0], ...points.map((point) => [point.elapsed, point.agreeing])];
  drawSteps(byId("agreement-chart"), agreeing, {
    name: "agreement",
    height: 140,
    range: [0, result.agreement.starts],
    whole: true,
    threshold: needed,
  });
}

function showAssignment(layout, { assignment, second_assignment: second }) {
  const item = (who, where) => html("li", {}, html("span", {}, who), html("span", {}, where));
  const [first, other] = layout.flow ? ["Inbound", "Outbound"] : ["First", "Second"];
  const items = second
    ? [
        [first, assignment],
        [other, second],
      ].flatMap(([side, values]) => values.map((value, k) => item(`${side} ${k}`, `→ ${value}`)))
    : assignment
        .slice(0, MOST_ROWS)
        .map((l, i) => item(facilityName(layout, i), `→ ${locationName(layout, l)}`));
  byId("assignment-note").textContent = second ? "" : leftOut(assignment.length);
  // A location has at most three fifths of its item.
  const length = (li) => Math.max(li.textContent.length, li.lastChild.textContent.length / 0.6);
  const longest = Math.max(...items.map(length));
  byId("assignment").style.setProperty("--item", `${40 + 6.3 * Math.min(longest, 50)}px`);
  byId("assignment").replaceChildren(...items);
}

function chosenSolution(job) {
  const select = byId("alternative");
  const listed = (isFinished(job) && job.result.alternatives) || [];
  if (select.dataset.job !== job.id || select.length !== listed.length) {
    select.dataset.job = job.id;
    select.replaceChildren(
      ...listed.map(({ objective }, k) =>
        option(k, `${k ? `Alternative ${k + 1}` : "Best"}: ${number(objective)}`),
      ),
    );
  }
  select.hidden = listed.length < 2;
  return listed[select.value] ?? job.result;
}

export function showResult({ job, layout, history }) {
  byId("result").hidden = !job.result;
  if (!job.result) return;
  showFigures(job);
  showExplanations(job);
  showCharts(job, history);
  const solution = tried(job, layout, chosenSolution(job));
  const moves = relocationsOf(job.result, layout, solution.assignment);
  showCosts(job, solution);
  showRelocations(job.result, layout, moves, solution.objective);
  const wanted = [
    job.id,
    byId("layout").clientWidth,
    solution.assignment,
    solution.second_assignment,
    [...solution.pins],
  ];
  if (drawn === wanted.join(";")) return;
  drawn = wanted.join(";");
  const pictured = { ...solution, moves: moves ?? [] };
  byId("layout-title").textContent = drawLayout(byId("layout"), layout, pictured);
  showAssignment(layout, solution);
}
