// The chosen place's twelve months, as a CSV file.
function csvCell(value) {
  if (typeof value === "number") return Number.isNaN(value) ? "" : String(value);
  // A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
  const text = /^(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download() {
  const place = chosenPlace(),
    variables = data.variables.filter(({ error }) => error !== null);
  const [lat, lon] = (chosen.point ? centreOf(chosen.cell) : []).map((part) => +part.toFixed(5));
  const where = chosen.point ? { cell_lat: lat, cell_lon: lon } : { region: data.regions[chosen.region] };
  const number = (variable, month) => +valueAt(variable, month, place).toFixed(variable.layers.annual.decimals + 1);
  const lines = [
    [
      "month",
      ...variables.map(({ name, plainUnits }) => `${name} (${plainUnits})`),
      ...Object.keys(where),
      "source",
      "period",
    ],
    ...data.months.map((month) => [
      month,
      ...variables.map((own) => number(own, month)),
      ...Object.values(where),
      data.source,
      data.period,
    ]),
  ];
  const text = lines.map((line) => `${line.map(csvCell).join(",")}\r\n`).join("");
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : ""; // Excel needs it to take a file for UTF-8.
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  const stem = chosen.point
    ? `${lat}_${lon}`
    : folded(where.region)
        .replace(/[^a-z0-9]+/g, "_")
        .slice(0, 60);
  html("a", { href, download: `months_${stem}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
