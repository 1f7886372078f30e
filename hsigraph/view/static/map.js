// The canvas: pan, zoom, the brush and the markers.

import { TileLayer } from "./tiles.js";

const LARGEST_ZOOM = 64;
const DRAG_FROM = 4; // screen pixels
const MARGIN = 56; // above the image, for the tools

export class MapView {
  image = new TileLayer(() => this.redraw());
  overlay = new TileLayer(() => this.redraw());
  opacity = 1;
  marker = null; // [row, col]
  answers = [];
  brush = null; // { radius, color } while teaching
  #stroke = new Map();
  #waiting = false;

  constructor(canvas, handlers) {
    this.canvas = canvas;
    this.handlers = handlers;
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(2 ** (-event.deltaY / (event.deltaMode ? 9 : 300)), event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.onpointerdown = (event) => this.#press(event);
    canvas.oncontextmenu = (event) => event.preventDefault();
    new ResizeObserver(() => (this.fitted ? this.fit() : this.redraw())).observe(canvas);
  }

  open(sheet) {
    [this.rows, this.cols] = sheet.shape;
    this.stretch = sheet.is_table ? this.rows / 3 : 1; // a table is one column, drawn wide
    this.fit();
  }

  fit() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.zoom = Math.min(
      (width - 24) / (this.cols * this.stretch),
      (height - MARGIN - 12) / this.rows,
      LARGEST_ZOOM,
    );
    this.leastZoom = this.zoom / 2;
    this.centre(this.rows / 2 - (MARGIN - 12) / 2 / this.zoom, this.cols / 2);
    this.fitted = true;
  }

  centre(row, col) {
    this.x = this.canvas.clientWidth / 2 - col * this.zoom * this.stretch;
    this.y = this.canvas.clientHeight / 2 - row * this.zoom;
    this.fitted = false;
    this.redraw();
  }

  // Near enough to tell what the pixel is, with its surroundings.
  goTo(row, col) {
    this.zoom = Math.max(this.zoom, 7);
    this.centre(row + 0.5, col + 0.5);
  }

  zoomBy(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    factor = Math.max(Math.min(factor, LARGEST_ZOOM / this.zoom), this.leastZoom / this.zoom);
    this.zoom *= factor;
    this.x = x + (this.x - x) * factor;
    this.y = y + (this.y - y) * factor;
    this.fitted = false;
    this.redraw();
  }

  redraw() {
    this.canvas.dataset.painted = "false";
    if (this.#waiting || !this.rows) return;
    this.#waiting = true;
    requestAnimationFrame(() => {
      this.#waiting = false;
      this.#draw();
    });
  }

  #draw() {
    const { canvas, zoom } = this;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const context = canvas.getContext("2d");
    context.imageSmoothingEnabled = false;
    const painted = this.#drawLayers(context);
    context.fillStyle = this.brush?.color ?? "#fff";
    for (const [row, col] of this.#stroke.values()) context.fillRect(...this.#rectangle(row, col, 1, 1));
    for (const answer of this.answers) this.#drawRing(context, answer, 2.5);
    if (this.marker) this.#drawRing(context, this.marker, Math.max(zoom * 0.85, 10));
    canvas.dataset.painted = painted;
    canvas.dataset.view = JSON.stringify([this.x, this.y, zoom]);
  }

  // Returns whether every tile in sight is up to date.
  #drawLayers(context) {
    const [top, left] = this.#pixelAt(0, 0);
    const [bottom, right] = this.#pixelAt(this.canvas.clientWidth, this.canvas.clientHeight);
    const box = {
      top: Math.max(top, 0),
      left: Math.max(left, 0),
      bottom: Math.min(bottom + 1, this.rows),
      right: Math.min(right + 1, this.cols),
    };
    if (!(box.top < box.bottom && box.left < box.right)) return true;
    const level = Math.max(Math.ceil(-Math.log2(this.zoom)), 0);
    const place = this.#rectangle.bind(this);
    const hasImage = this.image.draw(context, level, box, place);
    context.globalAlpha = this.opacity;
    const hasOverlay = this.overlay.draw(context, level, box, place);
    context.globalAlpha = 1;
    return hasImage && hasOverlay;
  }

  #drawRing(context, [row, col], radius) {
    const [x, y, width, height] = this.#rectangle(row, col, 1, 1);
    context.beginPath();
    context.arc(x + width / 2, y + height / 2, radius * devicePixelRatio, 0, 2 * Math.PI);
    for (const [color, thickness] of [["#000", 3.5], ["#fff", 1.8]]) {
      context.strokeStyle = color;
      context.lineWidth = thickness * devicePixelRatio;
      context.stroke();
    }
  }

  // A block of the scene's pixels as [x, y, width, height] on the canvas.
  #rectangle(row, col, rows, cols) {
    const x = (at) =>
      Math.round((this.x + Math.min(at, this.cols) * this.zoom * this.stretch) * devicePixelRatio);
    const y = (at) => Math.round((this.y + Math.min(at, this.rows) * this.zoom) * devicePixelRatio);
    return [x(col), y(row), x(col + cols) - x(col), y(row + rows) - y(row)];
  }

  #pixelAt(x, y) {
    return [Math.floor((y - this.y) / this.zoom), Math.floor((x - this.x) / (this.zoom * this.stretch))];
  }

  #holds([row, col]) {
    return row >= 0 && row < this.rows && col >= 0 && col < this.cols;
  }

  #press(down) {
    const paints = this.brush && down.button === 0 && !down.shiftKey;
    let last = down;
    let dragged = false;
    document.activeElement.blur();
    this.canvas.setPointerCapture(down.pointerId);
    if (paints) this.#paint(down, down);
    this.canvas.onpointermove = (move) => {
      dragged ||= Math.hypot(move.clientX - down.clientX, move.clientY - down.clientY) > DRAG_FROM;
      if (!dragged) return;
      if (paints) this.#paint(last, move);
      else this.#pan(last, move);
      last = move;
      this.redraw();
    };
    this.canvas.onpointerup = this.canvas.onpointercancel = (up) => {
      this.canvas.onpointermove = this.canvas.onpointerup = this.canvas.onpointercancel = null;
      const pixel = this.#pixelAt(down.offsetX, down.offsetY);
      const stroke = [...this.#stroke.values()];
      this.#stroke.clear();
      if (up.type === "pointercancel") this.redraw();
      else if (stroke.length) this.handlers.onStroke(stroke);
      else if (!dragged && this.#holds(pixel)) this.handlers.onPixel(...pixel);
    };
  }

  #pan(from, to) {
    this.x += to.clientX - from.clientX;
    this.y += to.clientY - from.clientY;
    this.fitted = false;
  }

  #paint(from, to) {
    const { radius } = this.brush;
    const across = to.offsetX - from.offsetX;
    const down = to.offsetY - from.offsetY;
    const steps = Math.ceil(Math.hypot(across, down) / this.zoom) || 1;
    for (let step = 0; step <= steps; step++) {
      const [row, col] = this.#pixelAt(
        from.offsetX + (across * step) / steps,
        from.offsetY + (down * step) / steps,
      );
      for (let i = -radius; i <= radius; i++) {
        for (let j = -radius; j <= radius; j++) {
          const pixel = [row + i, col + j];
          if (Math.hypot(i, j) <= radius + 0.3 && this.#holds(pixel)) this.#stroke.set(String(pixel), pixel);
        }
      }
    }
  }
}
