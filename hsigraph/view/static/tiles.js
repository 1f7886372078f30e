// One layer of the picture, in tiles. A tile keeps its old picture until the new one has come.

const SIDE = 256;
const MOST_KEPT = 400;
const PATIENCE = 250; // milliseconds

export class TileLayer {
  #tiles = new Map();
  #path = "";
  #query = "";
  #coming = 0;
  #lastDrawn = 0;

  constructor(onload) {
    this.onload = onload;
  }

  // With another `query` the tiles are fetched again, and with another `path` the old ones also go at once.
  show(path, query) {
    if (path !== this.#path) this.#tiles.clear();
    this.#path = path;
    this.#query = query;
  }

  // Fetches the tiles in sight, from the point `first` outwards. Returns whether they are all up to date.
  fetch(view, first = view.middle) {
    const distance = ([level, ...place]) =>
      Math.hypot(...place.map((at, axis) => (at + 0.5) * (SIDE << level) - first[axis]));
    const addresses = inSight(view).sort((a, b) => distance(a) - distance(b));
    const tiles = addresses.map((address) => this.#fetched(...address));
    return tiles.every((tile) => tile.shown === this.#query);
  }

  draw(context, view) {
    for (const address of inSight(view)) this.#drawBest(context, view, ...address);
  }

  // Each picture in sight, with the scene's row and column at its corner, and its step.
  *pictures(view) {
    for (const [level, row, col] of inSight(view)) {
      const image = this.#tiles.get(`${level}/${row}/${col}`)?.image;
      if (image) yield { image, corner: [(row * SIDE) << level, (col * SIDE) << level], step: 1 << level };
    }
  }

  #fetched(level, row, col) {
    const key = `${level}/${row}/${col}`;
    const tile = this.#tiles.get(key) ?? {};
    this.#tiles.delete(key); // a Map keeps its order, so the tile used longest ago comes first
    this.#tiles.set(key, tile);
    if (this.#tiles.size > MOST_KEPT) this.#tiles.delete(this.#tiles.keys().next().value);
    if (tile.shown !== this.#query && !tile.loading) {
      const query = this.#query;
      const image = new Image();
      tile.loading = true;
      image.onload = image.onerror = ({ type }) => {
        Object.assign(tile, { shown: query, loading: false }, type === "load" && { image });
        this.#arrived();
      };
      this.#coming++;
      image.src = `${this.#path}/${key}?${query}`;
    }
    return tile;
  }

  // Drawing after every tile would take the processor from the server that makes the rest.
  #arrived() {
    this.#coming--;
    if (this.#coming && performance.now() - this.#lastDrawn < PATIENCE) return;
    this.#lastDrawn = performance.now();
    this.onload();
  }

  // Until a tile has come, a coarser one stands in for it.
  #drawBest(context, view, level, row, col) {
    for (let up = 0; up < 6; up++) {
      const image = this.#tiles.get(`${level + up}/${row >> up}/${col >> up}`)?.image;
      if (!image) continue;
      const part = SIDE >> up; // this tile's side within the coarser one
      const step = 1 << (level + up);
      const x = (col % (1 << up)) * part;
      const y = (row % (1 << up)) * part;
      const width = Math.min(part, image.width - x);
      const height = Math.min(part, image.height - y);
      const top = (row * SIDE) << level;
      const left = (col * SIDE) << level;
      context.drawImage(
        image,
        x,
        y,
        width,
        height,
        ...view.rectangle(top, left, height * step, width * step),
      );
      return;
    }
  }
}

// The level, row and column of each tile.
function inSight(view) {
  const { top, left, bottom, right } = view.box;
  if (top >= bottom || left >= right) return [];
  const level = Math.max(Math.ceil(-Math.log2(view.zoom)), 0);
  const side = SIDE << level;
  const addresses = [];
  for (let row = Math.floor(top / side); row * side < bottom; row++) {
    for (let col = Math.floor(left / side); col * side < right; col++) addresses.push([level, row, col]);
  }
  return addresses;
}
