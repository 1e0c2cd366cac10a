// The atlas's numbers, and how they are written. A place is {cell} or {region}; NaN is no data.
const data = JSON.parse(byId("data").textContent);
const wholeArea = data.regions.length - 1;
const regionWord = data.regionWord.toLowerCase();

const decode = (text, Type) => new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);

function lookUp(layer, place) {
  if (!layer) return NaN;
  if (place.cell === undefined) return layer.regions[place.region] ?? NaN;
  const count = (layer.counts ??= decode(layer.cells.counts, Uint16Array))[place.cell];
  return count === 0xffff ? NaN : layer.cells.lowest + layer.cells.step * count;
}

const valueAt = (variable, key, place) => lookUp(variable.layers[key], place);
const pValue = (variable, place) => valueAt(variable, "trend_p_value", place);
const byChance = (variable, key, place) => key === "trend" && pValue(variable, place) >= data.significance;

function figure(variable, key, place) {
  const value = valueAt(variable, key, place);
  if (Number.isNaN(value)) return "no data";
  const size = Math.abs(value).toFixed(variable.layers[key].decimals);
  return (+size === 0 ? "" : value < 0 ? "\u2212" : key === "trend" ? "+" : "") + size;
}

const unitsOf = (variable, key) => `${variable.units}${key === "trend" ? " per decade" : ""}`.trim();
const titled = (text, units) => (units ? `${text} (${units})` : text);
const labelOf = (period, variable) => variable.labels[period.key] ?? period.label;

function inWords(variable, key, place) {
  if (Number.isNaN(valueAt(variable, key, place))) return "no data";
  return `${figure(variable, key, place)} ${unitsOf(variable, key)}${byChance(variable, key, place) ? ", not significant" : ""}`;
}

function degrees(value, [positive, negative]) {
  const turned = value > 180 ? value - 360 : value;
  return `${+Math.abs(turned).toFixed(4)}\u00b0${turned < 0 ? negative : positive}`;
}
const position = ([lat, lon]) => `${degrees(lat, "NS")}, ${degrees(lon, "EW")}`;
