// A campaign's files with their totals, and the one that most needs an answer.

import { inTurn, request } from "./api.js";
import { turn } from "./display.js";
import { byId, element, tableRow } from "./dom.js";
import { oncePainted } from "./map.js";
import { isTable, page, setting, watch } from "./store.js";
import { ask } from "./teaching.js";
import * as words from "./words.js";

const sum = (values) => values.reduce((a, b) => a + b, 0);

function sharesBar(sizes) {
  const parts = page.state.classes.map(({ name, color }, label) => {
    const part = element("span", { title: `${name}: ${((100 * sizes[label]) / sum(sizes)).toFixed(1)}%` });
    Object.assign(part.style, { flex: `${sizes[label]} 0 0`, background: color });
    return part;
  });
  return element("div", { className: "shares" }, ...parts);
}

function fileRow(heading, { sizes, hectares, answers, novel }) {
  const size = words.area({ pixels: sum(sizes), hectares }, isTable);
  const share = novel === null ? "" : `${(100 * novel).toFixed(0)}%`;
  return tableRow(heading, [sharesBar(sizes), size, words.whole(answers), share]);
}

function totalOf(files) {
  const total = (read) => (files.some((file) => read(file) === null) ? null : sum(files.map(read)));
  const novelPixels = total((file) => file.novel && file.novel * sum(file.sizes));
  return {
    sizes: files[0].sizes.map((_, label) => total((file) => file.sizes[label])),
    hectares: total((file) => file.hectares),
    answers: total((file) => file.answers),
    novel: novelPixels && novelPixels / total((file) => sum(file.sizes)),
  };
}

function showCurrent() {
  const rows = byId("file-table").tBodies[0]?.rows ?? [];
  for (const [sheet, row] of [...rows].entries()) row.classList.toggle("current", sheet === page.sheet);
}

const link = (text, onclick) => element("button", { className: "link", onclick }, text);

const fetchFiles = oncePainted(async () => {
  const found = await request("files");
  if (!found) return;
  const { files, neediest } = found;
  const novel = element("span", { title: "The share that is unlike anything that was fitted" }, "Novel");
  const rows = files.map((file, sheet) => fileRow(link(setting.sheets[sheet].name, () => turn(sheet)), file));
  byId("file-table").replaceChildren(
    element("thead", {}, tableRow("File", ["Classes", "Size", "Answers", novel], "th")),
    element("tbody", {}, ...rows),
    element("tfoot", {}, fileRow("All", totalOf(files))),
  );
  const name = setting.sheets[neediest]?.name;
  const advice = name
    ? [element("b", {}, name), " most needs an answer. ", link("Go there", () => inTurn(ask))]
    : [];
  byId("neediest").replaceChildren(...advice);
  showCurrent();
});

byId("tab-files").hidden = setting.sheets.length === 1;
watch(["state", "tab"], () => page.tab === "files" && fetchFiles());
watch(["sheet"], showCurrent);
