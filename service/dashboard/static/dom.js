// Building elements and wording numbers. Text only ever becomes text nodes, never markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null && child !== false));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const option = (value, text = value) => html("option", { value }, text);

export function number(value) {
  const exact = typeof value === "bigint" || Number.isSafeInteger(value);
  return value.toLocaleString("en", exact ? {} : { maximumSignificantDigits: 10 });
}

export const seconds = (value) => `${value.toFixed(value < 10 ? 2 : 1)} s`;

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function shorten(text, length) {
  const characters = [...text];
  if (characters.length <= length) return text;
  return `${characters.slice(0, Math.max(1, length - 1)).join("")}…`;
}

export const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** Such as "12 (5.0%) below" or "equal to". Whole numbers are subtracted exactly. */
export function difference(value, reference) {
  const areWhole = [value, reference].every((each) => Number.isInteger(Number(each)));
  const gap = areWhole ? BigInt(value) - BigInt(reference) : Number(value) - Number(reference);
  if (!gap) return "equal to";
  const percent = Math.abs((100 * Number(gap)) / Number(reference));
  const share = Number.isFinite(percent) ? ` (${percent.toFixed(1)}%)` : "";
  return `${number(gap < 0 ? -gap : gap)}${share} ${gap < 0 ? "below" : "above"}`;
}

export const MOST_ROWS = 2000; // of a list or a table; more would make the page slow

/** Tells how many of a list's `length` rows are not shown, if any. */
export const leftOut = (length) =>
  length > MOST_ROWS ? `The first ${number(MOST_ROWS)} of ${number(length)}; a download has all.` : "";
