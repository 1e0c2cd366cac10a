// Colouring the map, and marking the chosen place on it.
const borders = data.map.borders.map((d) => svg("path", { d }));
const NO_DATA = "#d9d9d9";

function colourAt(place) {
  const {
      variable,
      period: { key },
    } = chosen,
    { edges, colours } = variable.layers[key];
  const value = valueAt(variable, key, place);
  if (Number.isNaN(value)) return NO_DATA;
  if (byChance(variable, key, place)) return "url(#hatch)";
  return colours[
    Math.max(
      edges.findLastIndex((edge, index) => index < colours.length && value >= edge),
      0,
    )
  ];
}

// One path for each colour, with like neighbours joined: a few elements draw far faster than a cell each.
function cellShapes() {
  const colours = Array.from({ length: rows * columns }, (_, cell) => colourAt({ cell })),
    paths = {};
  for (let first = 0, end = 1; first < colours.length; first = end++) {
    while (data.grid.regular && end % columns && colours[end] === colours[first]) end++;
    paths[colours[first]] = (paths[colours[first]] ?? "") + cellPath(first, end - first);
  }
  return Object.entries(paths).map(([colour, d]) => svg("path", { d, fill: colour }));
}

function drawMap() {
  const { variable, period, layer } = chosen,
    grid = layer === "grid";
  byId("ground").style.fill = grid ? "" : "none";
  show("cells", ...(grid ? cellShapes() : []));
  borders.forEach((border, region) => border.setAttribute("fill", grid ? "none" : colourAt({ region })));
  show("map-title", `${variable.title}: ${labelOf(period, variable)}`);
  const drawn = grid ? data.grid.note : `Each ${regionWord}'s mean, weighted by area.`;
  show("credits", `${drawn} The colours are fitted to this period alone. ${variable.credits}`);
}

function drawSelection() {
  const d = chosen.point ? cellPath(chosen.cell) : data.map.borders[chosen.region];
  show("selection", ...(d ? [svg("path", { d, class: "halo" }), svg("path", { d })] : []));
}

// Borders are simplified for the page, so this may be wrong within a few hundred metres of one.
function regionAt(point) {
  const where = new DOMPoint(...toMap(point));
  return borders.findIndex((border) => border.isPointInFill(where));
}

function startMap() {
  for (const id of ["ground", "coast"]) byId(id).setAttribute("d", data.map.ground);
  byId("map").style.aspectRatio = `${mapWidth} / ${mapHeight}`;
  byId("map").classList.toggle("scattered", data.map.scattered);
  show("borders", ...borders);
}
