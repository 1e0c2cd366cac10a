// Moving about the map, by pointer and by keyboard.
const ARROWS = { ArrowUp: [0, -1], ArrowDown: [0, 1], ArrowLeft: [-1, 0], ArrowRight: [1, 0] };
const NEAR_PIXELS = 12,
  DRAG_PIXELS = 5;
let dragging = false;

function pointerOnMap(event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(byId("map").getScreenCTM().inverse());
  return [x, y];
}

// The index of the point with the least cost, given its offset from `at`; -1 if every cost is infinite.
function cheapest(points, at, cost) {
  const costs = points.map(([x, y]) => cost(x - at[0], y - at[1]));
  return costs.reduce((best, own, index) => (own < (costs[best] ?? Infinity) ? index : best), -1);
}

// What a click here would choose. A region too small to hit is taken from near by.
function choiceAt(at) {
  const point = fromMap(at).map((part) => +part.toFixed(4)),
    reach = NEAR_PIXELS * view().unit;
  let region = regionAt(point);
  if (chosen.layer === "grid" && (region >= 0 || data.map.scattered)) return { point, region: wholeArea };
  if (region < 0)
    region = cheapest(data.map.hearts, at, (x, y) => (Math.hypot(x, y) < reach ? Math.hypot(x, y) : Infinity));
  return { point: undefined, region: region < 0 ? wholeArea : region };
}

function showTip(at) {
  const { point, region } = choiceAt(at),
    place = point ? { cell: cellAt(point) } : { region };
  const name = point ? data.regions[regionAt(point)] : data.regions[region];
  const found = point ? place.cell !== undefined : region !== wholeArea;
  const where = point ? `A cell${name ? ` in ${name}` : ""}` : name;
  showIfAny("tip", found ? `${where}: ${inWords(chosen.variable, chosen.period.key, place)}` : "");
}

const chosenSpot = () => (chosen.point ? toMap(chosen.point) : data.map.hearts[chosen.region]?.slice(0, 2));
const zoomBy = (factor, centre = (factor > 1 && chosenSpot()) || chosen.centre) =>
  choose({ zoom: chosen.zoom * factor, centre });

function goToPoint(point) {
  choose({ point, region: wholeArea, layer: "grid", centre: toMap(point) });
}

// Zooms in only on a region that would be hard to see.
function goToRegion(region) {
  const { x, y, width, height } = borders[region]?.getBBox() ?? { x: 0, y: 0, width: mapWidth, height: mapHeight };
  const zoom = 0.2 / Math.max(width / mapWidth, height / mapHeight);
  choose({
    point: undefined,
    region,
    centre: [x + width / 2, y + height / 2],
    zoom: zoom < 3 ? 1 : Math.min(zoom, 16),
  });
}

// To the nearest cell or region that lies that way; the first step starts from the middle of the view.
function step([right, down]) {
  const from = chosen.point ? toMap(centreOf(chosen.cell)) : chosenSpot();
  const cost = (x, y) => {
    const along = x * right + y * down,
      aside = Math.abs(x * down - y * right);
    return !from ? Math.hypot(x, y) : along > aside / 2 + 1e-6 ? along + 2 * aside : Infinity;
  };
  const grid = chosen.layer === "grid";
  const spots = grid ? Array.from({ length: rows * columns }, (_, cell) => toMap(centreOf(cell))) : data.map.hearts;
  const next = cheapest(spots, from ?? chosen.centre, cost);
  if (next < 0) return;
  if (grid) goToPoint(centreOf(next));
  else choose({ point: undefined, region: next, centre: spots[next].slice(0, 2) });
}

function onMapKey(event) {
  const actions = {
    "+": () => zoomBy(2),
    "=": () => zoomBy(2),
    "-": () => zoomBy(0.5),
    Escape: () => goToRegion(wholeArea),
  };
  const action = event.key in ARROWS ? () => step(ARROWS[event.key]) : actions[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
}

function startNavigation() {
  const map = byId("map");
  let held,
    dragged = false;
  map.onkeydown = onMapKey;
  map.onpointerdown = (event) => ([held, dragged] = [pointerOnMap(event), false]);
  map.onpointerleave = () => showIfAny("tip", "");
  map.onpointermove = (event) => {
    const at = pointerOnMap(event);
    if (!event.buttons || !held) return showTip(at);
    dragging = dragged ||= Math.hypot(at[0] - held[0], at[1] - held[1]) > DRAG_PIXELS * view().unit;
    if (dragging) choose({ centre: chosen.centre.map((part, axis) => part + held[axis] - at[axis]) });
  };
  window.onpointerup = window.onpointercancel = () => {
    if (dragging) writeAddress();
    [held, dragging] = [undefined, false];
  };
  map.onclick = (event) => dragged || choose(choiceAt(pointerOnMap(event)));
  map.ondblclick = (event) => zoomBy(2, pointerOnMap(event));
  byId("zoom-in").onclick = () => zoomBy(2);
  byId("zoom-out").onclick = () => zoomBy(0.5);
  byId("zoom-all").onclick = () => choose({ zoom: 1 });
  new ResizeObserver(drawView).observe(map);
}
