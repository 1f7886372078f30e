// Importing answers from a file, and saving them as one.

import { inTurn, request } from "./api.js";
import { onSubmit, openDialog } from "./dialogs.js";
import { byId, element } from "./dom.js";
import { send } from "./edits.js";
import { setting } from "./store.js";
import { say } from "./toast.js";

const { bytes: largest, endings } = setting.upload;

function inBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

const endingOf = ({ name }) => name.slice(name.lastIndexOf(".")).toLowerCase();

// The server is told only the ending of each name. A Shapefile's indices and other extras are left out.
async function upload() {
  const files = [...byId("import-file").files].filter((file) => endings.includes(endingOf(file)));
  const refuse = (text) => say(text, { problem: true });
  if (new Set(files.map(endingOf)).size < files.length) return refuse("Import one file at a time.");
  if (files.reduce((sum, { size }) => sum + size, 0) > largest) {
    return refuse(`That is more than ${largest / 1e6} MB. Give it to the command as method.answers=FILE.`);
  }
  const parts = {};
  try {
    for (const file of files) parts[endingOf(file)] = await inBase64(file);
  } catch {
    return refuse("The file cannot be read. If it has changed, choose it again.");
  }
  const body = { parts, variable: byId("import-column").value.trim(), kind: byId("import-kind").value };
  return send("import", body, "import");
}

async function download() {
  const geojson = (await request("outlines"))?.geojson;
  if (!geojson) return;
  const href = URL.createObjectURL(new Blob([JSON.stringify(geojson)], { type: "application/geo+json" }));
  element("a", { href, download: "answers.geojson" }).click();
  URL.revokeObjectURL(href);
}

byId("import-file").accept = endings.join(",");
byId("upload-limit").textContent = largest / 1e6;
byId("open-import").onclick = () => openDialog("import");
byId("download").onclick = () => inTurn(download);
onSubmit("import", upload);
