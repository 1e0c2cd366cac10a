// The words round the figures: what they are, how wrong, from where, and the maps to print.
const paragraphs = (texts, kind = "") => texts.filter(Boolean).map((text) => html("p", { class: kind }, text));

function drawMeaning() {
  const { variable, period } = chosen;
  const statistics = data.periods.filter(({ key, statistic }) => statistic && variable.layers[key]);
  const ofYears = statistics.map((own) =>
    html("p", {}, html("strong", {}, `${labelOf(own, variable)}. `), own.meaning),
  );
  const none = data.years
    ? ""
    : "The dull year, the spread between years and the trend need five whole years of dated input.";
  show(
    "meaning",
    ...paragraphs([variable.meaning]),
    ...ofYears,
    ...paragraphs(data.cautions, "notice"),
    ...paragraphs([none], "small"),
  );
  if (period.key === "trend") byId("legend").append(...paragraphs(data.cautions, "notice"));

  const own = data.maps.filter((map) => map.variable === variable.name);
  show(
    "gallery",
    ...(own.length ? own : data.maps.filter((map) => map.variable === "par")).map((map) => {
      const file = `maps/${map.variable}_${map.panel}`,
        { short } = data.variables.find(({ name }) => name === map.variable);
      const links = [html("a", { href: `${file}.png` }, "PNG"), " or ", html("a", { href: `${file}.pdf` }, "PDF")];
      return html("li", {}, `${short}, the ${map.panel} map to print: `, ...links);
    }),
  );
}

function drawRivals() {
  const { decimals } = data.variables[0].layers.annual,
    { units } = data.variables[0],
    { region } = chosen;
  const par = (rival) =>
    data.parByRival[rival][region] === null
      ? "no data"
      : `${data.parByRival[rival][region].toFixed(decimals)} ${units}`;
  show("rivals-title", `Annual PAR by other models: ${data.regions[region]}`);
  show("rivals", ...terms(data.rivals.map((name, rival) => [name, par(rival)])));
}

function startAbout() {
  document.title = data.title;
  for (const id of ["title", "citation", "footer"]) show(id, data[id]);
  show("source", `Source: ${data.source}. Period: ${data.period}.`);
  for (const word of document.querySelectorAll(".region-word")) word.append(regionWord);
  byId("demonstration").hidden = !data.demonstration;
  showIfAny("modelled", data.modelled);
  show("errors", ...terms(data.errors));
  show("notices", ...paragraphs(data.notices, "notice"));
  show("origins", ...terms(data.origins));
}
