// Which parts are redrawn for which change, and the menus.
function drawMenus() {
  const { variable, period, layer } = chosen;
  const options = (periods) => periods.map((own) => html("option", { value: own.key }, labelOf(own, variable)));
  const held = data.periods.filter(({ key }) => variable.layers[key]),
    statistics = held.filter((own) => own.statistic);
  if (byId("period").dataset.variable !== variable.name) {
    const group = statistics.length ? [html("optgroup", { label: "From year to year" }, ...options(statistics))] : [];
    show("period", ...options(held.filter((own) => !own.statistic)), ...group);
    byId("period").dataset.variable = variable.name;
  }
  byId("variable").value = variable.name;
  byId("period").value = period.key;
  byId("layer").querySelector(`[value=${layer}]`).checked = true;
}

function redraw(changed) {
  const parts = [
    [["variable", "period", "layer"], drawMenus, drawMap, drawLegend, drawMeaning],
    [["variable", "period", "region", "point"], drawPlace, drawCycle],
    [["region", "point"], drawSelection, drawRivals, markRow],
    [["period"], drawTable],
  ];
  for (const [causes, ...draws] of parts) if (changed(...causes)) draws.forEach((draw) => draw());
  drawView();
  showIfAny("problem", "");
  if (!dragging) writeAddress(); // Browsers limit how often it may change.
}

function start() {
  show("variable", ...data.variables.map(({ name, title }) => html("option", { value: name }, title)));
  byId("variable").onchange = ({ target }) => choose({ variable: data.variables[target.selectedIndex] });
  byId("period").onchange = ({ target }) => choose({ period: data.periods.find(({ key }) => key === target.value) });
  byId("layer").onchange = ({ target }) => choose({ layer: target.value });
  byId("download").onclick = download;
  byId("print").onclick = () => print();
  byId("to-trust").onclick = () => byId("trust").scrollIntoView();
  [startAbout, startMap, startNavigation, startSearch, startTable].forEach((part) => part());
  window.onhashchange = readAddress;
  matchMedia("print").onchange = drawView;
  readAddress();
}
start();
