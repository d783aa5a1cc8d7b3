// The service's errors and notes, with each setting named as its control is labelled here.

import { byId } from "./dom.js";
import { tableTitle } from "./files.js";

function settingName({ name, value }) {
  const label = byId("form").elements.namedItem(name)?.closest("label");
  const text = [...(label?.childNodes ?? [])].find((node) => node.nodeType === Node.TEXT_NODE);
  const title = tableTitle(name) ?? text?.textContent.trim() ?? name;
  return value ? `“${title}: ${value}”` : `“${title}”`;
}

/** `parts` holds text, which is kept as it is, and settings. */
export const worded = (parts) =>
  parts.map((part) => (typeof part === "string" ? part : settingName(part))).join("");
