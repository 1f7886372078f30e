// A pixel's spectrum in black, over its class's mean and one standard deviation to either side.

import { byId } from "./dom.js";

const LEFT = 46;
const RIGHT = 392;
const TOP = 8;
const BOTTOM = 128;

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
  const power = 10 ** Math.floor(Math.log10(span / 5));
  const step = [1, 2, 5, 10].map((n) => n * power).find((n) => n >= span / 5);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= low + span; n++) {
    ticks.push(Number((n * step).toPrecision(8)));
  }
  return { ticks, at: (value) => start + ((value - low) / span) * (stop - start) };
}

function caption(pixel, isTable) {
  const place = pixel.on_the_ground?.map((value) => Number(value.toPrecision(10)));
  const figures = ["confidence", "novelty"].filter((name) => typeof pixel[name] === "number").map((name) =>
    `${name} ${pixel[name].toFixed(2)}`
  );
  const [row, col] = pixel.in_file;
  const onTheGround = place ? `; x ${place[0]}, y ${place[1]}` : "";
  const where = isTable ? `Row ${row}` : `Row ${row}, column ${col}${onTheGround}`;
  return `${where}\n${[pixel.name ?? "No data", ...figures].join(" · ")}`;
}

// The chart's points ("x,y") for each unbroken run of values.
function runsOf(values, positions, x, y) {
  const runs = [[]];
  values.forEach((value, i) => {
    if (value === null) runs.push([]);
    else runs.at(-1).push(`${x.at(positions[i])},${y.at(value)}`);
  });
  return runs.filter((run) => run.length);
}

function line(runs, stroke) {
  const d = runs.map((run) => `M${run.join(" ")}h0`).join(""); // h0 lets a lone point show
  return shape("path", { d, stroke, fill: "none", "stroke-width": 1.3 });
}

function areaBetween(upper, lower, fill) {
  const d = upper.map((run, i) => `M${[...run, ...[...lower[i]].reverse()].join(" ")}Z`).join("");
  return shape("path", { d, fill, opacity: 0.25 });
}

export function showSpectrum(pixel, color, isTable) {
  byId("where").textContent = caption(pixel, isTable);
  const chart = byId("spectrum");
  chart.replaceChildren();
  if (pixel.spectrum.every((value) => value === null)) return;
  const edge = (sign) =>
    (pixel.mean ?? []).map((mean, i) => (mean === null ? null : mean + sign * pixel.spread[i]));
  const x = axis(pixel.x, LEFT, RIGHT);
  const y = axis([...pixel.spectrum, ...edge(1), ...edge(-1)], BOTTOM, TOP);
  const runs = (values) => runsOf(values, pixel.x, x, y);

  for (const tick of y.ticks) {
    chart.append(shape("path", { d: `M${LEFT} ${y.at(tick)}H${RIGHT}`, stroke: "#e6e9ed" }));
    chart.append(shape("text", { x: LEFT - 5, y: y.at(tick) + 4, "text-anchor": "end" }, tick));
  }
  for (const tick of x.ticks) {
    chart.append(shape("text", { x: x.at(tick), y: BOTTOM + 14, "text-anchor": "middle" }, tick));
  }
  chart.append(shape("text", { x: RIGHT, y: BOTTOM + 28, "text-anchor": "end" }, pixel.x_title));
  if (pixel.mean) {
    chart.append(areaBetween(runs(edge(1)), runs(edge(-1)), color));
    chart.append(line(runs(pixel.mean), color));
    chart.append(shape("text", { x: LEFT, y: BOTTOM + 28 }, "black: this pixel; colour: its class ± 1 s.d."));
  }
  chart.append(line(runs(pixel.spectrum), "#000"));
}
