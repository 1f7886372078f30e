// One layer of the picture, in tiles. A tile keeps its old picture until the new one has come.

const SIDE = 256;
const MOST_KEPT = 400;
const PATIENCE = 250; // milliseconds

export class TileLayer {
  #tiles = new Map();
  #path = "";
  #version = 0;
  #coming = 0;
  #lastDrawn = 0;

  constructor(onload) {
    this.onload = onload;
  }

  show(path, version) {
    if (path !== this.#path) this.#tiles.clear();
    this.#path = path;
    this.#version = version;
  }

  // Returns whether all that is in sight is up to date. `box` is in the scene's pixels.
  draw(context, level, box, place) {
    const side = SIDE << level;
    let complete = true;
    for (let row = Math.floor(box.top / side); row * side < box.bottom; row++) {
      for (let col = Math.floor(box.left / side); col * side < box.right; col++) {
        if (this.#fetched(level, row, col).shown !== this.#version) complete = false;
        this.#drawBest(context, level, row, col, place);
      }
    }
    return complete;
  }

  #fetched(level, row, col) {
    const key = `${level}/${row}/${col}`;
    const tile = this.#tiles.get(key) ?? {};
    this.#tiles.delete(key); // a Map keeps its order, so the tile used longest ago comes first
    this.#tiles.set(key, tile);
    if (this.#tiles.size > MOST_KEPT) this.#tiles.delete(this.#tiles.keys().next().value);
    if (tile.asked !== this.#version && !tile.loading) {
      const version = this.#version;
      const image = new Image();
      Object.assign(tile, { asked: version, loading: true });
      image.onload = () => {
        Object.assign(tile, { image, shown: version, loading: false });
        this.#arrived();
      };
      image.onerror = () => {
        tile.loading = false;
        this.#arrived();
      };
      this.#coming++;
      image.src = `${this.#path}/${key}?${version}`;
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
  #drawBest(context, level, row, col, place) {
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
      context.drawImage(image, x, y, width, height, ...place(top, left, height * step, width * step));
      return;
    }
  }
}
