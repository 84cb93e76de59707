// The pictures of the front. `view` holds all that the reader can change.

// More lines or dots than these are a blur, and slow. An even sample of them is drawn.
const MOST_LINES = 400;
const MOST_BACKGROUND_DOTS = 2000;
const MOST_DOTS_PER_PANEL = 300;
const MOST_PANELS = 24;

const runs = { name: "run", values: data.runs, discrete: true, beside: [] };
const statuses = [...new Set(data.kinds)];
const statusColumn = { name: "status", levels: statuses, values: data.kinds.map((kind) => statuses.indexOf(kind)) };
const mainColumns = [...data.objectives, ...data.constraints, ...data.criticality, ...data.variables, ...data.recorded];
const lastColumns = mainColumns.flatMap((column) => column.after ?? []);
const columns = [runs, statusColumn, ...mainColumns.flatMap((column) => [column, ...column.beside]), ...lastColumns];
const numbers = [...mainColumns, ...mainColumns.flatMap((column) => column.beside), ...lastColumns, runs];
const hasWorstCases = mainColumns.some((column) => column.beside.some((other) => other.levels));
const frontRows = data.kinds.flatMap((kind, row) => (kind === "front" ? [row] : []));
const view = { chosen: data.chosen, sort: null, descending: false, page: 0, filters: [] };
for (const column of data.objectives) column.remark = column.maximize ? " (max)" : "";

const pick = (column, rows) => rows.map((row) => column.values[row]);
const sample = (rows, most) => rows.filter((_, i) => i % Math.ceil(rows.length / most) === 0);
const ofKind = (rows, kind) => rows.filter((row) => data.kinds[row] === kind);
const selected = (id) => numbers[byId(id).value];

function shownRows() {
  const passes = (row) => view.filters.every((filter) => filter(row));
  const rows = (byId("everything").checked ? [...data.kinds.keys()] : frontRows).filter(passes);
  if (!view.sort) return rows;
  const { values, levels } = view.sort;
  const key = (row) => (levels ? (levels[values[row]] ?? null) : values[row]);
  const order = (a, b) => ((a > b) - (a < b)) * (view.descending ? -1 : 1);
  return rows.sort((a, b) => (key(a) === null) - (key(b) === null) || order(key(a), key(b)));
}

function dots(rows, across, up, marker) {
  // Not every level of a long list has a label on its axis, so a dot names its own.
  const text = rows.map((row) => `run ${data.runs[row]}: ${plain(cell(across, row))}, ${plain(cell(up, row))}`);
  return { x: pick(across, rows), y: pick(up, rows), text, customdata: rows, mode: "markers", marker, hoverinfo: "text" };
}

const chosenAmong = (rows) => (rows.includes(view.chosen) ? [view.chosen] : []);

// An axis for the values of these rows, which is logarithmic if that is asked for and possible.
function axisFor(column, rows, most, ticks) {
  const ends = extent([...pick(column, rows), ...(column.limits ?? [])]);
  const log = !column.levels && ends[0] > 0 && (column.log || byId("logarithmic").checked);
  return axisOf(column, most, { log, ends, ticks, among: pick(column, rows) });
}

function drawFront(rows) {
  const [across, up, shade] = ["across", "up", "shade"].map(selected);
  const members = ofKind(rows, "front");
  const marker = { color: BLUE, size: 8 };
  if (shade && members.length) {
    const title = { text: plain(shade.name), side: "right" };
    const { tickvals, ticktext } = axisOf(shade, 36, { log: false, among: pick(shade, members) });
    Object.assign(marker, { color: pick(shade, members), colorscale: "Viridis" });
    marker.colorbar = { title, thickness: 12, tickvals, ticktext };
  }
  const front = { ...dots(members, across, up, marker), name: "front" };
  for (const [key, column] of [["error_x", across], ["error_y", up]]) {
    if (column.errors) front[key] = errorBars(members.map((row) => column.errors[row]));
  }
  const others = Object.entries({
    failed: { color: "black", size: 6, symbol: "x" },
    outside: { color: "#8e5ea2", size: 6, symbol: "diamond-open" },
    incomplete: { color: "#888", size: 6, symbol: "circle-open" },
    infeasible: { color: "#e0a458", size: 6, symbol: "x" },
    dominated: { color: "#bbb", size: 5 },
  }).map(([name, look]) => {
    const all = ofKind(rows, name);
    const some = sample(all, MOST_BACKGROUND_DOTS);
    return { ...dots(some, across, up, look), name: some.length < all.length ? `${name} (a sample)` : name };
  });
  const star = { ...dots(chosenAmong(rows), across, up, STAR), name: "chosen" };
  const upright = limitLines(extent(pick(up, rows)), across.limits).map((line) => ({ ...line, x: line.y, y: line.x }));
  const limits = [...limitLines(extent(pick(across, rows)), up.limits), ...upright];
  return draw("front", [...limits, ...others, front, star], {
    height: 380,
    xaxis: axisFor(across, rows, 36, 10),
    yaxis: axisFor(up, rows, 36, 10),
    showlegend: true,
    legend: { orientation: "h", y: 1.1 },
    uirevision: `${byId("across").value} ${byId("up").value} ${byId("logarithmic").checked}`,
  });
}

