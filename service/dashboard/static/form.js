// The form that makes a job.

import { Refusal, remember, request } from "./api.js";
import { initial, pairs } from "./conditions.js";
import { byId, html, option, sentence } from "./dom.js";
import { addFiles, firstName, hasFiles, hasTables, parts, setProblem } from "./files.js";
import { forgetRoles, hidePreview, showPreview } from "./preview.js";
import { worded } from "./wording.js";

const EXAMPLES = [
  {
    file: "workshop.json",
    title: "Workshop",
    about: "13 areas, 15 bays",
    fixed: "Goods in = A1\nGoods out = C1",
    forbidden: "Paint = B2, B3, B4",
    initial: [
      "Goods in = A1",
      "Timber store = A5",
      "Saw = A2",
      "Planer = B2",
      "Router = B4",
      "Drill = A3",
      "Lathe = A4",
      "Sander = C2",
      "Assembly = B3",
      "Paint = C5",
      "Drying = C3",
      "Packing = B1",
      "Goods out = C1",
    ].join("\n"),
  },
  { file: "seating.json", title: "Seating plan", about: "24 guests, 4 tables" },
  { file: "docks.json", title: "Dock doors", about: "10 in, 12 out" },
  { file: "board.json", title: "Circuit board", about: "80 parts" },
];

const form = byId("form");
const field = (name) => form.elements.namedItem(name);
const RULE_INPUTS = byId("rules").querySelectorAll("input, textarea");
let example = null;

function valueOf(input) {
  if (input.type === "checkbox") return input.checked;
  return input.type === "number" ? input.valueAsNumber : input.value.trim();
}

/** The fields that are filled in, by name. */
function values(inputs) {
  const filled = [...inputs].filter((input) => valueOf(input) || valueOf(input) === 0);
  return Object.fromEntries(filled.map((input) => [input.name, valueOf(input)]));
}

const named = (...names) => values(names.map(field));

function params() {
  const items = field("params")
    .value.split(",")
    .filter((item) => item.trim());
  return Object.fromEntries(
    items.map((item) => {
      const [name, value] = item.split("=").map((part) => part.trim());
      if (!value) throw new Refusal("Parameters: write each as name=value.");
      try {
        return [name, JSON.parse(value)];
      } catch {
        return [name, value];
      }
    }),
  );
}

function options() {
  const share = field("agreement").value;
  return {
    ...named("algorithm", "time_limit", "target", "starts", "shards", "seed", "alternatives"),
    agreement: share === "off" ? null : Number(share),
    params: params(),
  };
}

function upload(path, conditions = {}) {
  const body = parts();
  const fields = {
    ...named("type", "maximize", ...(hasTables() ? ["grid", "metric"] : [])),
    ...conditions,
  };
  for (const [name, value] of Object.entries(values(RULE_INPUTS))) body.append(name, value);
  body.append("fields", JSON.stringify(fields));
  if (hasTables()) {
    body.append("tables", JSON.stringify(values(form.querySelectorAll("#reading input, [data-setting]"))));
  }
  return request(path, { method: "POST", form: body });
}

function preview() {
  if (hasFiles()) showPreview(async () => upload("previews"));
  else hidePreview();
}

function listenForReadings() {
  form.addEventListener("files", ({ detail: replaced }) => {
    replaced.forEach(forgetRoles);
    queueMicrotask(preview); // after an example has set the fields that go with it
  });
  form.addEventListener("change", ({ target }) => {
    if (target.closest("[data-tables], #rules") || ["type", "maximize"].includes(target.name)) preview();
  });
}

/** Conditions come after a first upload, since only the labels tell what a bare number means. */
async function submit() {
  const chosen = options();
  const typed = named("fixed", "forbidden", "initial");
  let problem = await upload("problems");
  if (typed.initial) chosen.initial = await initial(typed.initial, problem);
  const conditions = {};
  if (typed.fixed) conditions.fixed = await pairs(typed.fixed, problem, "Fixed");
  if (typed.forbidden) {
    conditions.forbidden = await pairs(typed.forbidden, problem, "Forbidden", true);
  }
  if (typed.fixed || typed.forbidden) problem = await upload("problems", conditions);
  const warnings = problem.warning_parts.map(worded);
  const json = { problem_id: problem.id, options: chosen, warnings, ...named("priority") };
  const job = await request("jobs", { method: "POST", json });
  const name = example && !hasTables() ? example.title : firstName();
  remember(job, name, problem.note_parts.map(worded));
  hidePreview();
  return job;
}

/** Also opens the sections that hold the controls which the error names. */
function showError({ message, parts: pieces, field: atFault }) {
  byId("form-error").textContent = pieces ? sentence(worded(pieces)) : message;
  for (const name of [...(pieces ?? []).map((piece) => piece.name), atFault]) {
    field(name)?.closest("details")?.setAttribute("open", "");
  }
}

/** An example's conditions come and go with it. */
function markExample(chosen) {
  if (chosen || example) {
    for (const name of ["fixed", "forbidden", "initial", "type"]) {
      field(name).value = chosen?.[name] ?? "";
    }
    for (const input of RULE_INPUTS) input.value = "";
    field("maximize").checked = false;
    byId("conditions").open = Boolean(chosen?.fixed);
  }
  example = chosen;
  byId("form-error").textContent = "";
  EXAMPLES.forEach((each, k) =>
    byId("examples").children[k].setAttribute("aria-pressed", each === chosen),
  );
}

async function pickExample(chosen) {
  byId("solve").disabled = true;
  try {
    const content = await (await fetch(`static/examples/${chosen.file}`)).blob();
    setProblem(new File([content], chosen.file));
    markExample(chosen);
  } catch {
    showError(new Refusal("The service does not answer."));
  }
  byId("solve").disabled = false;
}

function takeFiles(files) {
  if (!files.length) return;
  addFiles([...files]);
  if (hasTables() || firstName() !== example?.file) markExample(null);
}

function listenForFiles() {
  byId("chooser").addEventListener("change", ({ target }) => {
    takeFiles(target.files);
    target.value = "";
  });
  // The whole page takes files: a drop beside the box would otherwise open the file.
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      byId("drop").classList.toggle("over", type === "dragover");
      if (type === "drop") takeFiles(event.dataTransfer.files);
    });
  }
}

export async function loadCatalogue() {
  const { algorithms: listings } = await request("algorithms");
  const distinct = (name) => [...new Set(listings.map((listing) => listing[name]))];
  field("type").append(...distinct("type").map((type) => option(type)));
  const names = distinct("name").filter((name) => name !== "auto");
  field("algorithm").append(...names.map((name) => option(name)));
}

export function startForm(onSubmitted) {
  byId("examples").append(
    ...EXAMPLES.map((each) =>
      html(
        "button",
        { type: "button", "aria-pressed": "false", click: () => pickExample(each) },
        each.title,
        html("small", {}, each.about),
      ),
    ),
  );
  listenForFiles();
  listenForReadings();
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    byId("form-error").textContent = "";
    Object.assign(byId("solve"), { disabled: true, textContent: "Sending…" });
    await submit().then(onSubmitted, showError);
    Object.assign(byId("solve"), { disabled: false, textContent: "Solve" });
  });
}
