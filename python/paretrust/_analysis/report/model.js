// The pictures of the model.

// plotly slows down sharply with the number of panels.
const SLICE_ROWS = 5;

function outputAxis(j, most) {
  const remark = data.model.trusted[j] ? "" : "<br>(poor model)";
  return axisOf({ name: data.model.outputs[j], remark }, most);
}

function drawImportance() {
  const { importance, outputs, ranked } = data.model;
  const order = ranked.map((_, i) => i);
  order.sort((a, b) => Math.max(...importance[a]) - Math.max(...importance[b]));
  const ticks = (ticktext) => ({ ticktext, tickvals: ticktext.map((_, i) => i), ticks: "", showgrid: false, zeroline: false, automargin: true });
  const table = { type: "heatmap", z: order.map((i) => importance[i]), zmin: 0, zmax: 1 };
  const look = { colorscale: [[0, "#f4f8fc"], [1, "#0b4a85"]], showscale: false, xgap: 2, ygap: 2 };
  return draw("importance", [{ ...table, ...look, texttemplate: "%{z:.2f}", hoverinfo: "skip" }], {
    height: 110 + 28 * order.length,
    xaxis: ticks(outputs.map((_, j) => outputAxis(j, 24).title.text)),
    yaxis: ticks(order.map((i) => plain(data.variables[ranked[i]].name))),
  });
}

function drawValidation() {
  const [measured, means, deviations] = data.model.validation;
  const panels = measured.map((x, j) => {
    const bars = errorBars(deviations[j].map((deviation) => 2 * deviation));
    const dots = { x, y: means[j], error_y: bars, mode: "markers", hoverinfo: "x+y" };
    return {
      traces: [greyLine(extent(x), extent(x)), { ...dots, marker: { color: BLUE, size: 4 } }],
      x: outputAxis(j, 28),
      y: axisOf({ name: "predicted" }),
    };
  });
  return drawPanels("validation", panels, evenColumns(panels.length), 230);
}

// Of the designs that have slices, the one whose objectives are nearest.
function nearestSliced(row) {
  const rows = Object.keys(data.model.slices).map(Number);
  if (rows.includes(row)) return row;
  const distances = rows.map(() => 0);
  for (const { values } of data.objectives) {
    const [low, high] = extent(rows.map((other) => values[other]));
    rows.forEach((other, i) => (distances[i] += ((values[other] - values[row]) / (high - low || 1)) ** 2));
  }
  return rows[distances.indexOf(Math.min(...distances))];
}

function sliceTraces(variable, row, x, y, deviations) {
  const at = variable.values[row];
  const star = { x: [at], y: [y[x.indexOf(at)]], mode: "markers", marker: STAR, hoverinfo: "x+y" };
  const curve = { x, y, hoverinfo: "x+y", marker: { color: BLUE } };
  if (variable.levels || (variable.discrete && x.length < 15)) {
    const bars = errorBars(deviations.map((deviation) => 2 * deviation));
    const text = x.map((value, i) => `${plain(String(variable.levels?.[value] ?? value))}: ${rounded(y[i], 5)}`);
    return [{ ...curve, mode: "markers", error_y: bars, text, hoverinfo: "text" }, { ...star, hoverinfo: "skip" }];
  }
  const edge = (sign) => y.map((mean, i) => mean + 2 * sign * deviations[i]);
  const band = { x: [...x, ...[...x].reverse()], y: [...edge(1), ...edge(-1).reverse()] };
  const shading = { mode: "none", fill: "toself", fillcolor: "#1f6fb433", hoverinfo: "skip" };
  return [{ ...band, ...shading }, { ...curve, mode: "lines", line: { color: BLUE } }, star];
}

function drawSlices(chosen) {
  const row = data.model && chosen !== null ? nearestSliced(chosen) : undefined;
  if (!data.model?.slices[row]?.length) return null;
  const { outputs, sliceNote } = data.model;
  const slices = data.model.slices[row];
  const stand = row === chosen ? "" : ", the nearest to your choice that has slices";
  byId("slice-note").textContent =
    `The model's estimates within two standard deviations, through run ${data.runs[row]}${stand}. ${sliceNote}`;
  const first = Number(byId("slice-outputs").value);
  const shown = [...outputs.keys()].slice(first, first + SLICE_ROWS);
  const panels = shown.flatMap((j) => {
    const { limits } = [...data.objectives, ...data.constraints][j];
    const edges = ({ means, deviations }) => means[j].flatMap((mean, i) => [-2, 2].map((n) => mean + n * deviations[j][i]));
    // A wide band in one corner must not flatten all the curves.
    const [least, most] = extent([...slices.flatMap(({ means }) => means[j]), ...(limits ?? [])]);
    const [lowEdge, highEdge] = extent([...slices.flatMap(edges), least, most]);
    const [low, high] = [Math.max(lowEdge, 2 * least - most), Math.min(highEdge, 2 * most - least)];
    const pad = 0.08 * (high - low) || 1;
    return slices.map(({ variable: i, values, means, deviations }, place) => {
      const ends = extent(values);
      const x = axisOf(data.variables[i], 22, { ends, ticks: slices.length > 5 ? 4 : 6, among: values });
      const y = { ...outputAxis(j, 20), range: [low - pad, high + pad] };
      if (j < shown.at(-1)) Object.assign(x, { title: {}, showticklabels: false });
      if (place) Object.assign(y, { title: {}, showticklabels: false });
      const curves = sliceTraces(data.variables[i], row, values, means[j], deviations[j]);
      return { traces: [...limitLines(ends, limits), ...curves], x, y };
    });
  });
  return drawPanels("slices", panels, slices.length, 150, { xgap: 0.14, ygap: 0.12 });
}

function describeModel(onchange) {
  const message = byId("model-message");
  message.textContent = data.modelMessage;
  message.classList.toggle("warning", !data.model?.trusted.every(Boolean));
  byId("with-model").hidden = !data.model;
  const outputs = data.model?.outputs ?? [];
  for (let value = 0; value < outputs.length; value += SLICE_ROWS) {
    element(byId("slice-outputs"), "option", outputs.slice(value, value + SLICE_ROWS).join(", "), { value });
  }
  Object.assign(byId("slice-choice"), { hidden: outputs.length <= SLICE_ROWS, onchange });
}
