// The table of every region. Its rows are made once, and then only refilled and reordered.
const order = { column: 0, descending: false };
const collator = new Intl.Collator(undefined, { numeric: true });
const tableRows = data.regions.map((name, region) => {
  const visit = () => {
    goToRegion(region);
    byId("map").focus();
  };
  const cells = [...data.variables, "coverage"].map(() => html("td", {}));
  return html("tr", {}, html("th", { scope: "row" }, linkButton(name, visit)), ...cells);
});

function compareRegions(a, b) {
  const sign = order.descending ? -1 : 1,
    variable = data.variables[order.column - 1],
    { key } = chosen.period;
  if (!order.column) return sign * collator.compare(data.regions[a], data.regions[b]);
  const [first, second] = [a, b].map((region) =>
    variable ? valueAt(variable, key, { region }) : coverageOf(key, region),
  );
  return Number.isNaN(first) - Number.isNaN(second) || sign * (first - second) || 0;
}

function sortBy(column) {
  Object.assign(order, { column, descending: column === order.column ? !order.descending : column > 0 });
  drawTable();
}

function drawTable() {
  const {
      period: { key, label },
    } = chosen,
    { tHead, tBodies } = byId("table");
  tableRows.forEach((row, region) => {
    data.variables.forEach((variable, index) => {
      const chance = byChance(variable, key, { region }),
        cell = row.cells[index + 1];
      cell.textContent = variable.layers[key] ? figure(variable, key, { region }) + (chance ? " n.s." : "") : "";
      cell.className = chance ? "chance" : "";
    });
    row.lastChild.textContent = Math.round(100 * coverageOf(key, region));
  });
  [...tHead.rows[0].cells].forEach((cell, column) =>
    cell.setAttribute("aria-sort", column !== order.column ? "none" : order.descending ? "descending" : "ascending"),
  );
  tBodies[0].replaceChildren(...[...borders.keys()].sort(compareRegions).map((region) => tableRows[region]));
  show("table-title", `Every ${regionWord}: ${label}${key === "trend" ? " (n.s. is not significant)" : ""}`);
}

function markRow() {
  tableRows.forEach((row, region) => row.classList.toggle("chosen", region === chosen.region && !chosen.point));
}

function startTable() {
  const headings = [
    data.regionWord,
    ...data.variables.map(({ short, units }) => `${short}\n${units}`),
    "Area with data\n%",
  ];
  const cells = headings.map((text, column) => {
    const [error] = data.variables[column - 1]?.error ?? [""];
    const note = html("span", { class: "small" }, error.endsWith("%") ? `error ${error}` : "\u00a0");
    return html(
      "th",
      { scope: "col" },
      linkButton(text, () => sortBy(column)),
      note,
    );
  });
  byId("table").tHead.append(html("tr", {}, ...cells));
  byId("table").tFoot.append(tableRows[wholeArea]);
}
