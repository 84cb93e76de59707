// A filter for each column: two limits for numbers, and a choice for levels.

// Further filters are folded away, so that they do not push the front off the screen.
const MOST_OPEN_FILTERS = 24;

function addLevelFilter(parent, { name, values, levels }, oninput) {
  const choice = element(parent, "select", "", { ariaLabel: `${name} is`, oninput });
  element(choice, "option", "any", { value: "" });
  levels.forEach((level, value) => element(choice, "option", level, { value }));
  view.filters.push((row) => choice.value === "" || values[row] === Number(choice.value));
}

function addNumberFilter(parent, { name, values }, oninput) {
  for (const [sign, placeholder] of [[1, "at least"], [-1, "at most"]]) {
    const field = { type: "number", step: "any", placeholder, ariaLabel: `${name} ${placeholder}`, oninput };
    const input = element(parent, "input", "", field);
    view.filters.push((row) => input.value === "" || (values[row] !== null && sign * values[row] >= sign * Number(input.value)));
  }
}

function addFilters(oninput) {
  [...columns.slice(2), runs, statusColumn].forEach((column, i) => {
    const parent = element(byId(i < MOST_OPEN_FILTERS ? "filters" : "further-filters"), "div");
    element(parent, "span", column.name);
    (column.levels ? addLevelFilter : addNumberFilter)(parent, column, oninput);
  });
  byId("further-filters").parentElement.hidden = columns.length <= MOST_OPEN_FILTERS;
}
