// The list of classes: tick to merge, and change a colour or a name in place.

import { byId, element } from "./dom.js";

const rows = () => [...byId("legend").children];

export const ticked = () => rows().filter((row) => row.firstChild.checked).map((row) => row.dataset.name);

export function showLegend(classes, unit, edit) {
  const total = classes.reduce((sum, one) => sum + one.pixels, 0) || 1;
  const focused = rows().findIndex((row) => row.querySelector(".name") === document.activeElement);
  byId("legend").replaceChildren(...classes.map((one) => row(one, total, unit, edit)));
  rows()[focused]?.querySelector(".name").select(); // so that Tab goes on through the names
  byId("merge").disabled = true;
}

function row({ name, named, color, pixels, hectares, can_split }, total, unit, edit) {
  const area = hectares === null ? `${pixels.toLocaleString("en")} ${unit}` : `${Number(hectares.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 8 })} ha`;
  const text = element("input", { className: named ? "name" : "name unnamed", value: name, maxLength: 100, title: "Click to rename", ariaLabel: "Name" });
  text.onfocus = () => text.select();
  text.onchange = () => edit({ action: "rename", name, to: text.value });
  text.onkeydown = ({ key }) => {
    if (key === "Escape") text.value = name;
    if (key === "Enter" || key === "Escape") text.blur();
  };
  const node = element("li", {},
    element("input", { type: "checkbox", tabIndex: -1, title: "Tick to merge", onchange: () => (byId("merge").disabled = ticked().length < 2) }),
    element("input", { type: "color", tabIndex: -1, value: color, title: "Recolour", onchange: ({ target }) => edit({ action: "recolor", name, color: target.value }) }),
    text,
    element("span", { className: "quiet" }, area),
    element("span", { className: "share" }, `${((100 * pixels) / total).toFixed(1)}%`),
    element("button", { tabIndex: -1, hidden: !can_split, onclick: () => edit({ action: "split", name }) }, "Split"),
    element("div", { className: "suggestions" }),
  );
  node.dataset.name = name;
  return node;
}

export function highlight(name) {
  for (const row of rows()) {
    if (row.classList.toggle("current", row.dataset.name === name)) row.scrollIntoView({ block: "nearest" });
  }
}

// A suggestion becomes a name only when it is clicked.
export function showSuggestions(suggestions, edit) {
  for (const row of rows()) {
    const { name } = row.dataset;
    const found = row.querySelector(".unnamed") && Object.hasOwn(suggestions, name) ? suggestions[name] : [];
    const buttons = found.map((one) => element("button", {
      tabIndex: -1,
      className: one.matches ? "" : "poor",
      title: `${one.name}: ${one.matches ? "suggested by" : "a poor match in"} the library, at ${one.angle} radians. Click to take this name.`,
      onclick: () => edit({ action: "rename", name, to: one.name }),
    }, `${one.name}? ${one.angle.toFixed(2)}`));
    row.lastChild.replaceChildren(...(found.length ? [found[0].matches ? "Maybe" : "No match", ...buttons] : []));
  }
}
