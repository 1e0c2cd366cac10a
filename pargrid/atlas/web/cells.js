// Where the grid's cells are. A point is [lat, lon]; the map's own coordinates are [x, y].
const { rows, columns } = data.grid;
const [cornerLats, cornerLons] = [data.grid.lat, data.grid.lon].map((text) => decode(text, Float64Array));
const [mapWidth, mapHeight] = data.map.size;
const {
  origin: [westEdge, northEdge],
  scale: [xScale, yScale],
} = data.map;

const nearTheMap = (lon) => lon + 360 * Math.round((westEdge + mapWidth / xScale / 2 - lon) / 360);
const toMap = ([lat, lon]) => [(nearTheMap(lon) - westEdge) * xScale, (lat - northEdge) * yScale];
const fromMap = ([x, y]) => [northEdge + y / yScale, westEdge + x / xScale];

// The corners of a cell, or of `count` cells in a row.
function corners(cell, count = 1) {
  const first = cell + Math.floor(cell / columns),
    above = first + columns + 1;
  return [first, first + count, above + count, above].map((corner) => [cornerLats[corner], cornerLons[corner]]);
}
const centreOf = (cell) => [0, 1].map((axis) => corners(cell).reduce((sum, corner) => sum + corner[axis] / 4, 0));

function cellPath(cell, count) {
  const points = corners(cell, count).map(([lat, lon]) => [(lon - westEdge) * xScale, (lat - northEdge) * yScale]);
  return `M${points.map((point) => point.map(Math.round).join(" ")).join("L")}z`;
}

// A point on an edge belongs to the cell to its north or east.
function holds(cell, [lat, lon]) {
  const crossed = corners(cell).filter(([lat0, lon0], side, all) => {
    const [lat1, lon1] = all[(side + 1) % 4];
    return lat0 > lat !== lat1 > lat && lon < lon0 + ((lon1 - lon0) * (lat - lat0)) / (lat1 - lat0);
  });
  return crossed.length % 2 === 1;
}

function cellAt([lat, lon]) {
  const point = [lat + 1e-9, nearTheMap(lon) + 1e-9];
  for (let cell = 0; cell < rows * columns; cell++) if (holds(cell, point)) return cell;
  return undefined;
}
