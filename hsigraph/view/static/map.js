// The map's canvas: when it is drawn, and the flash of what an edit has changed.

import { onceInTurn } from "./api.js";
import { byId } from "./dom.js";
import { Picture } from "./picture.js";
import { Scatter } from "./scatter.js";
import { isTable, page, watch } from "./store.js";
import { freshContext, Viewport } from "./viewport.js";

const LONGEST_WAIT = 2000; // milliseconds, since a hidden tab is never drawn
const canvas = byId("map");

let isWaiting = false;
let flashing = null; // "wanted", and then its animation

// The canvas gets the event "drawn" after each frame, and "painted" too if the map in it is up to date.
export const view = new Viewport(canvas, redraw);
export const surface = isTable ? await Scatter.load(view, redraw) : new Picture(view, redraw);

function redraw() {
  canvas.dataset.painted = canvas.dataset.complete = false;
  if (isWaiting || !view.extent) return;
  isWaiting = true;
  requestAnimationFrame(draw);
}

// After an edit there is nothing new to draw until its tiles come, and they are asked for at once.
function refresh() {
  canvas.dataset.painted = canvas.dataset.complete = false;
  if (surface.fetch()) redraw();
}

function draw() {
  isWaiting = false;
  const { isPainted, isComplete } = surface.draw(freshContext(canvas));
  if (isPainted && flashing) drawFlash();
  Object.assign(canvas.dataset, {
    view: JSON.stringify([view.x, view.y, view.zoom]),
    revision: page.state.revision,
    painted: isPainted,
    complete: isComplete && flashing !== "wanted",
  });
  canvas.dispatchEvent(new Event("drawn"));
  if (isPainted) canvas.dispatchEvent(new Event("painted"));
}

function drawFlash() {
  if (!surface.drawChanges(freshContext(byId("flash"))) || flashing !== "wanted") return;
  const isCalm = matchMedia("(prefers-reduced-motion)").matches;
  flashing = byId("flash").animate({ opacity: isCalm ? [0.7, 0] : [0.9, 0.1, 0.9, 0] }, 1100);
  flashing.onfinish = stopFlash;
}

function stopFlash() {
  flashing?.cancel?.();
  flashing = null;
}

export function flash() {
  stopFlash();
  flashing = "wanted";
  refresh();
}

export function painted() {
  return new Promise((resolve) => {
    if (canvas.dataset.painted === "true") return resolve();
    canvas.addEventListener("painted", resolve, { once: true });
    setTimeout(resolve, LONGEST_WAIT);
  });
}

// Like `onceInTurn`, for requests that should not hold up the map's tiles.
export const oncePainted = (work) => onceInTurn(() => painted().then(work));

watch(["sheet"], () => view.open(surface.extent));
watch(["state", "check"], stopFlash);
watch(["state"], () => page.bands.length && refresh()); // there are no bands until the page has started
watch(
  ["mode", "layer", "opacity", "isHidden", "only", "hasOutlines", "bands", "clip", "axes"],
  redraw,
);

byId("fit").onclick = () => view.fit();
byId("zoom-in").onclick = () => view.zoomBy(2);
byId("zoom-out").onclick = () => view.zoomBy(0.5);
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  view.zoomBy(2 ** (-event.deltaY / (event.deltaMode ? 9 : 300)), event.offsetX, event.offsetY);
}, { passive: false });
