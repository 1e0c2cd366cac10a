"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const wholeArea = data.regions.length - 1;
const firstWithData = data.variables[0].values.findIndex((row) => row[wholeArea] !== null);
const chosen = { variable: 0, period: firstWithData, region: wholeArea, sortBy: 0, descending: false };

// Children that are strings become text nodes, never markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
const show = (id, ...children) => byId(id).replaceChildren(...children);

const figure = (variable, value) => (value === null ? "no data" : value.toFixed(variable.decimals));
const withUnits = (variable, value) => (value === null ? "no data" : `${figure(variable, value)} ${variable.units}`);
const titled = (text, units) => (units ? `${text} (${units})` : text);
const terms = (pairs) => pairs.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
const known = (values) => values.filter((value) => value !== null);
const areaColumn = { short: "Area with data", title: "Area with data", units: "%", decimals: 0,
  values: data.coverage.map((row) => row.map((share) => 100 * share)) };
const columns = [...data.variables, areaColumn];

function choose(changes) {
  Object.assign(chosen, changes);
  const variable = data.variables[chosen.variable];
  for (const id of ["variable", "period", "region"]) byId(id).selectedIndex = optionIndex(id, chosen[id]);
  drawMap(variable);
  drawRegion();
  drawCycle(variable);
  drawTable();
  drawGallery(variable);
}

// The whole area is last in the data, but first in its menu.
const optionIndex = (id, index) => (id === "region" ? (index + 1) % data.regions.length : index);

function drawMap(variable) {
  const values = variable.values[chosen.period];
  const lowest = Math.min(...known(values)), highest = Math.max(...known(values));
  const colour = (value) => value === null ? "#d9d9d9"
    : variable.colours[Math.round((variable.colours.length - 1) * ((value - lowest) / (highest - lowest) || 0))];
  const shapes = data.outlines.paths.map((d, region) => {
    const tip = svg("title", {}, `${data.regions[region]}: ${withUnits(variable, values[region])}`);
    const shape = svg("path", { d, fill: colour(values[region]) }, tip);
    shape.onclick = () => choose({ region });
    return shape;
  });
  if (chosen.region !== wholeArea) shapes.push(svg("path", { d: data.outlines.paths[chosen.region], class: "chosen" }));
  show("map", ...shapes);
  show("map-title", `${variable.title}: ${data.periods[chosen.period]}`);
  show("lowest", known(values).length ? figure(variable, lowest) : "");
  show("highest", withUnits(variable, known(values).length ? highest : null));
  byId("ramp").style.background = `linear-gradient(to right, ${variable.colours})`;
  show("credits", `Means by area, on a scale for this period alone. ${variable.credits}`);
}

function drawRegion() {
  const { period, region } = chosen, par = data.variables[0];
  const where = `${data.regions[region]}: ${data.periods[period]}`;
  show("region-name", where);
  show("facts", ...terms(columns.map((v) => [v.title, withUnits(v, v.values[period][region])])));
  show("rivals-title", `PAR in ${where}`);
  show("rivals", ...terms(data.rivals.map((name, n) => [name, withUnits(par, data.parByRival[n][period][region])])));
}

function drawCycle(variable) {
  const periods = data.months.map((month) => data.periods.lastIndexOf(month));
  const values = periods.map((period) => (period < 0 ? null : variable.values[period][chosen.region]));
  show("cycle-title", titled(`${variable.short} through the year`, variable.units));
  if (!known(values).length) return show("cycle", svg("text", { x: 210, y: 100, "text-anchor": "middle" }, "no data"));
  const least = Math.min(...known(values)), most = Math.max(...known(values));
  const rough = Math.max(most - least, 0.01 * most, 1e-3) / 4, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const bottom = Math.floor(least / step), top = Math.max(Math.ceil(most / step), bottom + 1);
  const x = (month) => 58 + month * 31.5, y = (value) => 182 - (170 * (value / step - bottom)) / (top - bottom);
  const parts = data.months.map((name, month) => svg("text", { x: x(month), y: 203, "text-anchor": "middle" }, name));
  for (let tick = bottom; tick <= top; tick++) {
    const level = y(tick * step), label = String(+(tick * step).toPrecision(6));
    parts.push(svg("line", { x1: 46, x2: 416, y1: level, y2: level }));
    parts.push(svg("text", { x: 40, y: level + 4, "text-anchor": "end" }, label));
  }
  const move = (month) => (month && values[month - 1] !== null ? "L" : "M");
  parts.push(svg("path", { d: values.map((v, month) => (v === null ? "" : `${move(month)}${x(month)} ${y(v)}`)).join("") }));
  values.forEach((value, month) => {
    if (value === null) return;
    const tip = svg("title", {}, `${data.months[month]}: ${withUnits(variable, value)}`);
    parts.push(svg("circle", { cx: x(month), cy: y(value), r: 4, class: periods[month] === chosen.period ? "chosen" : "" }, tip));
  });
  show("cycle", ...parts);
}

