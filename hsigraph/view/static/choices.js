// The buttons and the field by which a class is chosen. What a choice does depends on the page's mode.

import { byId, element, keyedList, swatch } from "./dom.js";
import { onKey } from "./keys.js";
import { page } from "./store.js";

// For each mode, a function of the class's name.
export const onChoice = {};

const showButtons = keyedList(byId("choices"), (one) => one.name, () => {
  const node = element("button");
  function show({ name, color, isPressed }, place) {
    const key = place < 9 ? String(place + 1) : "";
    node.replaceChildren(swatch(color), name, element("kbd", {}, key && ` ${key}`));
    node.setAttribute("aria-keyshortcuts", key);
    node.ariaPressed = isPressed;
    node.onclick = () => onChoice[page.mode](name);
  }
  return { node, show };
});

export function showChoices(classes, pressedName, prompt) {
  const isPressed = ({ name }) => name.toLowerCase() === pressedName?.toLowerCase();
  showButtons(classes.map((one) => ({ ...one, isPressed: isPressed(one) })));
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
