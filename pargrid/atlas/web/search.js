// Finding a place by its name or by its coordinates.
const MOST_MATCHES = 8;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const gazetteer = [
  ...data.regions.map((name, region) => ({ name, go: () => goToRegion(region) })),
  ...data.map.towns.map(({ name, lat, lon }) => ({ name, kind: " (town)", go: () => locate([lat, lon]) })),
].map((entry) => ({ ...entry, key: folded(entry.name) }));

function matchesFor(text) {
  const key = folded(text),
    rank = (entry) => (entry.key === key ? 0 : entry.key.startsWith(key) ? 1 : 2);
  const found = gazetteer.filter((entry) => key && key.split(/[\s,]+/).every((word) => entry.key.includes(word)));
  return found.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_MATCHES);
}

// Takes "9.87, 8.89", "9.87N 8.89E", "8.89 E 9.87 N", "N9.87 E8.89" and 9°52'12"N 8°53'24"E.
function parseCoordinates(text) {
  const number = String.raw`\d+(?:\.\d+)?`;
  const angle = String.raw`([-+]?${number})\s*(?:[°º]\s*(?:(${number})\s*['′’]\s*(?:(${number})\s*["″”])?)?)?\s*([NSEW])?`;
  const tidy = text
    .trim()
    .toUpperCase()
    .replaceAll("\u2212", "-")
    .replace(/^([NSEW])\s*(.+?)[\s,;]*([NSEW])\s*(.+)$/, "$2$1 $4$3");
  const found = tidy.match(new RegExp(String.raw`^\(?${angle}(?:[\s,;]+|(?<=[NSEW]))${angle}\)?$`));
  if (!found) return undefined;
  const pair = [found.slice(1, 5), found.slice(5)].map(([whole, minutes = 0, seconds = 0, side = ""]) => {
    const size = minutes < 60 && seconds < 60 ? Math.abs(whole) + minutes / 60 + seconds / 3600 : NaN;
    return { side, value: whole.startsWith("-") || /[SW]/.test(side) ? -size : size };
  });
  const [lat, lon] = /[EW]/.test(pair[0].side) || /[NS]/.test(pair[1].side) ? pair.reverse() : pair;
  const sound =
    !/[EW]/.test(lat.side) && !/[NS]/.test(lon.side) && Math.abs(lat.value) <= 90 && Math.abs(lon.value) <= 360;
  return sound ? [lat.value, lon.value] : undefined;
}

function locate(point) {
  if (!point)
    return showIfAny(
      "problem",
      `Type the latitude and then the longitude, such as ${byId("coordinates").placeholder}.`,
    );
  if (cellAt(point) === undefined)
    return showIfAny("problem", `${position(point)} is outside this atlas's grid. Latitude comes first.`);
  return goToPoint(point);
}

function startSearch() {
  const box = byId("search");
  let matches = [],
    active = 0;
  function list(found, index = 0) {
    [matches, active] = [found, index];
    show(
      "matches",
      ...matches.map((entry, n) => {
        const option = { id: `match-${n}`, role: "option", "aria-selected": n === active, onclick: () => take(entry) };
        return html("li", option, entry.name, html("span", { class: "small" }, entry.kind ?? ""));
      }),
    );
    byId("matches").hidden = !matches.length;
    fill(
      box,
      { "aria-expanded": matches.length > 0, "aria-activedescendant": matches.length ? `match-${active}` : "" },
      [],
    );
  }
  function take(entry) {
    box.value = entry.name;
    list([]);
    entry.go();
  }
  function submit() {
    const entry = matches[active] ?? matchesFor(box.value)[0],
      point = parseCoordinates(box.value);
    if (entry) take(entry);
    else if (point) locate(point);
    else
      showIfAny(
        "problem",
        box.value && `Nothing here is called \u201c${box.value}\u201d. Try part of the name, or coordinates.`,
      );
  }
  box.oninput = () => list(matchesFor(box.value));
  box.onblur = () => list([]);
  box.onkeydown = (event) => {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move && matches.length) list(matches, (active + move + matches.length) % matches.length);
    else if (event.key === "Enter") submit();
    else return;
    event.preventDefault();
  };
  byId("matches").onmousedown = (event) => event.preventDefault(); // The box keeps the focus until the click is done.

  byId("coordinates").placeholder = fromMap([mapWidth / 2, mapHeight / 2])
    .map((part) => part.toFixed(2))
    .join(", ");
  byId("locate").onsubmit = (event) => {
    event.preventDefault();
    locate(parseCoordinates(byId("coordinates").value));
  };
}
