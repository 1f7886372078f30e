// The buttons and the field by which a class is chosen. What a choice does depends on the page's mode.

import { byId, element, keyedList, swatch } from "./dom.js";
import { onKey } from "./keys.js";
import { page } from "./store.js";

// For each mode, a function of the class's name.
export const onChoice = {};

const showButtons = keyedList(byId("choices"), (one) => one.name, () => {
  const node = element("button");
  function show({ name, color, shortcut, isPressed }) {
    const key = shortcut <= 9 ? String(shortcut) : "";
    node.replaceChildren(swatch(color), name, element("kbd", {}, key && ` ${key}`));
    node.setAttribute("aria-keyshortcuts", key);
    node.ariaPressed = isPressed;
    node.onclick = () => onChoice[page.mode](name);
  }
  return { node, show };
});

// A class that the map lacks takes the lowest number that is free.
function inKeyOrder(classes) {
  const taken = new Set(classes.map((one) => one.shortcut));
  let free = 0;
  function nextFree() {
    do free += 1; while (taken.has(free));
    return free;
  }
  const numbered = classes.map((one) => ({ ...one, shortcut: one.shortcut ?? nextFree() }));
  return numbered.sort((a, b) => a.shortcut - b.shortcut);
}

export function showChoices(classes, pressedName, prompt) {
  const isPressed = ({ name }) => name.toLowerCase() === pressedName?.toLowerCase();
  showButtons(inKeyOrder(classes).map((one) => ({ ...one, isPressed: isPressed(one) })));
  byId("known-names").replaceChildren(...classes.map(({ name }) => new Option(name)));
  byId("prompt").textContent = prompt;
}

byId("new-class").onsubmit = (event) => {
  event.preventDefault();
  const name = byId("new-name").value.trim();
  byId("new-name").value = "";
  byId("map").focus();
  if (name) onChoice[page.mode](name);
};
onKey("n", () => byId("new-name").focus());
