// Elements are built from nodes and never from markup, so a name stays text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function swatch(color) {
  const node = element("span", { className: "swatch" });
  node.style.background = color;
  return node;
}

export function label(node, text) {
  node.ariaLabel = text;
  node.title = text;
}

// A row whose first cell is its heading. A cell is text, a node, or a finished <td>.
export function tableRow(heading, cells, tag = "td") {
  const wrapped = cells.map((cell) => (cell.tagName === "TD" ? cell : element(tag, {}, cell)));
  return element("tr", {}, element("th", { scope: tag === "td" ? "row" : "col" }, heading), ...wrapped);
}

// Returns a function that shows a list of items. `makeRow()` gives { node, show(item, place) }.
// A row lasts as long as its key, so it keeps the focus and whatever is being typed in it.
export function keyedList(container, keyOf, makeRow) {
  let rows = new Map();
  return (items) => {
    const earlier = rows;
    rows = new Map(items.map((item) => [keyOf(item), earlier.get(keyOf(item)) ?? makeRow()]));
    for (const [key, row] of earlier) if (!rows.has(key)) row.node.remove();
    items.forEach((item, place) => {
      const { node, show } = rows.get(keyOf(item));
      show(item, place);
      if (container.children[place] !== node) container.insertBefore(node, container.children[place] ?? null);
    });
  };
}
