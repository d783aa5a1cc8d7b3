// The files of a new job, each with the part that it plays.

import { Refusal } from "./api.js";
import { byId, html, option } from "./dom.js";

// Each part's name in the API, its title, and the file names that suggest it.
const RULE_PARTS = [
  ["rules", "Rules", /rule/i],
  ["current", "Today’s layout", /current|today/i],
  ["minimums", "Minimums", /minimum/i],
  ["relocation_cost", "Relocation cost", /relocation/i],
];
const PARTS = [
  ["file", "Problem", /\.(npz|dat)$/i],
  ["flow", "Flow", /flow|trip|traffic|score|affinit/i],
  ["links", "Links", /link|aisle|corridor|coupling/i],
  ["distance", "Distance", /dist/i],
  ["coordinates", "Coordinates", /coord|point|position|bay|site|location/i],
  ["locations", "Locations", /location/i],
  ["linear", "Linear cost", /linear|install/i],
  ["sizes", "Sizes", /size/i],
  ["capacities", "Capacities", /capacit/i],
  ["unit_cost", "Unit cost", /cost/i],
  ...RULE_PARTS,
];
const WORKBOOK = ["workbook", "Flow, distance"];

let entries = [];
let shown = new Map(); // the file that played each part when the list last changed

export const tableTitle = (name) => PARTS.find(([part]) => part === name)?.[1];

export const hasFiles = () => entries.length > 0;

/** Rules add to a whole problem as they do to tables. */
const isRule = (part) => RULE_PARTS.some(([name]) => name === part);

export const hasTables = () => entries.some(({ part }) => part !== "file" && !isRule(part));

export const firstName = () =>
  (entries.find(({ part }) => part === "flow") ?? entries[0]).file.name;

function guess(file, isAlone) {
  if (/\.(mtx|graph|metis|edges|edgelist)$/i.test(file.name)) return "flow";
  const isTable = /\.(csv|tsv|xlsx?|ods)$/i.test(file.name);
  const suggested = (known) => known.find(([, , pattern]) => pattern.test(file.name))?.[0];
  const named = suggested(PARTS);
  const isOther = isTable ? named === "flow" : !hasFiles() || /\.(json|npz|dat)$/i.test(file.name);
  if (suggested(RULE_PARTS) && !isOther) return suggested(RULE_PARTS);
  if (isAlone && !isTable && named !== "flow") return "file";
  if (isAlone && !named && /\.(xlsx?|ods)$/i.test(file.name)) return WORKBOOK[0];
  const hasLinks = entries.some(({ part }) => part === "links");
  if (hasLinks && /location/i.test(file.name)) return "locations";
  return named ?? (entries.some(({ part }) => part === "flow") ? "distance" : "flow");
}

/** Adds tables to tables, and rules to anything; a whole problem takes the place of all else. */
export function addFiles(files) {
  const main = files.filter((file) => !isRule(guess(file, false)));
  if (main.length && entries.some(({ part }) => part === "file")) entries = [];
  for (const file of [...main, ...files.filter((each) => !main.includes(each))]) {
    entries = entries.filter((entry) => entry.file.name !== file.name);
    const part = guess(file, main.length === 1 && !entries.length);
    if (part === "file") entries = [];
    entries.push({ file, part });
  }
  show();
}

export function setProblem(file) {
  entries = [{ file, part: "file" }];
  show();
}

/** A workbook that holds two tables is sent as each. */
const namesOf = (part) => (part === WORKBOOK[0] ? ["flow", "distance"] : [part]);

/** The parts of the upload. */
export function parts() {
  if (!entries.length) throw new Refusal("Choose your files, or pick an example.");
  const form = new FormData();
  for (const { file, part } of entries) {
    for (const name of namesOf(part)) {
      if (form.has(name)) {
        const [, title] = PARTS.find(([known]) => known === name);
        throw new Refusal(`Two files are marked “${title}”. Change or remove one of them.`);
      }
      form.append(name, file);
    }
  }
  return form;
}

function row(entry) {
  const { name } = entry.file;
  const select = html(
    "select",
    {
      "aria-label": `What ${name} holds`,
      change: () => {
        entry.part = select.value;
        announce();
      },
    },
    [...PARTS, WORKBOOK].map(([part, title]) => option(part, title)),
  );
  select.value = entry.part;
  const remove = () => {
    entries = entries.filter((other) => other !== entry);
    show();
  };
  const button = { type: "button", class: "quiet", "aria-label": `Remove ${name}`, click: remove };
  return html("li", {}, html("span", { title: name }, name), select, html("button", button, "✕"));
}

/** Tells the form that the files have changed, and which parts have lost the file they had. */
function announce() {
  for (const part of document.querySelectorAll("[data-tables]")) part.hidden = !hasTables();
  const now = new Map(entries.flatMap(({ file, part }) => namesOf(part).map((n) => [n, file])));
  const replaced = [...shown.keys()].filter((name) => shown.get(name) !== now.get(name));
  shown = now;
  byId("form").dispatchEvent(new CustomEvent("files", { detail: replaced }));
}

function show() {
  byId("files").replaceChildren(...entries.map(row));
  announce();
}
