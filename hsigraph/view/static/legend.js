// The list of classes: tick to merge, and change a colour, a name or a code in place.

import { onceInTurn, request } from "./api.js";
import { byId, element, keyedList, label } from "./dom.js";
import { edit, send } from "./edits.js";
import { onKey } from "./keys.js";
import { oncePainted } from "./map.js";
import { canLearn, isTable, page, setting, update, watch } from "./store.js";
import * as words from "./words.js";

const rows = () => [...byId("legend").children];
const ticked = () => rows().filter((row) => row.firstChild.checked).map((row) => row.dataset.name);

// It commits when it loses the focus. The up and down keys go to the same field of the next class.
function textField(className, commit, properties) {
  const node = element("input", { className, autocomplete: "off", ...properties });
  let saved = "";
  node.onfocus = () => node.select();
  node.onblur = () => {
    if (node.value !== saved && node.isConnected && document.hasFocus()) commit(saved = node.value);
  };
  node.onkeydown = (event) => {
    const row = node.parentElement;
    const next = { ArrowUp: row.previousSibling, ArrowDown: row.nextSibling }[event.key];
    if (event.key === "Escape") node.value = saved;
    if (event.key === "Enter") node.blur();
    next?.querySelector(`.${className}`).focus();
    if (next) event.preventDefault();
  };
  function show(text) {
    if (node.value === saved && node.value !== text) node.value = text;
    saved = text;
  }
  return { node, show };
}

// What is not a number goes as it is, so that the server says what is wrong with it.
const asCode = (text) => (/^\s*\d+\s*$/.test(text) ? Number(text) : text.trim() || null);

function legendRow() {
  let entry;
  const change = (action, details) => edit({ action, name: entry.name, ...details });
  const tick = element("input", { type: "checkbox", onchange: showMerge });
  const picker = element("input", {
    type: "color",
    onchange: () => change("recolor", { color: picker.value }),
  });
  const name = textField("name", (to) => change("rename", { to }), { maxLength: 100 });
  const code = textField("code", (text) => change("recode", { code: asCode(text) }), {
    inputMode: "numeric",
  });
  const area = element("span", { className: "area quiet" });
  const share = element("span", { className: "share" });
  const alone = element("button", { className: "icon alone" }, "◎");
  alone.onclick = () => update({ only: page.only === entry.key ? null : entry.key });
  const split = element("button", { className: "split", onclick: () => change("split") }, "Split");
  const suggestions = element("div", { className: "suggestions" });
  const node = element("li", {}, tick, picker, name.node, code.node, area, share, alone, split, suggestions);

  function show(shown) {
    entry = shown;
    node.dataset.name = entry.name;
    picker.value = entry.color;
    name.show(entry.name);
    name.node.classList.toggle("unnamed", !entry.named);
    code.show(entry.has_own_code ? String(entry.code) : "");
    code.node.placeholder = entry.code;
    area.textContent = words.area(entry, isTable);
    area.title = share.textContent = `${(100 * entry.share).toFixed(1)}%`;
    alone.ariaPressed = page.only === entry.key;
    split.hidden = !entry.can_split;
    label(tick, `Tick ${entry.name} to merge it`);
    label(picker, `Colour of ${entry.name}`);
    label(name.node, `Name of ${entry.name}`);
    label(code.node, `Code of ${entry.name} in the exported maps`);
    label(alone, `Show ${entry.name} alone`);
    label(split, `Split ${entry.name}`);
  }
  return { node, show };
}

const showRows = keyedList(byId("legend"), (one) => one.key, legendRow);

function showLegend() {
  const { classes, count } = page.state;
  const total = classes.reduce((sum, one) => sum + one.pixels, 0) || 1;
  showRows(classes.map((one) => ({ ...one, share: one.pixels / total })));
  showMerge();
  if (!isSliding) byId("count").value = count;
  byId("count-label").hidden = classes.every((one) => one.named); // the slider would do nothing
  byId("count-shown").value = classes.length;
}

function showMerge() {
  byId("merge").disabled = ticked().length < 2;
}

function highlight() {
  for (const row of rows()) {
    const isCurrent = row.dataset.name === page.pixel?.name;
    if (isCurrent && !row.classList.contains("current")) row.scrollIntoView({ block: "nearest" });
    row.classList.toggle("current", isCurrent);
  }
}

function merge() {
  const names = ticked();
  const into = page.state.classes.find((one) => one.named && names.includes(one.name))?.name ?? names[0];
  for (const row of rows()) row.firstChild.checked = false;
  for (const name of names.filter((name) => name !== into)) edit({ action: "merge", name, into });
}

let isSliding = false;

// It sends the latest value, so that a drag does not queue up.
const sendCount = onceInTurn(async () => {
  const wanted = byId("count").valueAsNumber;
  if (wanted !== page.state.count) await send("edit", { action: "set_count", n_clusters: wanted });
  isSliding = byId("count").valueAsNumber !== wanted;
});

function slide() {
  isSliding = true;
  sendCount();
}

function nudge(by) {
  if (!canLearn || byId("count-label").hidden || page.mode === "checking") return false;
  byId("count").valueAsNumber += by;
  slide();
}

// A suggestion becomes a name only when it is clicked.
async function showSuggestions() {
  const suggestions = (await request("suggestions")) ?? {};
  for (const row of rows()) {
    const { name } = row.dataset;
    const found = row.querySelector(".unnamed") && Object.hasOwn(suggestions, name) ? suggestions[name] : [];
    const verdict = found.length ? [found[0].matches ? "Maybe" : "No match"] : [];
    row.lastChild.replaceChildren(...verdict, ...found.map((one) => suggestionButton(one, name)));
  }
}

function suggestionButton({ name, angle, matches }, currentName) {
  const relation = matches ? "suggested by" : "a poor match in";
  const properties = {
    className: matches ? "" : "poor",
    title: `${name}: ${relation} the library, at ${angle} radians. Click to take this name.`,
    onclick: () => edit({ action: "rename", name: currentName, to: name }),
  };
  return element("button", properties, `${name}? ${angle.toFixed(2)}`);
}

byId("count").max = setting.most_clusters;
byId("count").oninput = slide;
byId("merge").onclick = merge;
byId("footnote").textContent = [
  "Click a name, a code or a colour to change it.",
  setting.sheets.length > 1 ? "Sizes are of all the files." : "",
  setting.sheets.every((one) => one.is_exact)
    ? ""
    : "Sizes are estimates, and so is the map until you zoom in.",
  canLearn ? "" : "The slider and teaching need a new run of method=auto.",
].join(" ");
onKey("[", () => nudge(-1));
onKey("]", () => nudge(1));
watch(["state", "only"], showLegend);
watch(["pixel"], highlight);
if (setting.has_library) watch(["state"], oncePainted(showSuggestions));
