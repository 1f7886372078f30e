// An image as the map's surface. The other surface, with the same methods, is a table's `Scatter`.

import { drawOutlines } from "./outlines.js";
import { page, setting, shownLayer } from "./store.js";
import { TileLayer } from "./tiles.js";
import * as words from "./words.js";

export class Picture {
  constructor(view, redraw) {
    this.view = view;
    this.image = new TileLayer(redraw);
    this.layer = new TileLayer(redraw);
    this.answers = new TileLayer(redraw);
    this.changes = new TileLayer(redraw);
  }

  get extent() {
    return setting.sheets[page.sheet].shape;
  }

  // Asks for what is missing of the map, and returns whether it is all there.
  fetch() {
    const { name, query } = shownLayer();
    this.image.show(`tiles/${page.sheet}/image/${page.bands.join("-")}`, `clip=${page.clip}`);
    this.layer.show(`tiles/${page.sheet}/${name}/0`, `${page.state.revision}&${query}`);
    const tiles = name ? [this.layer, this.image] : [this.image];
    return tiles.map((one) => one.fetch(this.view, page.cursor ?? undefined)).every(Boolean);
  }

  // The outlines are fetched only when the map has come, so that they never hold it up.
  draw(context) {
    const { name, opacity, hasOutlines } = shownLayer();
    const isPainted = this.fetch();
    this.answers.show(`tiles/${page.sheet}/answers/0`, page.state.revision);
    this.image.draw(context, this.view);
    context.globalAlpha = opacity;
    if (name) this.layer.draw(context, this.view);
    context.globalAlpha = 1;
    if (!hasOutlines || !page.state.answers.length) return { isPainted, isComplete: isPainted };
    drawOutlines(context, this.view, this.answers);
    return { isPainted, isComplete: isPainted && this.answers.fetch(this.view) };
  }

  // Returns whether they have come.
  drawChanges(context) {
    this.changes.show(`tiles/${page.sheet}/changes/0`, page.state.revision);
    this.changes.draw(context, this.view);
    return this.changes.fetch(this.view);
  }

  pixelAt(point) {
    const pixel = point.map(Math.floor);
    return pixel.every((at, axis) => at >= 0 && at < this.view.extent[axis]) ? pixel : null;
  }

  pointOf(pixel) {
    return pixel.map((at) => at + 0.5);
  }

  goTo([top, left, bottom, right]) {
    this.view.goTo([(top + bottom + 1) / 2, (left + right + 1) / 2], [bottom - top + 1, right - left + 1]);
  }

  nameOf(pixel) {
    return words.place(setting.sheets[page.sheet], pixel);
  }

  // On the screen.
  get pixelRadius() {
    return this.view.zoom / 2;
  }

  brushRadius(radius) {
    return (radius + 0.5) * this.view.zoom;
  }

  // The server works out which pixels a shape covers.
  underPolygon(corners) {
    return { polygon: rounded(corners) };
  }

  underStroke(points, radius) {
    return { stroke: { points: rounded(points), radius } };
  }
}

const rounded = (points) => points.map((point) => point.map((at) => Math.floor(at * 100) / 100));
