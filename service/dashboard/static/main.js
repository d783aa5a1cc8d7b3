// Wires the page together. The address's fragment names the job in view.

import { pause } from "./dom.js";
import { loadCatalogue, startForm } from "./form.js";
import { openJob, startJobView } from "./job.js";
import { refreshLists, showNewest, startLists } from "./lists.js";

const REFRESH_MILLISECONDS = 2000;

function route() {
  openJob(location.hash.slice(1), refreshLists);
  refreshLists();
}

function openSubmitted(job) {
  showNewest();
  location.hash = job.id;
}

startForm(openSubmitted);
startJobView(openSubmitted);
startLists();
window.addEventListener("hashchange", route);
route();

let hasCatalogue = false;
while (true) {
  hasCatalogue ||= await loadCatalogue().then(
    () => true,
    () => false,
  );
  await pause(REFRESH_MILLISECONDS);
  if (!document.hidden) await refreshLists();
}
