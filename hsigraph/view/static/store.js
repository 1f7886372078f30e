// The page's state. A module changes it through `update`, and draws its own part in a `watch`.

import { request, restart } from "./api.js";

export const setting = await request("setting");
restart.command = setting.command;

export const isTable = setting.sheets.every((one) => one.is_table);
export const canLearn = setting.most_clusters > 0;

export const page = {
  state: await request("state"), // the server's: the classes, and the revision of the map
  mode: "free", // or "asking" or "checking"
  sheet: 0,
  tab: "classes",

  layer: "map", // "" for none
  opacity: 0.85,
  isHidden: false, // while H is held
  only: null, // the key of the class that is shown alone
  hasOutlines: true,
  bands: [],
  clip: 2,
  axes: [0, 1], // of a table's plot

  tool: "inspect",
  radius: 0,
  chosen: null, // the name of the class to teach, which may not exist yet
  kind: null,
  cursor: null, // a point, which is [down, across] in the map's own units
  draft: null, // the points of the stroke or polygon that is being drawn
  selection: null, // { corners, region }: a polygon that has no class yet
  marker: null, // the [row, col] whose spectrum is shown
  pixel: null, // what the server says of that
  pins: [],
  contradicted: [],
  check: null,
};

const watchers = [];

export function watch(keys, show) {
  watchers.push({ keys, show });
}

export function update(changes) {
  const changed = Object.keys(changes).filter((key) => page[key] !== changes[key]);
  Object.assign(page, changes);
  for (const { keys, show } of watchers) if (keys.some((key) => changed.includes(key))) show();
}

export function showAll() {
  for (const { show } of watchers) show();
}

// First, so that the others find the page laid out for its mode.
watch(["mode"], () => (document.body.dataset.mode = page.mode));

export const classCalled = (name) =>
  page.state.classes.find((one) => one.name.toLowerCase() === name?.toLowerCase());

export const soleClass = () => page.state.classes.find((one) => one.key === page.only);

// The layer as it is drawn now. It fades while a question is asked, and a check hides it.
export function shownLayer() {
  const isShown = page.layer && page.mode !== "checking";
  const fading = page.mode === "asking" && !isTable ? 0.35 : 1;
  return {
    name: isShown ? encodeURIComponent(page.layer) : null,
    query: soleClass() ? `only=${encodeURIComponent(soleClass().name)}` : "",
    opacity: page.isHidden ? 0 : page.opacity * fading,
    hasOutlines: canLearn && page.hasOutlines && page.mode !== "checking" && !page.isHidden,
  };
}

export function turnTo(sheet) {
  if (sheet !== page.sheet) update({ sheet, marker: null, selection: null, draft: null, cursor: null });
}
