// The API key: asked for when the service wants one, and kept for this tab alone.

import { byId } from "./dom.js";

const dialog = byId("key-dialog");

export const storedKey = () => sessionStorage.getItem("key");

/** Opens the prompt and never settles: a new key loads the page afresh, with that key's jobs. */
export function askForKey(wasRefused) {
  if (!dialog.open) {
    byId("change-key").hidden = false;
    byId("key-error").textContent = wasRefused ? "That key was not accepted." : "";
    dialog.showModal();
  }
  return new Promise(() => {});
}

byId("change-key").hidden = !storedKey();
byId("change-key").addEventListener("click", () => askForKey(false));
byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("key", byId("key").value.trim());
  location.reload();
});
