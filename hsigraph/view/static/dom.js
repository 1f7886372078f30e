// Elements are built from nodes and never from markup, so a name stays text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function swatch(color) {
  const node = element("span", { className: "swatch" });
  node.style.background = color;
  return node;
}

let hiding;

export function say(text, { problem = false, stays = false } = {}) {
  Object.assign(byId("message"), { textContent: text, hidden: !text, className: problem ? "problem" : "" });
  clearTimeout(hiding);
  if (!stays) hiding = setTimeout(() => (byId("message").hidden = true), 8000);
}
