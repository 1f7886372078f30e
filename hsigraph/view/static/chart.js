// A chart of spectra. A curve is { x, values, color } and may have a `spread`, a `dash`, a `width` or an `opacity`.

const MARGINS = { left: 44, right: 8, top: 8, bottom: 30 };

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function axis(values, start, stop, mostTicks) {
  const known = values.filter((value) => value !== null);
  const low = known.reduce((a, b) => Math.min(a, b));
  const span = known.reduce((a, b) => Math.max(a, b)) - low || Math.abs(low) || 1;
  const power = 10 ** Math.floor(Math.log10(span / mostTicks));
  const step = [1, 2, 5, 10].map((n) => n * power).find((n) => n >= span / mostTicks);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= low + span; n++) {
    ticks.push(Number((n * step).toPrecision(8)));
  }
  return { ticks, at: (value) => start + ((value - low) / span) * (stop - start) };
}

const edge = ({ values, spread }, sign) =>
  values.map((value, i) => (value === null ? null : value + sign * (spread?.[i] ?? 0)));

// The chart's points ("x,y") for each unbroken run of values.
function runsOf(values, positions, x, y) {
  const runs = [[]];
  values.forEach((value, i) => {
    if (value === null) runs.push([]);
    else runs.at(-1).push(`${x.at(positions[i]).toFixed(1)},${y.at(value).toFixed(1)}`);
  });
  return runs.filter((run) => run.length);
}

function line(runs, { color, dash = "none", width = 1.3, opacity = 1 }) {
  const d = runs.map((run) => `M${run.join(" ")}h0`).join(""); // h0 lets a lone point show
  return shape("path", {
    d,
    stroke: color,
    fill: "none",
    "stroke-width": width,
    "stroke-dasharray": dash,
    opacity,
  });
}

function areaBetween(upper, lower, fill) {
  const d = upper.map((run, i) => `M${[...run, ...[...lower[i]].reverse()].join(" ")}Z`).join("");
  return shape("path", { d, fill, opacity: 0.25 });
}

function nearestBand(curve, x, onScreen) {
  const bands = curve.values.map((value, i) => ({ x: curve.x[i], value })).filter(({ value }) =>
    value !== null
  );
  const distance = (band) => Math.abs(x.at(band.x) - onScreen);
  return bands.reduce((a, b) => (distance(a) <= distance(b) ? a : b));
}

// Pointing at the chart gives the value of the `main` curve there.
export function drawChart(chart, curves, main, title) {
  chart.replaceChildren();
  if (!curves.length) return;
  const caption = chart.appendChild(shape("text", { "text-anchor": "end" }, title)); // an empty chart has no size
  const right = chart.clientWidth - MARGINS.right;
  const bottom = chart.clientHeight - MARGINS.bottom;
  const x = axis(curves.flatMap((curve) => curve.x), MARGINS.left, right, 6);
  const y = axis(curves.flatMap((curve) => [...edge(curve, 1), ...edge(curve, -1)]), bottom, MARGINS.top, 5);

  caption.setAttribute("transform", `translate(${right} ${bottom + 26})`);
  for (const tick of y.ticks) {
    chart.append(shape("path", { d: `M${MARGINS.left} ${y.at(tick)}H${right}`, stroke: "#e6e9ed" }));
    chart.append(shape("text", { x: MARGINS.left - 5, y: y.at(tick) + 4, "text-anchor": "end" }, tick));
  }
  for (const tick of x.ticks) {
    chart.append(shape("text", { x: x.at(tick), y: bottom + 13, "text-anchor": "middle" }, tick));
  }
  const readout = chart.appendChild(shape("text", { x: MARGINS.left, y: bottom + 26 }));
  const rule = chart.appendChild(shape("path", { stroke: "#8b95a1" }));
  chart.onpointermove = chart.onpointerleave = ({ type, clientX }) => {
    const band = type === "pointermove" && nearestBand(main, x, clientX - chart.getBoundingClientRect().left);
    readout.textContent = band
      ? `${Number(band.x.toPrecision(6))}: ${Number(band.value.toPrecision(4))}`
      : "";
    rule.setAttribute("d", band ? `M${x.at(band.x)} ${MARGINS.top}V${bottom}` : "");
  };
  for (const curve of curves) {
    const runs = (values) => runsOf(values, curve.x, x, y);
    if (curve.spread) chart.append(areaBetween(runs(edge(curve, 1)), runs(edge(curve, -1)), curve.color));
    chart.append(line(runs(curve.values), curve));
  }
}
