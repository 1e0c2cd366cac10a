// The chosen place's twelve months, as bars from zero.
function drawCycle() {
  const { variable, period } = chosen,
    place = chosenPlace(),
    [slot, base, tallest] = [35, 150, 132];
  const values = data.months.map((month) => valueAt(variable, month, place));
  const most = Math.max(...values.filter(Number.isFinite), 1e-9);
  show("cycle-title", titled(`${variable.short} through the year`, variable.units));
  show(
    "cycle",
    ...data.months.flatMap((month, index) => {
      const x = slot * (index + 0.5),
        height = (tallest * values[index]) / most;
      const name = svg("text", { x, y: base + 15 }, month);
      if (Number.isNaN(height)) return [name, svg("text", { x, y: base - 4 }, "\u2013")];
      const bar = { x: x - 13, y: base - height, width: 26, height, class: month === period.key ? "chosen" : "" };
      return [name, svg("rect", bar), svg("text", { x, y: bar.y - 4, class: "value" }, figure(variable, month, place))];
    }),
  );
  byId("cycle").setAttribute(
    "aria-label",
    data.months.map((month) => `${month} ${figure(variable, month, place)}`).join(", "),
  );
}
