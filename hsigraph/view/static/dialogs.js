// What all the dialogs do alike.

import { inTurn } from "./api.js";
import { byId } from "./dom.js";

export function openDialog(id) {
  byId(id).querySelector(".problem")?.replaceChildren();
  byId(id).showModal();
}

// The dialog stays open, with its button at rest, until `work` has returned something.
export function onSubmit(id, work) {
  const button = byId(id).querySelector(".main");
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    const text = button.textContent;
    Object.assign(button, { disabled: true, textContent: "Working…" });
    inTurn(async () => {
      try {
        if (await work()) byId(id).close();
      } finally {
        Object.assign(button, { disabled: false, textContent: text });
      }
    });
  };
}

for (const button of document.querySelectorAll(".closes")) {
  button.onclick = () => button.closest("dialog").close();
}
byId("open-help").onclick = () => openDialog("help");
