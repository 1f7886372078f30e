// What is drawn over the map: the marker, the pins, warnings, the shape being drawn and the cursor.

import { byId } from "./dom.js";
import { surface, view } from "./map.js";
import { classCalled, page, shownLayer, watch } from "./store.js";
import { freshContext, strokeTwice } from "./viewport.js";

function draw() {
  const context = freshContext(byId("marks"));
  Object.assign(context, { font: "bold 11px system-ui", textAlign: "center", textBaseline: "middle" });
  const here = (items) => items.filter((one) => one.sheet === page.sheet);
  for (const { at } of shownLayer().hasOutlines ? here(page.contradicted) : []) {
    drawBadge(context, at, "!", "#b3261e");
  }
  for (const pin of here(page.pins)) drawBadge(context, pin.at, pin.number, pin.color);
  if (page.selection) drawPolygon(context, page.selection.corners, true);
  if (page.draft && page.tool === "polygon") drawPolygon(context, [...page.draft, page.cursor], false);
  if (page.draft && page.tool !== "polygon") drawStroke(context);
  const marked = page.marker && surface.pointOf(page.marker);
  if (marked) strokeTwice(context, circle(marked, Math.max(1.7 * surface.pixelRadius, 10)));
  if (page.cursor) drawCursor(context);
}

function circle(point, radius) {
  const path = new Path2D();
  path.arc(...view.onScreen(point), radius, 0, 2 * Math.PI);
  return path;
}

function pathThrough(points) {
  const path = new Path2D();
  for (const point of points.filter(Boolean)) path.lineTo(...view.onScreen(point));
  return path;
}

// It stands up and to the left of its pixel, which stays in sight.
function drawBadge(context, pixel, text, color) {
  const point = surface.pointOf(pixel);
  if (!point) return;
  const centre = point.map((at) => at - (surface.pixelRadius + 9) / view.zoom);
  const disc = circle(centre, 7.5);
  strokeTwice(context, pathThrough([point, centre]), "#fff", 1);
  strokeTwice(context, disc, "#fff", 2);
  Object.assign(context, { fillStyle: color }).fill(disc);
  Object.assign(context, { fillStyle: "#fff" }).fillText(text, ...view.onScreen(centre));
}

const inkColor = () => (page.tool !== "eraser" && classCalled(page.chosen)?.color) || "#ffffff";

function drawPolygon(context, corners, isClosed) {
  const path = pathThrough(corners);
  if (isClosed) path.closePath();
  Object.assign(context, { fillStyle: `${inkColor()}${page.chosen ? "55" : "22"}` }).fill(path, "evenodd");
  strokeTwice(context, path);
  if (!isClosed) strokeTwice(context, circle(corners[0], 4));
}

function drawStroke(context) {
  const pen = { strokeStyle: `${inkColor()}bb`, lineWidth: 2 * surface.brushRadius(page.radius) };
  Object.assign(context, pen, { lineCap: "round" }).stroke(pathThrough(page.draft));
}

// The mouse has a pointer of its own, so only the keyboard's cursor needs a cross.
function drawCursor(context) {
  const hasBrush = page.mode === "free" && ["brush", "eraser"].includes(page.tool);
  if (hasBrush) strokeTwice(context, circle(page.cursor, surface.brushRadius(page.radius)), "#fff", 1);
  if (!page.cursor.isOfKeys) return;
  const [x, y] = view.onScreen(page.cursor);
  strokeTwice(context, new Path2D(`M${x - 14} ${y}h9m10 0h9M${x} ${y - 14}v9m0 10v9`));
}

function showCursor() {
  const pixel = page.cursor && surface.pixelAt(page.cursor);
  byId("cursor").textContent = pixel ? surface.nameOf(pixel) : "";
}

byId("map").addEventListener("drawn", draw);
watch(["marker", "pins", "contradicted", "selection", "draft", "cursor", "tool", "radius"], draw);
watch(["cursor"], showCursor);
