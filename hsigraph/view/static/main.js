// The page's state, and what each control and key does.

import { request, restart } from "./api.js";
import { byId, element, say, swatch } from "./dom.js";
import { highlight, showLegend, showSuggestions, ticked } from "./legend.js";
import { MapView } from "./map.js";
import { showSpectrum } from "./spectrum.js";

const setting = await request("setting");
restart.command = setting.command;
const isTable = setting.sheets.every((one) => one.is_table);
const bandMenus = [...byId("bands").children];
const map = new MapView(byId("map"), { onPixel: pick, onStroke: (pixels) => teach(pixels, chosen) });

let state = await request("state");
let version = Date.now(); // of the map, so that no tile from before a reload is taken for a new one
let sheet = 0;
let chosen = null; // the class that the brush teaches; it may not exist yet
let asking = false;
let queue = Promise.resolve();
let pending = 0;

// One thing at a time, in the order asked for.
function inTurn(work) {
  pending += 1;
  document.body.dataset.busy = true;
  queue = queue.then(work).catch(reportError).then(() => {
    pending -= 1;
    document.body.dataset.busy = pending > 0;
  });
}

async function apply(change) {
  const answer = await request("edit", change);
  if (answer) {
    state = answer;
    version += 1;
    if (change.action === "rename" && change.name === chosen) chosen = change.to;
    say("");
  }
  refresh();
  return answer;
}

function edit(change, next = describe) {
  inTurn(async () => {
    if (await apply(change)) await next();
  });
}

function teach(pixels, name, next = describe, kind = null) {
  edit({ action: "teach", pixels, name, sheet, kind }, next);
}

function refresh() {
  showLayers();
  showLegend(state.classes, isTable ? "rows" : "px", edit);
  showTeaching();
  if (document.activeElement !== byId("count")) byId("count").value = state.count;
  byId("count-shown").value = state.classes.length;
  byId("undo").disabled = !state.can_undo;
  byId("redo").disabled = !state.can_redo;
}

function showLayers() {
  const layer = byId("layer").value;
  map.image.show(`tiles/${sheet}/image/${bandMenus.map((menu) => menu.value).join("-")}`, 0);
  map.overlay.show(`tiles/${sheet}/${layer}/0`, version);
  map.answers = state.answers.filter(([own]) => own === sheet).map(([, ...pixel]) => pixel);
  showOpacity();
  const scale = setting.scales[layer];
  byId("scale").hidden = !scale;
  if (scale) {
    byId("scale").firstElementChild.style.background = `linear-gradient(to right, ${scale.colors})`;
    byId("scale").lastElementChild.value = scale.top;
  }
}

// The map fades while a question is asked, so that the image shows through.
function showOpacity() {
  map.opacity = byId("opacity").valueAsNumber * (asking ? 0.35 : 1);
  map.redraw();
}

function showTeaching() {
  showOpacity();
  const named = state.classes.filter((one) => one.named);
  const current = state.classes.find((one) => one.name.toLowerCase() === chosen?.toLowerCase());
  const extra = chosen && !current?.named ? [current ?? { name: chosen, color: "#fff" }] : [];
  const pressed = asking ? null : current?.name ?? chosen;
  const buttons = [...named, ...extra].map((one, place) => classButton(one, place, one.name === pressed));
  byId("choices").replaceChildren(...buttons);

  const brushing = Boolean(chosen) && !asking;
  map.brush = brushing ? { radius: byId("size").valueAsNumber, color: current?.color ?? "#fff" } : null;
  byId("map").classList.toggle("teaching", brushing);
  byId("inspect").ariaPressed = !brushing;
  byId("brush").ariaPressed = brushing;
  byId("size-label").hidden = !brushing;
  byId("teaching").classList.toggle("asking", asking);
  byId("ask").hidden = asking;
  byId("skip").hidden = !asking;
  byId("stop").hidden = !asking;
  byId("prompt").textContent = promptText();
}

function classButton({ name, color }, place, isPressed) {
  const key = element("kbd", {}, place < 9 ? ` ${place + 1}` : "");
  const properties = { ariaPressed: String(isPressed), onclick: () => choose(name) };
  return element("button", properties, swatch(color), name, key);
}

function promptText() {
  if (asking) return "What is the ringed pixel?";
  return chosen ? `Click or brush ${chosen} on the map.` : "or teach a class by clicking.";
}

// The marked pixel's spectrum, and the library's suggestions. The map is repainted first.
async function describe() {
  if (map.marker) {
    const pixel = await request(`pixel/${sheet}/${map.marker.join("/")}`);
    if (pixel) showSpectrum(pixel, state.classes.find((one) => one.name === pixel.name)?.color, isTable);
    highlight(pixel?.name);
  }
  if (setting.has_library) showSuggestions((await request("suggestions")) ?? {}, edit);
}

function pick(row, col) {
  map.marker = [row, col]; // while asking, this is now the pixel in question
  map.redraw();
  inTurn(describe);
}

function choose(name) {
  if (!asking) {
    chosen = name;
    return showTeaching();
  }
  teach([map.marker], name, nextQuestion, "example");
}

async function nextQuestion() {
  const place = (await request("question"))?.place;
  asking = !!place;
  if (place) {
    if (place[0] !== sheet) openSheet(place[0]);
    map.marker = place.slice(1);
    map.goTo(...map.marker);
  }
  showTeaching();
  await describe();
}

function skip() {
  const [row, col] = map.marker;
  edit({ action: "skip", row, col, sheet }, nextQuestion);
}

function stopTeaching() {
  if (asking) map.fit();
  asking = false;
  chosen = null;
  showTeaching();
}

