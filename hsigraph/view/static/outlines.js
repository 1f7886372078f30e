// The outlines of the answers, traced from their tiles so that they stay thin at any zoom.

import { strokeTwice } from "./viewport.js";

const traced = new WeakMap();

export function drawOutlines(context, view, tiles) {
  const all = new Path2D();
  for (const { image, corner, step } of tiles.pictures(view)) {
    if (!traced.has(image)) traced.set(image, edgesOf(image));
    const scale = step * view.zoom;
    all.addPath(traced.get(image), new DOMMatrix([scale, 0, 0, scale, ...view.onScreen(corner)]));
  }
  context.lineCap = "square";
  strokeTwice(context, all, "#fff", 1.1);
}

// The edges between pixels of different colours. A tile's own border is none, since the shape may go on.
function edgesOf(image) {
  const { width, height } = image;
  const context = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  context.drawImage(image, 0, 0);
  const colors = new Uint32Array(context.getImageData(0, 0, width, height).data.buffer);
  const path = new Path2D();
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const at = y * width + x;
      if (x > 0 && colors[at] !== colors[at - 1]) addEdge(path, x, y, x, y + 1);
      if (y > 0 && colors[at] !== colors[at - width]) addEdge(path, x, y, x + 1, y);
    }
  }
  return path;
}

function addEdge(path, fromX, fromY, toX, toY) {
  path.moveTo(fromX, fromY);
  path.lineTo(toX, toY);
}