// One upright axis per objective, with the front's best value at the top.
function drawParallel(rows) {
  const ends = data.objectives.map((column, j) => {
    const [low, high] = extent(pick(column, frontRows));
    return column.maximize ? [low, high] : [high, low];
  });
  const height = (row, j) => {
    const [worst, best] = ends[j];
    return best === worst ? 0.5 : (data.objectives[j].values[row] - worst) / (best - worst);
  };
  const lines = (some, color, width) => ({
    x: some.flatMap(() => [...ends.keys(), null]),
    y: some.flatMap((row) => [...ends.map((_, j) => height(row, j)), null]),
    customdata: some.flatMap((row) => [...ends.map(() => row), null]),
    text: some.flatMap((row) => [...data.objectives.map((o) => `run ${data.runs[row]}: ${cell(o, row)}`), ""]),
    mode: "lines",
    line: { color, width },
    hoverinfo: "text",
  });
  const members = ofKind(rows, "front");
  const label = (x, y, value) => ({ x, y, text: rounded(value, 4), showarrow: false });
  const ticktext = data.objectives.map((column) => plain(column.name, 22));
  const traces = [lines(sample(members, MOST_LINES), "#1f6fb455", 1), lines(chosenAmong(members), STAR.color, 3)];
  return draw("parallel", traces, {
    height: 380,
    xaxis: { tickvals: [...ends.keys()], ticktext, range: [-0.3, ends.length - 0.7], gridcolor: "#bbb", zeroline: false, automargin: true },
    yaxis: { range: [-0.1, 1.1], tickvals: [0, 1], ticktext: ["worst", "best"], showgrid: false, zeroline: false },
    annotations: ends.flatMap(([worst, best], j) => [label(j, -0.05, worst), label(j, 1.05, best)]),
  });
}

function drawAlong(rows) {
  const across = data.objectives.includes(selected("across")) ? selected("across") : data.objectives[0];
  const members = ofKind(rows, "front");
  const span = extent(pick(across, frontRows));
  const many = data.variables.length > MOST_PANELS && data.model;
  const variables = many ? data.model.ranked.map((i) => data.variables[i]) : data.variables;
  const panels = variables.slice(0, MOST_PANELS).map((variable) => ({
    traces: [
      ...variable.ends.map((end) => greyLine(span, variable.levels ? [null, null] : [end, end])),
      dots(sample(members, MOST_DOTS_PER_PANEL), across, variable, { color: BLUE, size: 5 }),
      dots(chosenAmong(members), across, variable, STAR),
    ],
    x: axisFor(across, frontRows, 28, 5),
    y: axisOf(variable, 22, { among: pick(variable, frontRows) }),
  }));
  return drawPanels("along", panels, evenColumns(panels.length), 200);
}

function drawProgress([x, y]) {
  const volume = { ...axisOf({ name: "share of the final hypervolume" }), range: [-0.03, 1.03] };
  const [low, high] = extent(y);
  const best = axisOf(data.objectives[0], 36, { log: low > 0 && high > 100 * low, ends: [low, high] });
  const yaxis = data.objectives.length > 1 ? volume : best;
  const curve = { x, y, mode: "lines", line: { color: BLUE, shape: "hv" }, hoverinfo: "x+y" };
  return draw("progress", [curve], { height: 300, xaxis: axisOf({ name: "evaluations" }), yaxis });
}
