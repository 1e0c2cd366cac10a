// The key to the map's colours.
function drawLegend() {
  const {
      variable,
      period: { key },
      layer,
    } = chosen,
    { colours, labels } = variable.layers[key];
  const used = (colour) => byId(layer === "grid" ? "cells" : "borders").querySelector(`[fill="${colour}"]`);
  const swatch = (kind, text) => [html("span", { class: `key ${kind}` }), text];
  show(
    "legend",
    html("div", { class: "classes" }, ...colours.map((colour) => html("span", { style: `background: ${colour}` }))),
    html("div", { class: "edges" }, ...labels.map((label) => html("span", {}, label))),
    html(
      "p",
      {},
      titled(variable.short, unitsOf(variable, key)),
      ...(key === "trend" ? swatch("hatched", `not significant (p \u2265 ${data.significance})`) : []),
      ...(used(NO_DATA) ? swatch("", "no data") : []),
    ),
  );
}
