// Dragging a facility across the map, with a mouse, a pen or a finger.

import { html } from "./dom.js";

const placeAt = ({ clientX, clientY }) =>
  document.elementFromPoint(clientX, clientY)?.closest("[data-location]");

function follow(holder, name, onDrop) {
  const tag = html("span", { id: "dragged", class: "badge" }, name);
  const listening = new AbortController();
  const on = (type, act) => window.addEventListener(type, act, { signal: listening.signal });
  const mark = (place) => {
    holder.querySelector(".target")?.classList.remove("target");
    place?.classList.add("target");
  };
  const end = () => {
    listening.abort();
    tag.remove();
    mark(null);
  };
  on("pointermove", (event) => {
    document.body.append(tag);
    Object.assign(tag.style, { left: `${event.clientX}px`, top: `${event.clientY}px` });
    mark(placeAt(event));
  });
  on("pointerup", (event) => {
    const place = placeAt(event);
    end();
    if (place) onDrop(Number(place.dataset.location));
  });
  on("pointercancel", end);
  on("keydown", ({ key }) => key === "Escape" && end());
}

/**
 * Works while `holder` has the class "movable". `onGrab(facility)` returns the name to show at the
 * pointer, and `onDrop(facility, location)` is called unless the drag is given up.
 */
export function listenForDrags(holder, onGrab, onDrop) {
  const handleOf = ({ target }) => target.closest(".movable [data-facility]");
  holder.addEventListener("pointerdown", (event) => {
    if (!handleOf(event) || event.button !== 0 || !event.isPrimary) return;
    const facility = Number(handleOf(event).dataset.facility);
    follow(holder, onGrab(facility), (location) => onDrop(facility, location));
  });
  // A finger on a facility drags it; anywhere else it scrolls the page.
  holder.addEventListener("touchstart", (event) => handleOf(event) && event.preventDefault(), {
    passive: false,
  });
}
