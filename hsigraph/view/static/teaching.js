// Choosing a class and a kind of answer, and answering the viewer's questions.

import { inTurn, request } from "./api.js";
import { onChoice, showChoices } from "./choices.js";
import { byId } from "./dom.js";
import { asSeen, send } from "./edits.js";
import { onKey } from "./keys.js";
import { painted, surface, view } from "./map.js";
import { classCalled, isTable, page, turnTo, update, watch } from "./store.js";
import { say } from "./toast.js";

const PIXEL = isTable ? "dot" : "pixel";
const KIND_HELP = {
  "": "A correction on a named cluster, else an example.",
  example: "Shows the class, and may change the whole map.",
  correction: "Mends this patch, and what is very like it.",
  paint: `Changes only the ${PIXEL}s that you mark.`,
};
const kindButtons = [...document.getElementsByName("kind")];

export function teach(region, name, kind = page.kind) {
  const change = { action: "teach", ...region, name, sheet: page.sheet, kind };
  inTurn(async () => (await send("edit", change)) && goOnAsking());
}

async function goOnAsking() {
  if (page.mode === "asking") await painted().then(ask);
}

export async function ask() {
  const answer = await request("question");
  if (!answer?.place) {
    if (answer) say(`There is no ${PIXEL} left to ask about.`);
    return update({ mode: "free" });
  }
  const [sheet, ...marker] = answer.place;
  turnTo(sheet);
  update({
    mode: "asking",
    marker,
    selection: null,
    draft: null,
    cursor: null,
    chosen: null,
    tool: "inspect",
  });
  surface.goTo([...marker, ...marker]);
}

onChoice.asking = (name) => teach({ pixels: [page.marker] }, name, "example");

// With the polygon in hand, choosing a class again lets go of it, so that the next polygon only selects.
onChoice.free = (name) => {
  if (page.selection) {
    teach(page.selection.region, name);
    update({ selection: null });
  } else if (page.tool === "polygon") {
    update({ chosen: name === page.chosen ? null : name });
  } else {
    update({ chosen: name, tool: "brush", draft: null, marker: null });
  }
};

function prompt() {
  if (page.mode === "asking") return `What is the ringed ${PIXEL}?`;
  if (page.selection) return "Choose a class for the selection, or press Esc.";
  if (page.tool === "eraser") return "Click or brush over answers to erase them.";
  if (page.tool === "polygon" && page.draft) return "Enter or a double click closes the shape.";
  if (page.tool === "polygon") {
    return `${isTable ? "Drag" : "Click corners or drag"} round ${page.chosen ?? `some ${PIXEL}s`}.`;
  }
  return page.chosen ? `Click or brush ${page.chosen}.` : "or choose a class, and mark it.";
}

function showTeaching() {
  if (page.mode === "checking") return;
  const named = page.state.classes.filter((one) => one.named);
  const own = classCalled(page.chosen);
  const extra = page.chosen && !own?.named ? [own ?? { name: page.chosen, color: "#fff" }] : [];
  showChoices([...named, ...extra], page.chosen, prompt());
  byId("kinds").hidden = !page.chosen && !page.selection;
}

function showKind() {
  kindButtons.find(({ value }) => value === (page.kind ?? "")).checked = true;
  byId("kind-help").textContent = KIND_HELP[page.kind ?? ""];
}

function nextKind() {
  if (byId("kinds").hidden) return false;
  const place = kindButtons.findIndex((button) => button.checked);
  update({ kind: kindButtons[(place + 1) % kindButtons.length].value || null });
}

watch(["state", "mode", "chosen", "selection", "tool", "draft"], showTeaching);
watch(["kind"], showKind);
onKey("k", nextKind);
byId("kinds").onchange = ({ target }) => update({ kind: target.value || null });
byId("ask").onclick = () => inTurn(ask);
byId("skip").onclick = () => {
  const [row, col] = page.marker;
  inTurn(async () => (await send("edit", { action: "skip", row, col, sheet: page.sheet })) && ask());
};
byId("stop").onclick = () => {
  update({ mode: "free" });
  view.fit();
};
for (const action of ["undo", "redo"]) {
  byId(action).onclick = () =>
    inTurn(async () => page.state[`can_${action}`] && (await asSeen({ action })) && goOnAsking());
}
