// The panel of spectra: the marked pixel with its class and its library match, a selection, and the pins.

import { inTurn, request } from "./api.js";
import { drawChart } from "./chart.js";
import { byId, element, label } from "./dom.js";
import { oncePainted, surface } from "./map.js";
import { classCalled, isTable, page, setting, update, watch } from "./store.js";
import * as words from "./words.js";

const PIN_COLORS = ["#0277bd", "#a35200", "#00796b", "#7b1fa2", "#c2185b", "#5d4037"];
const NAMES_SHOWN = 4; // of a table's selection
const MATERIALS_SHOWN = 6; // of a mixed pixel

let summary = null; // of the selection

const fetchSpectra = oncePainted(async () => {
  const { sheet, marker, selection } = page;
  const pixel = marker && (await request(`pixel/${sheet}/${marker.join("/")}`));
  const found = selection && (await request("selection", { sheet, region: selection.region }));
  summary = found && { ...found, names: isTable ? surface.namesIn(selection.region, NAMES_SHOWN) : [] };
  update({ pixel: pixel && { ...pixel, sheet, at: marker, place: surface.nameOf(marker) } });
  show();
});

const hasValues = (values) => values?.some((value) => value !== null);

// A check shows nothing that would give the map away.
const isBlind = () => page.mode === "checking";

function mixtureOf({ fractions, residual }) {
  const parts = Object.entries(fractions).filter(([, share]) => share >= 0.005).sort((a, b) => b[1] - a[1]);
  const said = parts.slice(0, MATERIALS_SHOWN).map(([name, share]) => `${Math.round(100 * share)}% ${name}`);
  return [...said, `residual ${Number(residual.toPrecision(3))}`].join(" · ");
}

function caption() {
  const { pixel } = page;
  if (summary) {
    const names = summary.names.join(", ") + (summary.pixels > NAMES_SHOWN && isTable ? ", …" : "");
    return `${words.pixels(summary.pixels, isTable)} selected\n${names}`;
  }
  if (!pixel && page.tool !== "inspect") return "";
  if (!pixel) return `Click a ${isTable ? "dot" : "pixel"} to see its spectrum.`;
  if (isBlind()) return pixel.place;
  if (pixel.fractions) return `${pixel.place}\n${mixtureOf(pixel)}`;
  const figures = Object.keys(setting.scales).filter((name) => typeof pixel[name] === "number");
  const said = [pixel.name ?? "No data", ...figures.map((name) => `${name} ${pixel[name].toFixed(2)}`)];
  return `${pixel.place}\n${said.join(" · ")}`;
}

function curvesOfPixel({ x, name, spectrum, mean, spread, library, match, fit }) {
  const ofClass = { x, values: mean, spread, color: classCalled(name)?.color, title: `${name} ± 1 s.d.` };
  const verdict = match?.matches ? "library" : "poor match";
  const title = match && `${verdict}: ${match.name}, ${match.angle.toFixed(2)} rad`;
  return [
    ...(isBlind() || fit ? [] : [ofClass]),
    { x, values: library, color: "#59636e", dash: "4 3", title },
    { x, values: spectrum, color: "#000", title: isTable ? "this sample" : "this pixel" },
    ...(isBlind() ? [] : [{ x, values: fit, color: "#d62728", title: "its fitted mixture" }]),
  ];
}

function curvesOfSelection({ x, mean, spread, members = [] }) {
  return [
    ...members.map((values) => ({ x, values, color: "#59636e", width: 0.6, opacity: 0.35 })),
    { x, values: mean, spread, color: "#1f66c1", width: 1.8, title: "selection ± 1 s.d." },
  ];
}

function keyEntry({ color, dash, title, pin }) {
  const stroke = element("span", { className: "stroke" });
  Object.assign(stroke.style, { borderTopColor: color, borderTopStyle: dash ? "dashed" : "solid" });
  const node = element("li", {}, stroke, title);
  if (pin) {
    const remove = element("button", { className: "icon" }, "×");
    label(remove, `Remove pin ${pin.number}`);
    remove.onclick = () => update({ pins: page.pins.filter((other) => other !== pin) });
    node.append(remove);
  }
  return node;
}

function show() {
  const { pixel, pins } = page;
  const own = summary ? curvesOfSelection(summary) : pixel ? curvesOfPixel(pixel) : [];
  const pinned = pins.map((pin) => ({ ...pin, title: `${pin.number}: ${pin.place}`, pin }));
  const curves = [...own, ...pinned].filter(({ values }) => hasValues(values));
  byId("where").textContent = caption();
  byId("pixel").hidden = !caption() && !pins.length;
  byId("pin").hidden = !hasValues(pixel?.spectrum);
  const main = curves.findLast((curve) => !curve.pin) ?? curves.at(-1);
  drawChart(byId("spectrum"), curves, main, (summary ?? pixel ?? pins[0])?.x_title);
  byId("curves").replaceChildren(...curves.filter(({ title }) => title).map(keyEntry));
}

// When all the colours are in use, the oldest pin gives way.
function pin() {
  if (!page.pixel) return;
  const { sheet, at, x, x_title, spectrum, in_file: inFile } = page.pixel;
  const others = page.pins.filter((one) => one.sheet !== sheet || String(one.at) !== String(at));
  const kept = others.slice(1 - PIN_COLORS.length);
  const slot = PIN_COLORS.findIndex((color) => kept.every((one) => one.color !== color));
  const place = isTable ? page.pixel.place.replace(/^Row \d+: /, "") : `(${inFile.join(", ")})`;
  const added = { sheet, at, x, x_title, values: spectrum, place, number: slot + 1, color: PIN_COLORS[slot] };
  update({ pins: [...kept, added] });
}

watch(["state", "marker", "selection"], fetchSpectra);
watch(["pins", "mode", "tool"], show);
byId("clear-chart").onclick = () => update({ marker: null, selection: null, pins: [] });
byId("pin").onclick = () => inTurn(pin);
addEventListener("resize", show);
