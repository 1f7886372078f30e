// The keyboard. A key presses the visible button that names it in aria-keyshortcuts, or else has an action here.

const actions = new Map();
const OWN_KEYS = /^(arrow.*| |enter|home|end)$/; // which a control that has the focus needs for itself

// `action(event)` may return false, to pass the key on to the next.
export function onKey(keys, action) {
  for (const key of keys) actions.set(key, [...(actions.get(key) ?? []), action]);
}

// Some layouts need AltGr for [ and ], which Windows reports as Ctrl and Alt.
function nameOf({ key, ctrlKey, metaKey, altKey, shiftKey }) {
  const name = key === "+" ? "plus" : key.toLowerCase();
  return (ctrlKey && !altKey) || metaKey ? `control+${shiftKey ? "shift+" : ""}${name}` : name;
}

function buttonOf(name) {
  return [...document.querySelectorAll("[aria-keyshortcuts]")].find((button) =>
    button.offsetParent && button.getAttribute("aria-keyshortcuts").toLowerCase().split(" ").includes(name)
  );
}

function belongsToFocus(name, target) {
  if (target.type === "text" || document.querySelector("dialog[open]")) return true;
  if (name === "escape") return document.querySelector(":popover-open") !== null;
  if (target.matches("button")) return name === " " || name === "enter";
  return target.matches("input, select") && OWN_KEYS.test(name);
}

document.addEventListener("keydown", (event) => {
  if (!event.key) return; // as when a name is taken from the list of suggestions
  const name = nameOf(event);
  if (event.target.type === "text" && name === "escape" && !event.target.closest("dialog")) {
    event.target.blur();
  }
  const isShortcutOfTheBrowser = event.altKey && !/^[^a-z\d]$/.test(name);
  if (isShortcutOfTheBrowser || belongsToFocus(name, event.target)) return;
  const button = buttonOf(name);
  if (button) button.click();
  else if (!actions.get(name)?.some((action) => action(event) !== false)) return;
  event.preventDefault();
});
