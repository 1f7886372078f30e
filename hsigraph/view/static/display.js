// The controls for what the map shows: the file, the layer, the bands and their stretch, or a plot's axes.

import { byId } from "./dom.js";
import { onKey } from "./keys.js";
import { surface } from "./map.js";
import { isTable, page, setting, soleClass, turnTo, update, watch } from "./store.js";

const bandMenus = [...byId("bands").querySelectorAll("select")];
const axisMenus = [...byId("axes").querySelectorAll("select")];

// Another file keeps the bands that it has too.
function showBands() {
  const { bands, colors } = setting.sheets[page.sheet];
  bandMenus.forEach((menu, color) => {
    const kept = bands.indexOf(menu.selectedOptions[0]?.text);
    menu.replaceChildren(...bands.map((text, place) => new Option(text, place)));
    menu.value = kept < 0 ? colors[color] : kept;
  });
  byId("sheet").selectedIndex = page.sheet;
  takeBands();
}

function takeBands() {
  const isGrey = byId("one-band").checked;
  byId("first-band").textContent = isGrey ? "Band" : "Red";
  for (const menu of bandMenus.slice(1)) menu.parentElement.hidden = isGrey;
  update({ bands: bandMenus.map((menu) => (isGrey ? bandMenus[0] : menu).value) });
}

function showLayer() {
  const scale = setting.scales[page.layer];
  byId("layer").value = page.layer;
  byId("outlines").checked = page.hasOutlines;
  byId("scale").hidden = !scale;
  if (!scale) return;
  byId("scale").firstElementChild.style.background = `linear-gradient(to right, ${scale.colors})`;
  byId("scale").lastElementChild.value = scale.top;
}

// A fraction's layer follows its material's name.
function nameLayers() {
  for (const option of byId("layer").options) {
    option.text = page.state?.layer_titles[option.value] ?? option.text;
  }
}

function showSoleClass() {
  byId("show-all").hidden = !soleClass();
  byId("show-all").textContent = `Show all, not only ${soleClass()?.name}`;
}

function turnBy(count) {
  if (page.mode === "checking") return false;
  turn((page.sheet + count + setting.sheets.length) % setting.sheets.length);
}

export function turn(sheet) {
  update({ mode: "free" });
  turnTo(sheet);
}

const layers = [...setting.layers, ""];
byId("layer").append(...layers.map((name) => new Option(name || "no layer", name)));
byId("sheet").append(...setting.sheets.map(({ name }) => new Option(name)));
byId("sheet").hidden = setting.sheets.length === 1;
for (const [axis, menu] of isTable ? axisMenus.entries() : []) {
  menu.append(
    ...Array.from({ length: surface.axisCount }, (_, place) => new Option(`component ${place + 1}`)),
  );
  menu.selectedIndex = page.axes[axis];
}

watch(["sheet"], showBands);
watch(["layer", "hasOutlines"], showLayer);
watch(["state"], nameLayers);
watch(["only", "state"], showSoleClass);

byId("sheet").oninput = () => turn(byId("sheet").selectedIndex);
byId("layer").oninput = () => update({ layer: byId("layer").value });
byId("opacity").oninput = () => update({ opacity: byId("opacity").valueAsNumber });
byId("outlines").oninput = () => update({ hasOutlines: byId("outlines").checked });
byId("clip").oninput = () => update({ clip: byId("clip").value });
byId("bands").oninput = byId("one-band").oninput = takeBands;
byId("axes").oninput = () => update({ axes: axisMenus.map((menu) => menu.selectedIndex) });
byId("show-all").onclick = () => update({ only: null });
byId("display").ontoggle = ({ newState }) => newState === "open" && byId("open-display").focus();

onKey("l", () => update({ layer: layers[(layers.indexOf(page.layer) + 1) % layers.length] }));
onKey("o", () => update({ hasOutlines: !page.hasOutlines }));
onKey("h", () => update({ isHidden: true }));
onKey(",", () => turnBy(-1));
onKey(".", () => turnBy(1));
addEventListener("keyup", ({ key }) => key?.toLowerCase() === "h" && update({ isHidden: false }));
addEventListener("blur", () => update({ isHidden: false }));