// With no class chosen yet, the brush takes that of the marked pixel.
function startTeaching() {
  asking = false;
  const marked = document.querySelector("#legend .current")?.dataset.name;
  chosen ??= marked ?? state.classes.find((one) => one.named)?.name ?? null;
  showTeaching();
  if (!chosen) byId("new-name").focus();
}

function merge() {
  const names = ticked();
  const into = state.classes.find((one) => one.named && names.includes(one.name))?.name ?? names[0];
  for (const name of names.filter((name) => name !== into)) edit({ action: "merge", name, into });
}

function slide() {
  inTurn(async () => {
    const wanted = byId("count").valueAsNumber; // the latest, so that a drag does not queue up
    if (wanted !== state.count && (await apply({ action: "set_count", n_clusters: wanted }))) {
      await describe();
    }
  });
}

function step(action) {
  inTurn(async () => {
    if (!(await apply({ action }))) return;
    byId("count").value = state.count;
    await (asking ? nextQuestion() : describe());
  });
}

async function exportMap() {
  say("Exporting…", { stays: true });
  const answer = await request("export", {});
  if (answer) say(`Exported to ${answer.folder}`, { stays: true });
}

function openSheet(number) {
  const before = setting.sheets[sheet];
  const now = setting.sheets[number];
  sheet = number;
  byId("sheet").selectedIndex = number;
  bandMenus.forEach((menu, color) => {
    const kept = menu.value ? now.bands.indexOf(before.bands[menu.value]) : -1;
    menu.replaceChildren(...now.bands.map((text, place) => new Option(text, place)));
    menu.value = kept < 0 ? now.colors[color] : kept;
  });
  map.marker = null;
  map.open(now);
  showLayers();
}

function turnTo(number) {
  asking = false;
  openSheet((number + setting.sheets.length) % setting.sheets.length);
  showTeaching();
}

function nudge(by) {
  byId("count").focus();
  byId("count").valueAsNumber += by;
  slide();
}

const clicks = {
  ask: () => inTurn(nextQuestion),
  skip,
  stop: stopTeaching,
  inspect: stopTeaching,
  brush: startTeaching,
  merge,
  undo: () => step("undo"),
  redo: () => step("redo"),
  export: () => inTurn(exportMap),
  fit: () => map.fit(),
  "zoom-in": () => map.zoomBy(2),
  "zoom-out": () => map.zoomBy(0.5),
};
const buttonOfKey = {
  a: "ask",
  s: "skip",
  i: "inspect",
  escape: "inspect",
  t: "brush",
  m: "merge",
  f: "fit",
  "+": "zoom-in",
  "=": "zoom-in",
  "-": "zoom-out",
};
const actionOfKey = {
  n: () => byId("new-name").focus(),
  l: () => {
    byId("layer").selectedIndex = (byId("layer").selectedIndex + 1) % setting.layers.length;
    showLayers();
  },
  h: () => {
    map.opacity = 0;
    map.redraw();
  },
  "[": () => nudge(-1),
  "]": () => nudge(1),
  ",": () => turnTo(sheet - 1),
  ".": () => turnTo(sheet + 1),
};

function buttonFor(key, modified, shifted) {
  if (modified) {
    const id = { z: shifted ? "redo" : "undo", y: "redo" }[key];
    return id ? byId(id) : null;
  }
  return buttonOfKey[key] ? byId(buttonOfKey[key]) : byId("choices").children[Number(key) - 1];
}

function press(event) {
  const key = event.key.toLowerCase();
  if (event.target.type === "text" && key === "escape") return event.target.blur();
  if (event.target.type === "text" || event.altKey) return;
  const modified = event.ctrlKey || event.metaKey;
  const button = buttonFor(key, modified, event.shiftKey);
  if (button?.offsetParent) button.click();
  else if (!modified && Object.hasOwn(actionOfKey, key)) actionOfKey[key]();
  else return;
  event.preventDefault();
}

for (const [id, action] of Object.entries(clicks)) byId(id).onclick = action;
for (const control of [byId("layer"), byId("opacity"), ...bandMenus]) control.oninput = showLayers;
byId("size").oninput = showTeaching;
byId("count").oninput = slide;
byId("sheet").oninput = () => turnTo(byId("sheet").selectedIndex);
byId("new-class").onsubmit = (event) => {
  event.preventDefault();
  if (byId("new-name").value.trim()) choose(byId("new-name").value.trim());
  byId("new-name").value = "";
  byId("new-name").blur();
};
document.onkeydown = press;
document.onkeyup = ({ key }) => key.toLowerCase() === "h" && showLayers();

const many = setting.sheets.length > 1;
byId("title").textContent = many ? `${setting.sheets.length} files` : setting.sheets[0].name;
document.title = `${byId("title").textContent} – hsigraph`;
byId("sheet").append(...setting.sheets.map(({ name }) => new Option(name)));
byId("sheet").hidden = !many;
byId("layer").append(...setting.layers.map((name) => new Option(name)));
byId("count").max = setting.most_clusters;
byId("count-label").hidden = !setting.most_clusters;
document.body.classList.toggle("cannot-learn", !setting.most_clusters);
byId("footnote").textContent = [
  "Click a name or a colour to change it.",
  isTable ? "Each stripe is a row of the table." : "",
  many ? "Areas are of all the files." : "",
  setting.sheets.every((one) => one.is_exact)
    ? ""
    : "Areas are estimates, and so is the map until you zoom in.",
  setting.most_clusters ? "" : "The slider and teaching need a new run of method=auto.",
].join(" ");
openSheet(0);
refresh();
inTurn(describe);
say(setting.notes.join("\n"), { stays: true });
