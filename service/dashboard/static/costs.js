// Where a solution's cost arises: each facility's share, and the costliest pairs.

import { isFinished, request } from "./api.js";
import { MOST_ROWS, byId, html, number } from "./dom.js";

const TYPES = ["qap", "qbap", "qsap", "gqap"];

let shown = null;

const row = (who, where, ...figures) =>
  html(
    "tr",
    {},
    html("td", {}, who),
    html("td", { class: "muted" }, where),
    figures.map((text) => html("td", { class: "figure" }, text)),
  );

function fill({ shares = [], dearest_pairs: pairs = [] }, fault = "") {
  const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);
  shares.sort((a, b) => (a.cost < b.cost) - (a.cost > b.cost));
  byId("shares").replaceChildren(
    ...shares
      .slice(0, MOST_ROWS)
      .map((s) => row(s.facility, s.location, number(s.cost), percent(s.share))),
  );
  byId("pairs").replaceChildren(
    ...pairs.map((p) => row(p.facilities.join(" – "), p.locations.join(" – "), number(p.cost))),
  );
  byId("costs-error").textContent = fault;
}

/** Asks the service only once the section is open, since it has to load the whole problem. */
export async function showCosts(job, { assignment }) {
  const section = byId("costs");
  section.hidden = !(isFinished(job) && TYPES.includes(job.problem_type));
  const wanted = `${job.problem_id} ${assignment}`;
  if (section.hidden || !section.open || shown === wanted) return;
  shown = wanted;
  fill({});
  try {
    const json = { problem_id: job.problem_id, assignment };
    const evaluation = await request("evaluate", { method: "POST", json });
    if (shown === wanted) fill(evaluation);
  } catch (error) {
    if (shown !== wanted) return;
    shown = null;
    fill({}, error.message);
  }
}
