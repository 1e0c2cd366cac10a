// The figures of the chosen cell or region.
const placeName = () => (chosen.point ? `The cell at ${position(chosen.point)}` : data.regions[chosen.region]);
const coverageOf = (key, region) => (data.coverage[key] ?? data.coverage.annual)[region];

function whereabouts() {
  if (!chosen.point) return ["The mean over its area."];
  const [south, west, north, east] = [Math.min, Math.max].flatMap((end) =>
    [0, 1].map((axis) => end(...corners(chosen.cell).map((corner) => corner[axis]))),
  );
  const extent = `${degrees(south, "NS")} to ${degrees(north, "NS")}, ${degrees(west, "EW")} to ${degrees(east, "EW")}`;
  const region = regionAt(chosen.point);
  const within =
    region < 0 ? [] : [" The point is in ", linkButton(data.regions[region], () => goToRegion(region)), "."];
  return [`The mean over the whole cell, ${extent}.`, ...within];
}

function significance(variable, place) {
  const p = pValue(variable, place);
  if (Number.isNaN(p)) return "";
  return `, ${p < data.significance ? "" : "not "}significant (p ${p < 0.001 ? "< 0.001" : `= ${p.toFixed(3)}`})`;
}

function figureRow(heading, variable, key, { marked, after = "", error }) {
  const place = chosenPlace(),
    known = !Number.isNaN(valueAt(variable, key, place));
  return html(
    "tr",
    { class: marked ? "chosen" : "" },
    html("th", { scope: "row" }, heading),
    html("td", { class: byChance(variable, key, place) ? "value chance" : "value" }, figure(variable, key, place)),
    html("td", { class: "units" }, known ? unitsOf(variable, key) + after : ""),
    ...(error === undefined
      ? []
      : [
          html(
            "td",
            { class: "error" },
            ...(known ? [`${error[0]} `, html("span", { class: "small" }, error[1])] : []),
          ),
        ]),
  );
}

function drawPlace() {
  const { variable, period } = chosen,
    place = chosenPlace(),
    mean = period.statistic ? data.periods[0] : period;
  show("region-name", `${placeName()}: ${mean.label}`);
  show("whereabouts", ...whereabouts());
  const measured = data.variables.filter((own) => own.error !== null || own === variable);
  byId("facts").tBodies[0].replaceChildren(
    ...measured.map((own) =>
      figureRow(own.short, own, mean.key, {
        marked: own === variable && mean === period,
        error: own.error ?? ["", ""],
      }),
    ),
  );
  const share = chosen.point ? 1 : coverageOf(mean.key, chosen.region);
  showIfAny("part-covered", share > 0 && share < 0.99 ? `Only ${Math.round(100 * share)}% of this area has data.` : "");

  const statistics = data.periods.filter(({ key, statistic }) => statistic && variable.layers[key]);
  byId("between-years").hidden = !statistics.length;
  show(
    "years-title",
    `${variable.short} from year to year (${Math.round(lookUp(data.yearCounts, place))} whole years, ${data.years})`,
  );
  byId("years").tBodies[0].replaceChildren(
    ...statistics.map((own) =>
      figureRow(labelOf(own, variable), variable, own.key, {
        marked: own === period,
        after: own.key === "trend" ? significance(variable, place) : "",
      }),
    ),
  );
}
