// A pixel's spectrum in black, over its class's mean and one standard deviation to either side.

import { byId } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [46, 392, 8, 128];

function shape(tag, attributes, text = "") {
  const node = document.createElementNS(byId("spectrum").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function axis(values, start, stop) {
  const known = values.filter((value) => value !== null);
  const low = Math.min(...known);
  const span = Math.max(...known) - low || Math.abs(low) || 1;
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(span / 5))).find((n) => n >= span / 5);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= low + span; n++) ticks.push(Number((n * step).toPrecision(8)));
  return { ticks, at: (value) => start + ((value - low) / span) * (stop - start) };
}

function caption(pixel, isTable) {
  const place = pixel.on_the_ground?.map((value) => Number(value.toPrecision(10)));
  const figures = ["confidence", "novelty"].filter((name) => pixel[name] != null).map((name) => `${name} ${pixel[name].toFixed(2)}`);
  const where = isTable ? `Row ${pixel.in_file[0]}` : `Row ${pixel.in_file[0]}, column ${pixel.in_file[1]}${place ? `; x ${place[0]}, y ${place[1]}` : ""}`;
  return `${where}\n${[pixel.name ?? "No data", ...figures].join(" · ")}`;
}

export function showSpectrum(pixel, color, isTable) {
  byId("where").textContent = caption(pixel, isTable);
  const chart = byId("spectrum");
  chart.replaceChildren();
  if (pixel.spectrum.every((value) => value === null)) return;
  const edge = (sign) => (pixel.mean ?? []).map((mean, i) => (mean === null ? null : mean + sign * pixel.spread[i]));
  const [x, y] = [axis(pixel.x, LEFT, RIGHT), axis([...pixel.spectrum, ...edge(1), ...edge(-1)], BOTTOM, TOP)];
  const runs = (values) => values.map((value, i) => (value === null ? "|" : `${x.at(pixel.x[i])},${y.at(value)}`)).join(" ").split("|").map((run) => run.trim()).filter(Boolean);
  const line = (values, stroke) => shape("path", { d: runs(values).map((run) => `M${run}h0`).join(""), stroke, fill: "none", "stroke-width": 1.3 });

  for (const tick of y.ticks) {
    chart.append(shape("path", { d: `M${LEFT} ${y.at(tick)}H${RIGHT}`, stroke: "#e6e9ed" }));
    chart.append(shape("text", { x: LEFT - 5, y: y.at(tick) + 4, "text-anchor": "end" }, tick));
  }
  for (const tick of x.ticks) chart.append(shape("text", { x: x.at(tick), y: BOTTOM + 14, "text-anchor": "middle" }, tick));
  chart.append(shape("text", { x: RIGHT, y: BOTTOM + 28, "text-anchor": "end" }, pixel.x_title));
  if (pixel.mean) {
    const lower = runs(edge(-1)).map((run) => run.split(" ").reverse().join(" "));
    chart.append(shape("path", { d: runs(edge(1)).map((run, i) => `M${run} ${lower[i]}Z`).join(""), fill: color, opacity: 0.25 }));
    chart.append(line(pixel.mean, color));
    chart.append(shape("text", { x: LEFT, y: BOTTOM + 28 }, "black: this pixel; colour: its class ± 1 s.d."));
  }
  chart.append(line(pixel.spectrum, "#000"));
}
