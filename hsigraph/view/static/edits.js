// Sending edits, saying what they changed, and keeping in step with other tabs.

import { inTurn, isBusy, request } from "./api.js";
import { byId } from "./dom.js";
import { flash } from "./map.js";
import { classCalled, isTable, page, setting, update, watch } from "./store.js";
import { say } from "./toast.js";
import * as words from "./words.js";

const POLL = 1000; // milliseconds
const KINDS = { example: "Example", correction: "Correction", paint: "Paint" };
const DONE = {
  erase: "Erased",
  change_answer: "Answer changed",
  delete_answer: "Answer deleted",
  import: "Imported",
  undo: "Undone",
  redo: "Redone",
};

// The chosen class stays chosen when it is renamed, in this tab or in another.
function takeState(state) {
  const key = classCalled(page.chosen)?.key;
  update({
    state,
    chosen: state.classes.find((one) => one.key === key)?.name ?? page.chosen,
    only: state.classes.some((one) => one.key === page.only) ? page.only : null,
  });
}

// Returns whether the edit was made. Call it only in turn.
export async function send(route, body, action = body.action) {
  const state = await request(route, body);
  takeState(state ?? (await request("state")) ?? page.state); // after a refusal, the controls go back
  if (state) announce(action, state);
  return Boolean(state);
}

export function edit(change) {
  inTurn(() => send("edit", change));
}

// For an edit that would mean something else if another tab had just changed the map.
export const asSeen = (change) => send("edit", { ...change, revision: page.state.revision });

function announce(action, { changed, last_kind: kind, notes = [] }) {
  const done = action === "teach" ? KINDS[kind] : DONE[action];
  if (!done) return say("");
  const back = byId(action === "undo" ? "redo" : "undo");
  const isOfTheLegend = !changed && ["undo", "redo"].includes(action); // such as a name or a code
  say([isOfTheLegend ? `${done}.` : `${done}: ${howMany(changed)} changed.`, ...notes].join("\n"), {
    action: { text: back.textContent, run: () => back.onclick() },
    stays: notes.length > 0,
  });
  if (changed) flash();
}

// A large file is counted on its overview.
function howMany(changed) {
  const isExact = setting.sheets.every((one) => one.is_exact);
  if (isExact) return words.pixels(changed, isTable);
  return changed ? `about ${words.pixels(Number(changed.toPrecision(2)), isTable)}` : "few pixels or none";
}

async function keepInStep() {
  if (document.hidden || isBusy()) return;
  const answer = await fetch("api/revision").then((response) => response.json()).catch(() => null);
  if (!answer || answer.revision === page.state.revision || isBusy()) return;
  inTurn(async () => {
    const state = await request("state");
    if (!state || state.revision === page.state.revision) return;
    takeState(state);
    say("The map was changed elsewhere, and this tab has followed.");
  });
}

async function exportMap() {
  say("Exporting…", { stays: true });
  const answer = await request("export", { only_if_changed: true });
  if (answer) say(`Exported to ${answer.folder}`, { stays: true });
}

// They can still be pressed, since an edit that is on its way may give them something to do.
watch(["state"], () => {
  byId("undo").ariaDisabled = !page.state.can_undo;
  byId("redo").ariaDisabled = !page.state.can_redo;
});
byId("export").onclick = () => inTurn(exportMap);
document.addEventListener("visibilitychange", keepInStep);
(async function poll() {
  await keepInStep();
  setTimeout(poll, POLL);
})();
