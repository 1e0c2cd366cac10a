// Making elements. Children that are strings become text nodes, never markup.
const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
const linkButton = (text, onclick) => html("button", { type: "button", class: "link", onclick }, text);
const terms = (pairs) => pairs.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
const show = (id, ...children) => byId(id).replaceChildren(...children);

function showIfAny(id, text) {
  show(id, text);
  byId(id).hidden = !text;
}
