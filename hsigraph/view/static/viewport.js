// Which part of the map is in sight. A point is [down, across] in the map's units, and x and y are CSS pixels.

const LARGEST_ZOOM = 64;
const MARGINS = { top: 56, bottom: 40, side: 14 }; // for the tools and the footer

export class Viewport {
  constructor(canvas, onchange) {
    this.canvas = canvas;
    this.onchange = onchange;
    new ResizeObserver(() => this.#resized()).observe(canvas);
  }

  // The middle stays in the middle.
  #resized() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const before = this.size ?? { width, height };
    this.size = { width, height };
    if (this.isFitted) this.fit();
    else this.pan((width - before.width) / 2, (height - before.height) / 2);
  }

  open(extent) {
    this.extent = extent;
    this.fit();
  }

  fit() {
    this.zoom = Math.min(this.#zoomFor(...this.extent), LARGEST_ZOOM);
    this.leastZoom = this.zoom / 2;
    this.#centre(this.extent.map((side) => side / 2));
    this.isFitted = true;
  }

  // Near enough to tell what a pixel is, but with the whole of a box of this size in sight.
  goTo(point, size = [1, 1]) {
    const zoom = Math.min(Math.max(this.zoom, 7), 0.7 * this.#zoomFor(...size));
    this.zoom = Math.max(zoom, 2 * this.leastZoom);
    this.#centre(point);
  }

  keepInSight(point) {
    const [x, y] = this.onScreen(point);
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (x < 0 || x > width || y < MARGINS.top - 4 || y > height - MARGINS.bottom + 4) this.#centre(point);
  }

  zoomBy(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    factor = Math.max(Math.min(factor, LARGEST_ZOOM / this.zoom), this.leastZoom / this.zoom);
    this.zoom *= factor;
    this.pan((this.x - x) * (factor - 1), (this.y - y) * (factor - 1));
  }

  pan(across, down) {
    this.x += across;
    this.y += down;
    this.isFitted = false;
    this.onchange();
  }

  onScreen([down, across]) {
    return [this.x + across * this.zoom, this.y + down * this.zoom];
  }

  pointAt(x, y) {
    return [(y - this.y) / this.zoom, (x - this.x) / this.zoom];
  }

  get middle() {
    return this.pointAt(this.canvas.clientWidth / 2, this.canvas.clientHeight / 2);
  }

  // The whole pixels that are in sight.
  get box() {
    const [top, left] = this.pointAt(0, 0).map((at) => Math.max(Math.floor(at), 0));
    const end = this.pointAt(this.canvas.clientWidth, this.canvas.clientHeight);
    const [bottom, right] = end.map((at, axis) => Math.min(Math.ceil(at), this.extent[axis]));
    return { top, left, bottom, right };
  }

  // A block of the map as [x, y, width, height], with its edges on the display's own pixels.
  rectangle(row, col, rows, cols) {
    const snapped = (point) =>
      this.onScreen(point.map((at, axis) => Math.min(at, this.extent[axis])))
        .map((at) => Math.round(at * devicePixelRatio) / devicePixelRatio);
    const [left, top] = snapped([row, col]);
    const [right, bottom] = snapped([row + rows, col + cols]);
    return [left, top, right - left, bottom - top];
  }

  #zoomFor(rows, cols) {
    const width = this.canvas.clientWidth - 2 * MARGINS.side;
    const height = this.canvas.clientHeight - MARGINS.top - MARGINS.bottom;
    return Math.max(Math.min(width / cols, height / rows), 1e-6);
  }

  #centre([down, across]) {
    this.x = this.canvas.clientWidth / 2 - across * this.zoom;
    this.y = (this.canvas.clientHeight + MARGINS.top - MARGINS.bottom) / 2 - down * this.zoom;
    this.pan(0, 0);
  }
}

// A cleared context that counts in CSS pixels.
export function freshContext(canvas) {
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  const height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  if (canvas.width === width && canvas.height === height) context.reset();
  else Object.assign(canvas, { width, height });
  context.scale(devicePixelRatio, devicePixelRatio);
  context.imageSmoothingEnabled = false;
  context.lineJoin = "round";
  return context;
}

// A light line with dark edges, which shows on any colour.
export function strokeTwice(context, path, color = "#fff", width = 1.5) {
  for (const [strokeStyle, lineWidth] of [["#000", width + 1.8], [color, width]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
  }
}
