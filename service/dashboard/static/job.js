// The job in view: following it, cancelling, downloading and deleting.

import { isFinished, recall, request, send } from "./api.js";
import { byId, html, pause, sentence } from "./dom.js";
import { boundOf, showResult } from "./result.js";
import { startTrials } from "./trial.js";

const POLL_SECONDS = 0.25;
const FORMATS = ["csv", "xlsx", "json", "sln"];

let view = null; // { path, job, layout, history, fault }

export const badge = (state) => html("span", { class: `badge ${state}` }, sentence(state));

function note(job) {
  const waiting = job.status === "queued" ? "waiting for a worker" : "preparing the search";
  const state = isFinished(job) ? null : (job.notice ?? (job.result ? null : waiting));
  const place = job.queue_position && `it is number ${job.queue_position} of your queued jobs`;
  const lines = [state, place, ...recall(job).notes].filter(Boolean);
  return lines.map((line) => sentence(line).replace(/(?<![.…])$/, ".")).join("\n");
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function show() {
  byId("welcome").hidden = Boolean(view);
  byId("job").hidden = !view;
  if (!view) return;
  const { job } = view;
  setText("job-title", job ? recall(job).name : "Job");
  setText("job-error", view.fault ?? sentence(job?.error ?? ""));
  setText("job-warnings", (job?.result?.warnings ?? []).map(sentence).join("\n"));
  setText("job-note", job ? note(job) : "");
  setText("job-status", sentence(job?.status ?? ""));
  byId("job-status").className = job ? `badge ${job.status}` : "";
  setText(
    "job-about",
    job
      ? `${job.problem_type} of size ${job.problem_size} · ${job.options.algorithm} · seed ${job.options.seed}`
      : "",
  );
  byId("cancel").hidden = !job || isFinished(job);
  byId("delete").hidden = !job || !isFinished(job);
  byId("downloads").hidden = !job?.result;
  showResult({ ...view, job: job ?? {} });
}

/** A long solution is fetched again only when its objective has changed, and at the end. */
async function poll({ path, job: earlier }) {
  if (!earlier) return request(path);
  const job = await request(`${path}?wait=${POLL_SECONDS}&abridge=true`);
  if (!job.abridged) return job;
  if (isFinished(job) || job.result?.objective !== earlier.result?.objective) return request(path);
  if (!job.result) return job;
  const { assignment, relocations } = earlier.result;
  return { ...job, result: { ...job.result, assignment, relocations } };
}

async function refresh(own) {
  const job = await poll(own);
  own.layout ??= await request(`problems/${job.problem_id}/layout`);
  const charted = (result) => result && [result.objective, result.agreement.agreeing, boundOf(result)];
  const hasNews = String(charted(job.result)) !== String(charted(own.job?.result ?? null));
  if (hasNews || isFinished(job)) own.history = (await request(`${own.path}/history`)).points;
  own.job = job;
}

/** Follows a job until it ends or another takes its place. No id clears the view. */
export async function openJob(id, onChange) {
  const own = id ? { path: `jobs/${encodeURIComponent(id)}`, history: [] } : null;
  view = own;
  show();
  let isFirst = true;
  while (own && view === own && !(own.job && isFinished(own.job))) {
    const status = own.job?.status;
    const error = await refresh(own).catch((fault) => fault);
    if (view !== own) return;
    const mayPass = error && (error.status === 0 || error.status >= 500);
    own.fault = error && (mayPass ? `${error.message} Trying again…` : error.message);
    if (error && !mayPass) own.job = null;
    show();
    if (isFirst) byId("job").scrollIntoView({ block: "nearest" });
    isFirst = false;
    if (own.job?.status !== status) onChange();
    if (error && !mayPass) return;
    if (error) await pause(2000);
  }
}

async function download(format) {
  const name = recall(view.job).name.replace(/\.\w+$/, "");
  const reply = await send(`${view.path}/result?format=${format}`);
  const href = URL.createObjectURL(await reply.blob());
  html("a", { href, download: `${name}-result.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function remove() {
  if (!confirm("Delete this job and its result?")) return;
  await send(view.path, { method: "DELETE" });
  location.hash = "";
}

export function startJobView(onSubmitted) {
  startTrials(show, onSubmitted);
  const reporting = (action) => () =>
    action().catch((error) => setText("job-error", error.message));
  const cancel = () => send(`${view.path}/cancel`, { method: "POST" });
  byId("cancel").addEventListener("click", reporting(cancel));
  byId("delete").addEventListener("click", reporting(remove));
  byId("downloads").append(
    ...FORMATS.map((format) =>
      html(
        "button",
        {
          type: "button",
          title: `Download as .${format}`,
          click: reporting(() => download(format)),
        },
        format.toUpperCase(),
      ),
    ),
  );
  byId("alternative").addEventListener("change", show);
  byId("costs").addEventListener("toggle", show);
  window.addEventListener("resize", show);
}
