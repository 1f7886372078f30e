// What each tool does with the points that the pointer or the keyboard gives it.

import { byId } from "./dom.js";
import { edit } from "./edits.js";
import { onKey } from "./keys.js";
import { surface, view } from "./map.js";
import { page, update, watch } from "./store.js";
import { teach } from "./teaching.js";
import { say } from "./toast.js";

const TOOLS = ["inspect", "brush", "polygon", "eraser"];
const SNAP = 7; // on the screen: so near to a corner, a click closes the polygon

export const activeTool = () => (page.mode === "free" ? page.tool : "inspect");

export function extendDraft(point) {
  update({ draft: [...(page.draft ?? []), point], selection: null });
}

export function click(point) {
  if (activeTool() === "inspect") return inspect(point);
  if (page.tool !== "polygon") {
    extendDraft(point);
    return finishDraft();
  }
  const isNear = (corner) => Math.hypot(corner[0] - point[0], corner[1] - point[1]) * view.zoom < SNAP;
  const closes = page.draft?.length > 2 && (isNear(page.draft[0]) || isNear(page.draft.at(-1)));
  if (closes && !point.isOfKeys) finishDraft();
  else extendDraft(point);
}

// While a question is asked, this makes another pixel the one in question. A check's points are not to be chosen.
function inspect(point) {
  const marker = surface.pixelAt(point);
  if (marker && page.mode !== "checking") update({ marker, selection: null });
}

export function finishDraft() {
  const points = page.draft;
  const isPolygon = page.tool === "polygon";
  if (isPolygon && points.length < 3) return say("A polygon needs three corners or more.");
  const region = isPolygon ? surface.underPolygon(points) : surface.underStroke(points, page.radius);
  update({ draft: null });
  if (!region) say("There is no dot there.");
  else if (page.tool === "eraser") edit({ action: "erase", ...region, sheet: page.sheet });
  else if (page.chosen) teach(region, page.chosen);
  else if (isPolygon) update({ selection: { corners: points, region }, marker: null });
  else say("Choose a class first, or type a new one.");
}

// With no class chosen yet, the brush takes that of the marked pixel.
function take(tool) {
  let chosen = tool === "inspect" || tool === "eraser" ? null : page.chosen;
  if (tool === "brush") {
    chosen ??= page.pixel?.name ?? page.state.classes.find((one) => one.named)?.name ?? null;
  }
  update({ tool, chosen, draft: null, selection: null, marker: tool === "inspect" ? page.marker : null });
  byId(tool === "brush" && !chosen ? "new-name" : "map").focus();
}

function escape() {
  if (page.draft) update({ draft: null });
  else if (page.selection) update({ selection: null });
  else if (page.tool !== "inspect") take("inspect");
  else update({ marker: null, only: null });
}

function showTools() {
  for (const tool of TOOLS) byId(tool).ariaPressed = tool === page.tool;
  byId("size-label").hidden = page.tool !== "brush" && page.tool !== "eraser";
  byId("map").classList.toggle("draws", activeTool() !== "inspect");
}

watch(["tool", "mode"], showTools);
watch(["axes"], () => update({ selection: null, draft: null }));
for (const tool of TOOLS) byId(tool).onclick = () => take(tool);
byId("size").oninput = () => update({ radius: byId("size").valueAsNumber });
onKey(["escape"], escape);
onKey(["backspace"], () => {
  if (!page.draft) return false;
  update({ draft: page.draft.length > 1 ? page.draft.slice(0, -1) : null });
});
