// The one message over the map, and problems inside a dialog.

import { byId } from "./dom.js";

let hiding;

// `action` is { text, run }, for a button beside the message.
export function say(text, { problem = false, stays = false, action = null } = {}) {
  const inDialog = document.querySelector("dialog[open] .problem");
  if (problem && inDialog) {
    inDialog.textContent = text;
    return;
  }
  Object.assign(byId("toast"), { hidden: !text, className: problem ? "problem" : "" });
  byId("message").textContent = text;
  Object.assign(byId("toast-action"), { hidden: !action, textContent: action?.text, onclick: action?.run });
  clearTimeout(hiding);
  if (!stays) hiding = setTimeout(() => say("", { stays: true }), 10_000);
}

byId("toast-close").onclick = () => say("");
