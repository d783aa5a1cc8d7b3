// What the service makes of the chosen files, with a menu for the role of each column.

import { byId, html, number, option, sentence } from "./dom.js";
import { worded } from "./wording.js";

const LEFT_OUT = "";

let latest = 0; // replies may arrive out of order, and only that to the last request counts

const columnsField = () => byId("form").elements.namedItem("columns");

/** A column's letter, unless another column has that as its heading, which would win. */
function reference(table, column) {
  const { letter } = column;
  const place = [...letter].reduce((sum, character) => 26 * sum + parseInt(character, 36) - 9, 0);
  const headings = table.columns.map(({ heading }) => heading.toUpperCase());
  return [letter, String(place)].find((key) => !headings.includes(key)) ?? column.heading;
}

/** Writes all of a table's roles into “Columns”, so that the reading is the one in the menus. */
function setRole(table, changed, role) {
  const previous = changed.role;
  for (const column of table.columns) {
    if (role && column.role === role) column.role = previous;
  }
  changed.role = role;
  const own = table.columns
    .filter((column) => table.roles.includes(column.role))
    .map((column) => `${table.table}.${column.role}=${reference(table, column)}`);
  forgetRoles(table.table);
  const field = columnsField();
  field.value = [field.value, ...own].filter(Boolean).join(",");
  field.dispatchEvent(new Event("change", { bubbles: true }));
}

function roleMenu(table, column) {
  const menu = html(
    "select",
    {
      id: `role-${table.table}-${column.letter}`,
      "aria-label": `Role of column ${column.letter} in ${table.table}`,
      change: () => setRole(table, column, menu.value),
    },
    option(LEFT_OUT, "Left out"),
    table.roles.map((role) => option(role, sentence(role))),
  );
  menu.value = table.roles.includes(column.role) ? column.role : LEFT_OUT;
  return menu;
}

function columnsTable(table) {
  const row = (cell) => html("tr", {}, table.columns.map(cell));
  const depth = Math.max(...table.columns.map(({ samples }) => samples.length));
  const samples = Array.from({ length: depth }, (_, k) =>
    row(({ samples, role }) => html("td", { class: role ? null : "muted" }, samples[k] ?? "")),
  );
  const head = html(
    "thead",
    {},
    row((column) => html("td", {}, roleMenu(table, column))),
    row(({ letter, heading }) => html("th", {}, heading ? `${letter}: ${heading}` : letter)),
  );
  return html("div", { class: "scroll" }, html("table", {}, head, html("tbody", {}, samples)));
}

function reading(table) {
  const hasMenus = table.roles.length > 0 && table.columns.length > 0;
  const summary = sentence(table.summary || `${table.table}: not read`);
  return html("div", {}, html("p", {}, summary), hasMenus && columnsTable(table));
}

function corner({ name, shape, rows, columns, cells }) {
  const figure = (tag, text) => html(tag, { class: "figure", title: text }, text);
  const head = html(
    "tr",
    {},
    html("td"),
    columns.map((label) => figure("th", label)),
  );
  const body = rows.map((label, k) =>
    html(
      "tr",
      {},
      html("th", { title: label }, label),
      cells[k].map((value) => figure("td", number(value))),
    ),
  );
  return html(
    "div",
    { class: "scroll" },
    html("h3", {}, `${sentence(name)}, ${shape.join(" × ")}`),
    html("table", {}, html("thead", {}, head), html("tbody", {}, body)),
  );
}

function show({ tables = [], matrices = [], note_parts = [], warning_parts = [], refusal }) {
  const focused = document.activeElement.id;
  const lines = (texts) => texts.map(sentence).join("\n");
  const cause = refusal && worded(refusal.detail_parts ?? [refusal.detail]);
  byId("preview-error").textContent = sentence(cause ?? "");
  byId("preview-warnings").textContent = lines(warning_parts.map(worded));
  byId("preview-notes").textContent = lines(note_parts.map(worded));
  byId("preview-tables").replaceChildren(...tables.map(reading));
  byId("preview-matrices").replaceChildren(...matrices.map(corner));
  byId("preview").hidden = false;
  if (focused.startsWith("role-")) byId(focused)?.focus();
}

/** Shows the preview that `ask` fetches, or why there is none. */
export async function showPreview(ask) {
  const own = ++latest;
  byId("preview").setAttribute("aria-busy", "true");
  const preview = await ask().catch(({ message, parts }) => ({
    refusal: { detail: message, detail_parts: parts },
  }));
  if (own !== latest) return;
  byId("preview").removeAttribute("aria-busy");
  show(preview);
}

export function hidePreview() {
  latest += 1;
  byId("preview").hidden = true;
}

/** Takes the roles that were set for this table out of “Columns”. */
export function forgetRoles(name) {
  const field = columnsField();
  field.value = field.value
    .split(/,(?=\s*[\w.]+\s*=)/)
    .filter((item) => !item.trim().startsWith(`${name}.`))
    .join(",");
}
