// The list of classes: tick to merge, and change a colour or a name in place.

import { byId, element } from "./dom.js";

const rows = () => [...byId("legend").children];

export const ticked = () => rows().filter((row) => row.firstChild.checked).map((row) => row.dataset.name);

export function showLegend(classes, unit, edit) {
  const total = classes.reduce((sum, one) => sum + one.pixels, 0) || 1;
  const focused = rows().findIndex((row) => row.querySelector(".name") === document.activeElement);
  byId("legend").replaceChildren(...classes.map((one) => legendRow(one, total, unit, edit)));
  rows()[focused]?.querySelector(".name").select(); // so that Tab goes on through the names
  byId("merge").disabled = true;
}

function formatArea({ pixels, hectares }, unit) {
  if (hectares === null) return `${pixels.toLocaleString("en")} ${unit}`;
  const rounded = Number(hectares.toPrecision(3));
  return `${rounded.toLocaleString("en", { maximumFractionDigits: 8 })} ha`;
}

function nameField({ name, named }, edit) {
  const text = element("input", {
    className: named ? "name" : "name unnamed",
    value: name,
    maxLength: 100,
    title: "Click to rename",
    ariaLabel: "Name",
  });
  text.onfocus = () => text.select();
  text.onchange = () => edit({ action: "rename", name, to: text.value });
  text.onkeydown = ({ key }) => {
    if (key === "Escape") text.value = name;
    if (key === "Enter" || key === "Escape") text.blur();
  };
  return text;
}

function legendRow(entry, total, unit, edit) {
  const { name, color, pixels } = entry;
  const tick = element("input", { type: "checkbox", tabIndex: -1, title: "Tick to merge" });
  tick.onchange = () => (byId("merge").disabled = ticked().length < 2);
  const picker = element("input", { type: "color", tabIndex: -1, value: color, title: "Recolour" });
  picker.onchange = () => edit({ action: "recolor", name, color: picker.value });
  const split = element("button", { tabIndex: -1, hidden: !entry.can_split }, "Split");
  split.onclick = () => edit({ action: "split", name });
  const node = element(
    "li",
    {},
    tick,
    picker,
    nameField(entry, edit),
    element("span", { className: "quiet" }, formatArea(entry, unit)),
    element("span", { className: "share" }, `${((100 * pixels) / total).toFixed(1)}%`),
    split,
    element("div", { className: "suggestions" }),
  );
  node.dataset.name = name;
  return node;
}

export function highlight(name) {
  for (const row of rows()) {
    const isCurrent = row.dataset.name === name;
    row.classList.toggle("current", isCurrent);
    if (isCurrent) row.scrollIntoView({ block: "nearest" });
  }
}

// A suggestion becomes a name only when it is clicked.
export function showSuggestions(suggestions, edit) {
  for (const row of rows()) {
    const { name } = row.dataset;
    const found = row.querySelector(".unnamed") && Object.hasOwn(suggestions, name) ? suggestions[name] : [];
    const verdict = found.length ? [found[0].matches ? "Maybe" : "No match"] : [];
    row.lastChild.replaceChildren(...verdict, ...found.map((one) => suggestionButton(one, name, edit)));
  }
}

function suggestionButton({ name, angle, matches }, currentName, edit) {
  const relation = matches ? "suggested by" : "a poor match in";
  const properties = {
    tabIndex: -1,
    className: matches ? "" : "poor",
    title: `${name}: ${relation} the library, at ${angle} radians. Click to take this name.`,
    onclick: () => edit({ action: "rename", name: currentName, to: name }),
  };
  return element("button", properties, `${name}? ${angle.toFixed(2)}`);
}
