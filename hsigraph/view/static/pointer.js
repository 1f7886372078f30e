// The mouse on the map, and the cursor that the arrow keys move in its place.

import { byId } from "./dom.js";
import { onKey } from "./keys.js";
import { surface, view } from "./map.js";
import { page, update } from "./store.js";
import { activeTool, click, extendDraft, finishDraft } from "./tools.js";

const DRAG_FROM = 4; // on the screen
const LEAST_STEP = 6; // of the keys' cursor, on the screen
const ARROWS = { arrowup: [-1, 0], arrowdown: [1, 0], arrowleft: [0, -1], arrowright: [0, 1] };
const canvas = byId("map");

let press = null; // while a button is down

const pointOf = (event) => view.pointAt(event.offsetX, event.offsetY);

canvas.onpointerdown = (event) => {
  const draws = activeTool() !== "inspect" && event.button === 0 && !event.shiftKey;
  press = { last: event, point: pointOf(event), draws, isDrag: false, beginsShape: !page.draft };
  canvas.setPointerCapture(event.pointerId);
};

canvas.onpointermove = (event) => {
  update({ cursor: pointOf(event) });
  if (!press) return;
  const across = event.clientX - press.last.clientX;
  const down = event.clientY - press.last.clientY;
  if (!press.isDrag && Math.hypot(across, down) <= DRAG_FROM) return;
  if (press.draws && !press.isDrag) extendDraft(press.point);
  if (press.draws) extendDraft(page.cursor);
  else view.pan(across, down);
  Object.assign(press, { last: event, isDrag: true });
};

// A drag that began a polygon is a lasso, and closes it. One that went on with a polygon only adds to that.
canvas.onpointerup = (event) => {
  if (!press) return;
  const { point, draws, isDrag, beginsShape } = press;
  press = null;
  if (!isDrag && event.button === 0 && !event.shiftKey) click(point);
  const isLasso = page.draft?.length > 2;
  if (isDrag && draws && page.draft && beginsShape && (isLasso || page.tool !== "polygon")) finishDraft();
};

canvas.onpointercancel = () => {
  press = null;
  update({ draft: null });
};
canvas.onpointerleave = () => update({ cursor: null });
canvas.oncontextmenu = (event) => event.preventDefault();

function keysCursor() {
  const start = page.cursor ?? (page.marker && surface.pointOf(page.marker)) ?? view.middle;
  return start.map((at) => Math.floor(at) + 0.5);
}

const ofKeys = (point) => Object.assign(point, { isOfKeys: true });

onKey(Object.keys(ARROWS), ({ key, shiftKey }) => {
  const step = Math.ceil(LEAST_STEP / view.zoom) * (shiftKey ? 8 : 1);
  const moved = keysCursor().map((at, axis) => at + step * ARROWS[key.toLowerCase()][axis]);
  const cursor = moved.map((at, axis) => Math.min(Math.max(at, 0.5), view.extent[axis] - 0.5));
  canvas.focus();
  view.keepInSight(cursor);
  update({ cursor: ofKeys(cursor) });
});

onKey([" ", "enter"], ({ key }) => {
  if (key === "Enter" && page.draft) return finishDraft();
  update({ cursor: ofKeys(keysCursor()) });
  click(page.cursor);
});
