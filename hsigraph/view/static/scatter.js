// A table as the map's surface: a dot for each spectrum. It has the same methods as `Picture`.

import { page, setting, shownLayer } from "./store.js";
import { request } from "./api.js";

const REACH = 8; // how near to a dot a click must be, on the screen
const GREY = "#b9c0c9";

// Four bytes, RGBA, for each row. The old ones stay until the new ones have come.
class DotColors {
  constructor(onload) {
    this.onload = onload;
  }

  // Returns whether they are up to date.
  fetch(layer, query = "") {
    const address = `dots/${page.sheet}/${layer}?${page.state.revision}&${query}`;
    if (address !== this.asked) this.#load(this.asked = address);
    return this.shown === address;
  }

  async #load(address) {
    const bytes = await fetch(address).then((response) => response.arrayBuffer()).catch(() => null);
    if (address !== this.asked) return;
    Object.assign(this, { shown: address, bytes: new Uint8Array(bytes) });
    this.onload();
  }

  // Null where the layer is clear.
  of(place) {
    const at = 4 * place;
    return this.bytes?.[at + 3] ? `rgb(${this.bytes.subarray(at, at + 3)})` : null;
  }
}

export class Scatter {
  static async load(view, redraw) {
    const sheets = await Promise.all(setting.sheets.map((_, sheet) => request(`dots/${sheet}`)));
    return new Scatter(view, redraw, sheets);
  }

  constructor(view, redraw, sheets) {
    this.view = view;
    this.sheets = sheets;
    this.layer = new DotColors(redraw);
    this.answers = new DotColors(redraw);
    this.changes = new DotColors(redraw);
  }

  get extent() {
    return [setting.plot_side, setting.plot_side];
  }

  get dots() {
    return this.sheets[page.sheet];
  }

  get axisCount() {
    return Math.min(...this.sheets.map(({ axes }) => axes.length));
  }

  fetch() {
    const { name, query } = shownLayer();
    return !name || this.layer.fetch(name, query);
  }

  draw(context) {
    const { name, opacity, hasOutlines } = shownLayer();
    const isPainted = this.fetch();
    this.#drawAxes(context);
    if (hasOutlines) this.#fill(context, (place) => this.answers.of(place) && "#000", 1.3); // as rims
    this.#fill(context, () => GREY);
    context.globalAlpha = opacity;
    if (name) this.#fill(context, (place) => this.layer.of(place));
    context.globalAlpha = 1;
    return { isPainted, isComplete: isPainted && (!hasOutlines || this.answers.fetch("answers")) };
  }

  drawChanges(context) {
    this.#fill(context, (place) => this.changes.of(place) && "#000", 3);
    this.#fill(context, (place) => this.changes.of(place), 1);
    return this.changes.fetch("changes");
  }

  pixelAt(point) {
    let nearest = null;
    let least = REACH / this.view.zoom;
    this.dots.places.forEach((place, dot) => {
      const [down, across] = this.#pointOfDot(dot);
      const distance = Math.hypot(down - point[0], across - point[1]);
      if (distance >= least) return;
      least = distance;
      nearest = [place * this.dots.step, 0];
    });
    return nearest;
  }

  // Null for a row that has no dot.
  pointOf([row]) {
    const dot = this.#dotOf(row);
    return dot < 0 ? null : this.#pointOfDot(dot);
  }

  goTo([row]) {
    if (this.pointOf([row])) this.view.keepInSight(this.pointOf([row]));
  }

  nameOf([row]) {
    const inFile = `Row ${row + setting.sheets[page.sheet].origin[0]}`;
    const name = this.dots.names?.[this.#dotOf(row)];
    return name ? `${inFile}: ${name}` : inFile;
  }

  get pixelRadius() {
    return Math.min(Math.max(this.view.zoom * 180 / Math.sqrt(this.dots.places.length), 1.2), 4.5);
  }

  brushRadius(radius) {
    return REACH + 3 * radius;
  }

  underPolygon(corners) {
    const path = this.#pathThrough(corners);
    return this.#rowsWhere((context, x, y) => context.isPointInPath(path, x, y, "evenodd"));
  }

  // The smallest brush takes only the nearest dot from a click.
  underStroke(points, radius) {
    if (points.length === 1 && radius === 0) {
      const pixel = this.pixelAt(points[0]);
      return pixel && { pixels: [pixel] };
    }
    const path = this.#pathThrough([...points, points.at(-1).map((at) => at + 1e-3)]);
    const pen = { lineWidth: 2 * this.brushRadius(radius), lineCap: "round", lineJoin: "round" };
    return this.#rowsWhere((context, x, y) => context.isPointInStroke(path, x, y), pen);
  }

  // The names of the first few rows of a region.
  namesIn({ runs }, most) {
    const names = [];
    for (let at = 0, row = 0; at < runs.length && names.length < most; at += 2) {
      row += runs[at];
      for (const end = row + runs[at + 1]; row < end && names.length < most; row++) {
        names.push(this.dots.names?.[this.#dotOf(row)] ?? this.nameOf([row]).toLowerCase());
      }
    }
    return names;
  }

  // As runs: how many rows to pass over, how many to take, and so on. Null if there are none.
  #rowsWhere(isInside, pen = {}) {
    const context = Object.assign(new OffscreenCanvas(1, 1).getContext("2d"), pen);
    const runs = [];
    let end = 0;
    this.dots.places.forEach((place, dot) => {
      if (!isInside(context, ...this.view.onScreen(this.#pointOfDot(dot)))) return;
      const row = place * this.dots.step;
      if (runs.length && row === end) runs[runs.length - 1] += 1;
      else runs.push(row - end, 1);
      end = row + 1;
    });
    return runs.length ? { runs } : null;
  }

  #pathThrough(points) {
    const path = new Path2D();
    for (const point of points) path.lineTo(...this.view.onScreen(point));
    return path;
  }

  #dotOf(row) {
    return this.dots.places.indexOf(row / this.dots.step);
  }

  #pointOfDot(dot) {
    const { axes } = this.dots;
    return [this.view.extent[0] - axes[page.axes[1]][dot], axes[page.axes[0]][dot]];
  }

  // With one path for each colour, since that is drawn far faster than a path for each dot.
  #fill(context, colorOf, widening = 0) {
    const paths = new Map();
    const radius = this.pixelRadius + widening;
    const areSquares = this.pixelRadius < 2;
    this.dots.places.forEach((place, dot) => {
      const color = colorOf(place);
      if (!color) return;
      if (!paths.has(color)) paths.set(color, new Path2D());
      const [x, y] = this.view.onScreen(this.#pointOfDot(dot));
      const path = paths.get(color);
      if (areSquares) return path.rect(x - radius, y - radius, 2 * radius, 2 * radius);
      path.moveTo(x + radius, y);
      path.arc(x, y, radius, 0, 2 * Math.PI);
    });
    for (const [fillStyle, path] of paths) Object.assign(context, { fillStyle }).fill(path);
  }

  #drawAxes(context) {
    const { clientWidth: width, clientHeight: height } = this.view.canvas;
    Object.assign(context, { fillStyle: "#59636e", font: "12px system-ui", textAlign: "center" });
    context.fillText(`component ${page.axes[0] + 1} →`, width / 2, height - 34);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(`component ${page.axes[1] + 1} →`, -height / 2, 13);
    context.restore();
  }
}
