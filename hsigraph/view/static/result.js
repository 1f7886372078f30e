// A check's result: the accuracies, the areas and the confusion matrix.

import { byId, element, tableRow } from "./dom.js";
import * as words from "./words.js";

function table(className, caption, head, rows) {
  const parts = [element("caption", {}, caption), element("thead", {}, head), element("tbody", {}, ...rows)];
  return element("div", {}, element("table", { className }, ...parts));
}

function figuresTable({ classes, unit }) {
  const head = tableRow("Class", ["User's accuracy", "Producer's accuracy", "Mapped", `True ${unit}`], "th");
  const rows = classes.map((one) =>
    tableRow(one.name, [one.users, one.producers, one.mapped_area, one.area])
  );
  return table("figures", "Each class, with 95% intervals in brackets", head, rows);
}

// Many names would not fit above the columns, so those then go by number.
function matrixTable({ classes, counts }) {
  const isNumbered = classes.map(({ name }) => name).join("").length > 60;
  const heading = (label) => (isNumbered ? `${label + 1}. ` : "") + classes[label].name;
  const columns = classes.map(({ name }, label) =>
    element("span", { title: name }, isNumbered ? label + 1 : name)
  );
  const rows = classes.map((_, mapped) =>
    tableRow(heading(mapped), classes.map((_, truly) => cell(counts[mapped]?.[truly] ?? 0, mapped === truly)))
  );
  return table("matrix", "Confusion matrix, in points", tableRow("Mapped ↓  True →", columns, "th"), rows);
}

const cell = (count, isRight) => element("td", { className: isRight ? "right" : count ? "" : "none" }, count);

export function showResult(result, folder) {
  const points = result.counts.flat().reduce((a, b) => a + b, 0);
  const meaning = "User's accuracy is the share of a mapped class that is right. " +
    "Producer's accuracy is the share of a true class that the map finds.";
  const notes = [meaning, `The tables and the report are in ${folder}`];
  byId("result-title").textContent = `Overall accuracy ${result.overall}, from ${
    words.counted(points, "point")
  }`;
  byId("result-body").replaceChildren(
    element("ul", { className: "notes" }, ...result.notes.map((note) => element("li", {}, note))),
    figuresTable(result),
    matrixTable(result),
    ...notes.map((note) => element("p", { className: "quiet" }, note)),
  );
}
