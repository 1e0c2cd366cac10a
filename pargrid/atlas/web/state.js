// What the reader has chosen, kept in the address. `point` picks a cell; without one, `region` is shown.
const firstWithData = data.periods.find(({ key }) => data.variables[0].layers[key]?.regions[wholeArea] != null);
const MOST_ZOOM = 64;
const chosen = {};

const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);
const chosenPlace = () => (chosen.point ? { cell: chosen.cell } : { region: chosen.region });

function choose(changes) {
  const before = { ...chosen };
  Object.assign(chosen, changes);
  if (!chosen.variable.layers[chosen.period.key]) chosen.period = firstWithData;
  if ("point" in changes) chosen.cell = chosen.point && cellAt(chosen.point);
  if (chosen.cell === undefined) chosen.point = undefined;
  chosen.zoom = clamp(chosen.zoom, 1, MOST_ZOOM);
  chosen.centre = chosen.centre.map((at, axis) => {
    const half = data.map.size[axis] / 2 / chosen.zoom;
    return clamp(at, half, data.map.size[axis] - half);
  });
  redraw((...names) => names.some((name) => chosen[name] !== before[name]));
}

function writeAddress() {
  const rounded = (point) => point.map((part) => +part.toFixed(5));
  const parts = { variable: chosen.variable.name, period: chosen.period.key, layer: chosen.layer };
  if (chosen.point) parts.at = rounded(chosen.point);
  else if (chosen.region !== wholeArea) parts.region = data.regions[chosen.region];
  if (chosen.zoom > 1) parts.view = [...rounded(fromMap(chosen.centre)), +chosen.zoom.toFixed(2)];
  history.replaceState(null, "", `#${String(new URLSearchParams(parts)).replaceAll("%2C", ",")}`);
}

// Whatever the address gets wrong falls back to the first view.
function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const numbers = (name, count) => {
    const found = parts.get(name)?.split(",").map(Number);
    return found?.length === count && found.every(Number.isFinite) ? found : undefined;
  };
  const view = numbers("view", 3),
    region = data.regions.indexOf(parts.get("region"));
  choose({
    variable: data.variables.find(({ name }) => name === parts.get("variable")) ?? data.variables[0],
    period: data.periods.find(({ key }) => key === parts.get("period")) ?? firstWithData,
    layer: parts.get("layer") === "regions" ? "regions" : "grid",
    region: region < 0 ? wholeArea : region,
    point: numbers("at", 2),
    centre: view ? toMap(view) : [mapWidth / 2, mapHeight / 2],
    zoom: view?.[2] ?? 1,
  });
}
