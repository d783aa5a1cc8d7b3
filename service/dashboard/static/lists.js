// The lists of jobs and of workers.

import { recall, request } from "./api.js";
import { byId, count, html, number, seconds } from "./dom.js";
import { badge } from "./job.js";

const PAGE = 8;

const cursors = []; // of the pages before the one in view, and of that one
let next = null;
let latest = 0;

/** Leaves rows alone that have not changed, so that focus and clicks are not lost. */
function update(holder, rows) {
  rows.forEach((row, k) => {
    const old = holder.children[k];
    if (!old) holder.append(row);
    else if (!old.isEqualNode(row)) old.replaceWith(row);
  });
  while (holder.children.length > rows.length) holder.lastElementChild.remove();
}

function jobRow(job) {
  const href = `#${job.id}`;
  const when = new Date(job.created_at).toLocaleString([], {
    dateStyle: "medium",
    timeStyle: "short",
  });
  return html(
    "tr",
    { class: location.hash === href ? "current" : null },
    html(
      "td",
      {},
      html("a", { href }, recall(job).name),
      " ",
      html("small", { class: "wide" }, `${job.problem_type} ${job.problem_size}`),
    ),
    html("td", {}, badge(job.status)),
    html("td", { class: "figure" }, job.result ? number(job.result.objective) : "–"),
    html("td", { class: "wide muted" }, when),
  );
}

function showJobs({ jobs, next_cursor }) {
  next = next_cursor;
  update(byId("jobs").tBodies[0], jobs.map(jobRow));
  byId("jobs").hidden = !jobs.length;
  byId("no-jobs").hidden = jobs.length > 0;
  byId("newer").hidden = byId("older").hidden = !next && !cursors.length;
  byId("newer").disabled = !cursors.length;
  byId("older").disabled = !next;
}

function deathRow({ host, pid, cause, in_a_row: inRow, died_at: moment }) {
  const when = new Date(moment).toLocaleTimeString([], { timeStyle: "short" });
  const run = inRow > 1 ? ` (${inRow} in a row)` : "";
  return html("li", { class: "error" }, `Process ${pid} on ${host} died at ${when}${run}: ${cause}`);
}

function showFleet({ workers, deaths, queue_depth: depth, oldest_wait: wait }) {
  update(byId("deaths"), deaths.map(deathRow));
  update(
    byId("workers"),
    workers.map(({ name, host, pid, threads, state }) =>
      html(
        "li",
        { title: name },
        html(
          "div",
          {},
          html("span", {}, host),
          html("small", {}, `${count(threads, "thread")} · process ${pid}`),
        ),
        badge(state),
      ),
    ),
  );
  const queue = depth
    ? `${count(depth, "shard")} queued, for up to ${seconds(wait)}.`
    : "Nothing is queued.";
  byId("queue").textContent = workers.length ? queue : `No worker runs, so jobs wait. ${queue}`;
  showState(count(workers.length, "worker"), workers.length > 0);
}

function showState(text, isWell) {
  Object.assign(byId("fleet"), {
    textContent: text,
    className: `badge ${isWell ? "succeeded" : "failed"}`,
  });
}

export async function refreshLists() {
  const turn = ++latest;
  const page = cursors.length ? `&cursor=${encodeURIComponent(cursors.at(-1))}` : "";
  try {
    const [jobs, fleet] = await Promise.all([
      request(`jobs?limit=${PAGE}${page}`),
      request("workers"),
    ]);
    if (turn !== latest) return;
    showJobs(jobs);
    showFleet(fleet);
    byId("offline").textContent = "";
  } catch (error) {
    showState("Offline", false);
    byId("offline").textContent = `${error.message} Trying again…`;
  }
}

export function showNewest() {
  cursors.length = 0;
}

export function startLists() {
  const turn = (change) => () => {
    change();
    byId("older").disabled = true;
    refreshLists();
  };
  byId("older").addEventListener(
    "click",
    turn(() => cursors.push(next)),
  );
  byId("newer").addEventListener(
    "click",
    turn(() => cursors.pop()),
  );
}
