// A new job from an earlier one, with other pins. It needs none of the files.

import { recall, remember, request } from "./api.js";

/** Sets out from `assignment` if that keeps all rules, so that as little as possible changes. */
export async function solveAgain(job, pins, assignment) {
  const post = (path, json) => request(path, { method: "POST", json });
  const { id } = await post(`problems/${job.problem_id}/pins`, { fixed: [...pins] });
  const { feasible } = await post("evaluate", { problem_id: id, assignment });
  const target = job.options.target === null ? null : Number(job.options.target); // not a BigInt
  const options = { ...job.options, target, initial: feasible ? { assignment } : null };
  const next = await post("jobs", { problem_id: id, options, priority: job.priority });
  const { name, notes } = recall(job);
  remember(next, name, notes);
  return next;
}
