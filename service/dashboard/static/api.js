// Requests to the REST API. Paths are relative, so the page also works behind a path prefix.

import { sentence } from "./dom.js";
import { askForKey, storedKey } from "./key.js";

/** An error in words for the person. `status` is 0 if the service did not answer. */
export class Refusal extends Error {
  constructor(message, status = 400, field = null, parts = null) {
    super(message);
    Object.assign(this, { status, field, parts });
  }
}

export async function send(path, { method = "GET", json, form } = {}) {
  const key = storedKey();
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  if (json) headers["Content-Type"] = "application/json";
  let reply;
  try {
    reply = await fetch(`v1/${path}`, {
      method,
      headers,
      body: json ? JSON.stringify(json) : form,
    });
  } catch {
    const hint = form ? " If a file has changed since you chose it, choose it again." : "";
    throw new Refusal(`The service does not answer.${hint}`, 0);
  }
  if (reply.ok) return reply;
  if (reply.status === 401) await askForKey(Boolean(key));
  const fault = await reply.json().catch(() => ({}));
  const detail = fault.detail ?? `the service answered with status ${reply.status}`;
  throw new Refusal(sentence(detail), reply.status, fault.field, fault.detail_parts);
}

/** Objectives past 2⁵³ become BigInt, where the browser shows the digits that were sent. */
function exactly(name, value, context) {
  const isLong = Math.abs(value) > Number.MAX_SAFE_INTEGER && /^-?\d+$/.test(context?.source);
  return isLong ? BigInt(context.source) : value;
}

export async function request(path, settings) {
  const text = await (await send(path, settings)).text();
  // Looking at each value makes a long solution slow to read.
  if (!/(?<![.\d])\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (name, value, context) =>
    typeof value === "number" ? exactly(name, value, context) : value,
  );
}

export const isFinished = (job) => !["queued", "running"].includes(job.status);

/** The service stores no file names, so this tab remembers what each job was made from. */
export function remember(job, name, notes) {
  sessionStorage.setItem(`job ${job.id}`, JSON.stringify({ name, notes }));
}

export function recall(job) {
  const known = JSON.parse(sessionStorage.getItem(`job ${job.id}`));
  return known ?? { name: `Job ${job.id.slice(0, 8)}`, notes: [] };
}
