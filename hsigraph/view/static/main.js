// Starts the page. Each module binds its own controls and keys, and watches the state in store.js.

import { byId } from "./dom.js";
import { canLearn, isTable, page, setting, showAll, update, watch } from "./store.js";
import { say } from "./toast.js";
import "./answers.js";
import "./checking.js";
import "./display.js";
import "./exchange.js";
import "./files.js";
import "./legend.js";
import "./marks.js";
import "./pointer.js";
import "./spectra.js";

const TABS = ["classes", "answers", "files"];

function showTab() {
  for (const tab of TABS) {
    byId(`tab-${tab}`).ariaPressed = tab === page.tab;
    byId(tab).hidden = tab !== page.tab;
  }
}

const { sheets } = setting;
byId("title").textContent = sheets.length > 1 ? `${sheets.length} files` : sheets[0].name;
document.title = `${byId("title").textContent} – hsigraph`;
document.body.classList.toggle("cannot-learn", !canLearn);
document.body.classList.toggle("table", isTable);
for (const tab of TABS) byId(`tab-${tab}`).onclick = () => update({ tab });
watch(["tab"], showTab);
showAll();
say(setting.notes.join("\n"), { stays: true });
