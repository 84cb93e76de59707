// The chosen design: its values beside their limits, and the terms of its formulas.

const SERIES_COLOURS = [BLUE, "#e08214", "#2a9d5c", "#8e5ea2", "#b5443c", "#6b6b6b", "#17a2b8", "#a08a2c", "#d26fa8", "#34495e"];
const MOST_LISTED = 60;

function fillList(id, lines) {
  const body = byId(id).tBodies[0];
  body.replaceChildren();
  for (const { cells, broken } of lines.slice(0, MOST_LISTED)) {
    const line = element(body, "tr", "", { className: broken ? "broken" : "" });
    for (const text of cells) element(line, "td", text);
  }
  if (lines.length > MOST_LISTED) element(element(body, "tr"), "td", "The table above has the rest.");
}

function valueLine(column, row) {
  const margin = column.beside.find((other) => other.isMargin)?.values[row] ?? null;
  const governing = column.beside.find((other) => other.levels);
  const error = column.errors?.[row] ? ` ± ${rounded(column.errors[row], 2)}` : "";
  const goal = data.objectives.includes(column) ? (column.maximize ? "maximize" : "minimize") : "recorded";
  const distance = (end) => Math.abs(end - column.values[row]);
  const nearer = column.limits?.reduce((a, b) => (distance(a) <= distance(b) ? a : b), column.limits[0]);
  const share = margin && nearer ? ` (${rounded((100 * margin) / Math.abs(nearer), 2)}%)` : "";
  const cells = [column.name, cell(column, row) + error, column.rule ?? goal, margin === null ? "" : rounded(margin, 3) + share];
  return { cells: hasWorstCases ? [...cells, governing ? cell(governing, row) : ""] : cells, broken: margin < 0 };
}

function variableLine(column, row) {
  const [value, [low, high]] = [column.values[row], column.ends];
  if (value === null) return { cells: [column.name, "", "", `exists only when ${column.when}`] };
  const broken = !column.levels && (value < (low ?? value) || value > (high ?? value));
  const range = column.levels ? "" : `${low ?? "−∞"} to ${high ?? "∞"}`;
  const held = !column.levels && low !== high && (value === low || value === high);
  return { cells: [column.name, cell(column, row), range, broken ? "outside" : held ? "at its bound" : ""], broken };
}

function describeDesign(row) {
  byId("with-design").hidden = row === null;
  if (row === null) return;
  byId("design-title").textContent = `The chosen design: run ${data.runs[row]} (${data.kinds[row]})`;
  byId("governed").hidden = !hasWorstCases;
  const values = [...data.objectives, ...data.constraints, ...data.criticality, ...data.recorded];
  fillList("design-values", values.map((column) => valueLine(column, row)));
  fillList("design-variables", data.variables.map((column) => variableLine(column, row)));
  byId("terms").hidden = !data.terms[row];
  byId("fit-note").hidden = !data.terms[row]?.some((panel) => panel.kind === "fit");
  byId("no-terms").hidden = Boolean(data.terms[row]) || !Object.keys(data.terms).length;
}

// All variables of one design in their order, over the range that each takes on the front.
function drawProfile(row) {
  const { lowest, highest, designs, label } = data.profiles;
  const x = lowest.map((_, i) => i + 1);
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const band = [{ ...edge, y: lowest }, { ...edge, y: highest, fill: "tonexty", fillcolor: "#1f6fb433" }];
  const own = { x, y: designs[row] ?? [], text: data.profiles.names.map((name) => plain(name)), mode: "lines", line: { color: STAR.color, width: 1 }, hoverinfo: "y+text" };
  byId("profile-note").textContent =
    `The tables and the filters have ${data.variables.length} of the ${data.variableCount.toLocaleString("en")} variables: in each stretch, the one that changes most along the front. ` +
    `An export has all. Below, the band is each one's range on the front${designs[row] ? ", and the line is the chosen design." : ". The report does not hold the chosen design's own values."}`;
  return draw("profile", [...band, own], { height: 300, xaxis: axisOf({ name: "variable, in their order" }), yaxis: axisOf({ name: label }) });
}

function termTraces(panel) {
  const { kind, x, y, ticks } = panel;
  const hoverinfo = "x+y";
  if (kind === "fit") {
    return y.flatMap((curve, i) => {
      const color = SERIES_COLOURS[i];
      const marker = { color: y.length > 1 ? color : "#444", size: 4, symbol: "circle-open" };
      return [
        { x, y: panel.data[i], name: "data", mode: "markers", marker, hoverinfo: "x+y+name" },
        { x, y: curve, name: "simulated", mode: "lines", line: { color }, hoverinfo: "x+y+name" },
      ];
    });
  }
  const mode = kind === "worst" && !ticks.length ? "lines" : "markers";
  const terms = { x, y: y[0], name: "terms", mode, marker: { color: BLUE, size: ticks.length ? 9 : 4 }, hoverinfo };
  if (kind === "residuals") return [greyLine(extent(x), [0, 0]), terms];
  const marks = (points, name, marker) => ({ x: points.map((p) => p[0]), y: points.map((p) => p[1]), name, mode: "markers", marker, hoverinfo });
  const [first, ...tied] = panel.governing;
  return [
    ...limitLines([x[0] - 0.5, x.at(-1) + 0.5], panel.limits),
    terms,
    marks(tied, "tied", { color: STAR.color, size: 13, symbol: "circle-open" }),
    marks([first], "governing", STAR),
  ];
}

function drawTerms(row) {
  const panels = data.terms[row].map((panel) => {
    const x = axisOf({ name: panel.x_label });
    if (panel.ticks.length) Object.assign(x, { tickvals: panel.x, ticktext: panel.ticks.map((tick) => plain(tick, 14)) });
    return { traces: termTraces(panel), x, y: axisOf({ name: panel.y_label }, 28), title: plain(panel.title, 44) };
  });
  return drawPanels("terms", panels, evenColumns(panels.length, 3), 260, { xgap: 0.22 });
}
