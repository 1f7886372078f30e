// The walk through a check's sample, with the map hidden.

import { inTurn, request } from "./api.js";
import { onChoice, showChoices } from "./choices.js";
import { onSubmit, openDialog } from "./dialogs.js";
import { byId } from "./dom.js";
import { surface, view } from "./map.js";
import { showResult } from "./result.js";
import { page, turnTo, update, watch } from "./store.js";
import { say } from "./toast.js";
import * as words from "./words.js";

const USUAL_SIZE = 200;
const CANNOT_TELL = "?";

function statusText({ n_points: size, n_answered: answered, needs_export: needsExport }) {
  if (size) {
    return `You have answered ${answered} of ${words.counted(size, "point")}. A larger number adds points.`;
  }
  const isUnnamed = page.state.classes.some((one) => !one.named);
  return [
    isUnnamed ? "Some clusters have no name yet. It is best to finish the map first." : "",
    needsExport ? "The map is exported first, and the check is kept with that export." : "",
  ].join(" ").trim();
}

async function offer() {
  const status = await request("check");
  if (!status) return;
  byId("check-status").textContent = statusText(status);
  byId("check-size").value = status.n_points || USUAL_SIZE;
  byId("check-go").textContent = status.n_points ? "Go on" : "Start";
  openDialog("check-start");
  byId("check-size").select();
}

async function start() {
  const check = await request("check/start", { n: byId("check-size").valueAsNumber });
  if (!check) return false;
  byId("check-start").close();
  await goOn(check);
  return true;
}

// To the first point with no answer, so that those answered are always a random sample.
async function goOn(check) {
  const open = check.answers.indexOf("");
  if (open < 0) await finish(check);
  else visit(check, open);
}

function visit(check, number) {
  const [sheet, ...marker] = check.points[number];
  if (page.mode !== "checking") byId("map").focus();
  say("");
  update({ mode: "checking", check: { ...check, number }, selection: null, draft: null, cursor: null });
  turnTo(sheet);
  update({ marker });
  surface.goTo([...marker, ...marker]);
}

function answer(text) {
  const { check } = page;
  inTurn(async () => {
    const saved = await request("check/answer", { digest: check.digest, number: check.number, text });
    if (!saved || page.mode !== "checking") return;
    const answered = { ...check, answers: saved.answers };
    const hasGoneBack = check.answers[check.number] !== "";
    if (hasGoneBack && check.number + 1 < check.points.length) visit(answered, check.number + 1);
    else await goOn(answered);
  });
}

function step(by) {
  inTurn(() => {
    if (page.mode === "checking" && canStep(by)) visit(page.check, page.check.number + by);
  });
}

// Going past a point with no answer would let a person choose the easy ones.
function canStep(by) {
  const { number, points, answers } = page.check;
  return by < 0 ? number > 0 : number + 1 < points.length && answers[number] !== "";
}

// The result's dialog hides the map until it is closed, since a person may go back to the points.
async function finish(check) {
  const found = await request("check/result", { digest: check.digest });
  update({ check: { number: check.points.length - 1, ...check } });
  if (!found?.result) return leave();
  showResult(found.result, check.folder);
  openDialog("result");
}

function leave() {
  update({ mode: "free", marker: null });
  view.fit();
}

function showCheck() {
  if (page.mode !== "checking") return;
  const { classes, points, answers, number } = page.check;
  const isMapped = (text) => classes.some(({ name }) => name.toLowerCase() === text.toLowerCase());
  const others = [...new Set(answers)].filter((text) => text && text !== CANNOT_TELL && !isMapped(text));
  const choices = [...classes, ...others.map((name) => ({ name, color: "#fff" }))];
  showChoices(choices, answers[number], `Point ${number + 1} of ${points.length}. What is it truly?`);
  Object.assign(byId("progress"), { max: points.length, value: answers.filter(Boolean).length });
  byId("cannot-tell").ariaPressed = answers[number] === CANNOT_TELL;
  byId("previous").disabled = !canStep(-1);
  byId("next").disabled = !canStep(1);
}

onChoice.checking = answer;
watch(["check", "mode"], showCheck);
onSubmit("check-start", start);
byId("check").onclick = () => inTurn(offer);
byId("cannot-tell").onclick = () => answer(CANNOT_TELL);
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("finish").onclick = () => inTurn(() => finish(page.check));
byId("check-on").onclick = () => byId("result").close("back");
byId("result").onclose = () => {
  if (byId("result").returnValue === "back") visit(page.check, page.check.number);
  else leave();
  byId("result").returnValue = "";
};