function compareRegions(a, b) {
  const sign = chosen.descending ? -1 : 1;
  if (!chosen.sortBy) return sign * data.regions[a].localeCompare(data.regions[b]);
  const values = columns[chosen.sortBy - 1].values[chosen.period];
  return (values[a] === null) - (values[b] === null) || sign * (values[a] - values[b]);
}

function drawTable() {
  const row = (region) => {
    const cells = columns.map((v) => html("td", {}, figure(v, v.values[chosen.period][region])));
    const name = html("th", { scope: "row" }, data.regions[region]);
    const line = html("tr", { class: region === chosen.region ? "chosen" : "" }, name, ...cells);
    line.onclick = () => choose({ region });
    return line;
  };
  const { tHead, tBodies, tFoot } = byId("table");
  [...tHead.rows[0].cells].forEach((cell, column) =>
    cell.setAttribute("aria-sort", column !== chosen.sortBy ? "none" : chosen.descending ? "descending" : "ascending"));
  tBodies[0].replaceChildren(...[...Array(wholeArea).keys()].sort(compareRegions).map(row));
  tFoot.replaceChildren(row(wholeArea));
  show("table-title", `Every ${data.regionWord.toLowerCase()}: ${data.periods[chosen.period]}`);
}

function drawGallery(variable) {
  const own = data.maps.filter((map) => map.variable === variable.name);
  show("gallery", ...(own.length ? own : data.maps.filter((map) => map.variable === "par")).map((map) => {
    const file = `maps/${map.variable}_${map.panel}`;
    const image = html("img", { src: `${file}.png`, alt: `${map.variable}, ${map.panel} map` });
    const links = [html("a", { href: `${file}.png` }, "PNG"), " or ", html("a", { href: `${file}.pdf` }, "PDF")];
    return html("figure", {}, image, html("figcaption", { class: "small" }, `The ${map.panel} map as `, ...links));
  }));
}

function menu(id, labels, toIndex = (index) => index) {
  show(id, ...labels.map((label) => html("option", {}, label)));
  byId(id).onchange = () => choose({ [id]: toIndex(byId(id).selectedIndex) });
}

function start() {
  document.title = data.title;
  for (const id of ["title", "source", "footer"]) show(id, data[id]);
  document.querySelector(".region-word").append(data.regionWord);
  byId("demonstration").hidden = !data.demonstration;
  byId("map").setAttribute("viewBox", `-3 -3 ${data.outlines.width + 6} ${data.outlines.height + 6}`);
  menu("variable", data.variables.map((variable) => variable.title));
  menu("period", data.periods);
  menu("region", [data.regions[wholeArea], ...data.regions.slice(0, -1)], (option) => (option || wholeArea + 1) - 1);
  show("errors", ...data.models.map((model) =>
    html("li", {}, html("strong", {}, `${model.kind === "par" ? "PAR" : "Diffuse"} model ${model.name}`),
      `: ${model.error}.`, model.caution && ` It ${model.caution}.`)));
  byId("flagged").hidden = data.flagged < 0.005;
  show("flagged", `${Math.round(100 * data.flagged)}% of the values had impossible input, or lay outside what a model was fitted on.`);
  const headings = [data.regionWord, ...columns.map((v) => `${v.short}\n${v.units}`.trim())].map((text, column) => {
    const heading = html("th", { scope: "col" }, html("button", { type: "button" }, text));
    heading.onclick = () => choose({ sortBy: column, descending: column === chosen.sortBy ? !chosen.descending : column > 0 });
    return heading;
  });
  byId("table").tHead.append(html("tr", {}, ...headings));
  choose({});
}
start();
