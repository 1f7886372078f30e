// The list of answers, in which each can be visited, changed or deleted.

import { inTurn, isBusy, request } from "./api.js";
import { turn } from "./display.js";
import { byId, element, keyedList, label, swatch } from "./dom.js";
import { asSeen } from "./edits.js";
import { oncePainted, surface } from "./map.js";
import { canLearn, classCalled, isTable, page, update, watch } from "./store.js";
import * as words from "./words.js";

const AT_A_TIME = 100;
const PAUSE = 1500; // milliseconds without an edit, after which the answers are tested against one another

let wanted = AT_A_TIME;
let list = { total: 0, latest: [] };
let reviewing;

function goTo({ sheet, box, at }) {
  turn(sheet);
  update({ marker: at, selection: null, hasOutlines: true });
  surface.goTo(isTable ? at : box);
}

function answerRow() {
  let answer;
  const change = (action, details) => inTurn(() => asSeen({ action, answer: answer.number, ...details }));
  const go = element("button", { className: "link", onclick: () => goTo(answer) });
  const color = swatch("");
  const name = element("select", { onchange: () => change("change_answer", { name: name.value }) });
  const kind = element("select", { onchange: () => change("change_answer", { kind: kind.value }) });
  kind.append(...["example", "correction", "paint"].map((text) => new Option(text)));
  const size = element("span", { className: "size quiet" });
  const remove = element("button", { className: "icon", onclick: () => change("delete_answer") }, "×");
  const node = element("li", {}, go, color, name, kind, size, remove);

  function show(shown) {
    answer = shown;
    const isContradicted = page.contradicted.some((one) => one.number === answer.number);
    const called = `answer ${answer.number + 1}`;
    node.className = isContradicted ? "contradicted" : "";
    go.textContent = `${isContradicted ? "! " : ""}${answer.number + 1}`;
    color.style.background = classCalled(answer.name)?.color;
    name.replaceChildren(
      ...page.state.classes.filter((one) => one.named).map((one) => new Option(one.name, one.name)),
    );
    name.value = answer.name;
    kind.value = answer.kind;
    size.textContent = words.area({ pixels: answer.pixels, hectares: null }, isTable);
    label(go, `Go to ${called}${isContradicted ? ", which the others contradict" : ""}`);
    label(name, `Class of ${called}`);
    label(kind, `Kind of ${called}`);
    label(remove, `Delete ${called}`);
  }
  return { node, show };
}

const showRows = keyedList(byId("answer-list"), (one) => one.number, answerRow);
const showRowOfPixel = keyedList(byId("answer-here"), (one) => one.number, answerRow);

function note() {
  if (!list.total) return "There are no answers yet. Give some on the map, or import them.";
  if (!page.contradicted.length) return "The latest come first. Click a number to go there.";
  return "Your other answers contradict those with a !";
}

function showList() {
  const { contradicted } = page;
  byId("answer-count").textContent = list.total ? words.whole(list.total) : "";
  byId("doubt-count").textContent = contradicted.length ? ` · ${contradicted.length} !` : "";
  if (page.tab !== "answers") return;
  const others = list.latest.filter(({ number }) => contradicted.every((one) => one.number !== number));
  showRows([...contradicted, ...others]);
  byId("answers-note").textContent = note();
  byId("more-answers").hidden = list.latest.length >= list.total;
  byId("download").disabled = !list.total;
}

async function review() {
  const { revision } = page.state;
  const found = await request("review");
  if (found && revision === page.state.revision) update({ contradicted: found.contradicted });
}

function reviewLater() {
  reviewing = setTimeout(() => (isBusy() ? reviewLater() : review()), PAUSE);
}

// The review trains the classifier several times. So unless the list is open, it waits for a pause.
const fetchList = oncePainted(async () => {
  const isOpen = page.tab === "answers";
  clearTimeout(reviewing);
  list = (await request(`answers/${isOpen ? wanted : 0}`)) ?? list;
  if (isOpen) await review();
  else reviewLater();
  showList();
});

if (canLearn) {
  watch(["state", "tab"], fetchList);
  watch(["contradicted"], showList);
  watch(["pixel", "contradicted"], () => showRowOfPixel(page.pixel?.answer ? [page.pixel.answer] : []));
}
byId("more-answers").onclick = () => {
  wanted += AT_A_TIME;
  fetchList();
};
