// What all pictures share. Users' text enters the page only by `element` and by `plain`.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const MOST_LEVEL_TICKS = 12;
const BLUE = "#1f6fb4";
const STAR = { color: "#d62728", size: 15, symbol: "star", line: { color: "white", width: 1 } };

function element(parent, tag, text = "", properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.textContent = text;
  return parent.appendChild(made);
}

// plotly reads some HTML in its labels.
function plain(text, most = 36) {
  const letters = [...text];
  const short = letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
  return short.replace(/[&<>]/g, (mark) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[mark]);
}

const rounded = (value, digits) => String(Number(value.toPrecision(digits)));

function cell(column, row) {
  const value = column.values[row];
  if (value === null || typeof value === "string") return value ?? "";
  if (column.levels) return column.levels[value];
  if (column.discrete) return String(value);
  // A value that is not on its limit must not read as if it were.
  let digits = 5;
  while (digits < 17 && column.limits?.includes(Number(rounded(value, digits)))) digits++;
  return rounded(value, digits);
}

function extent(values) {
  const known = values.filter((value) => value !== null);
  return [Math.min, Math.max].map((end) => known.reduce((a, b) => end(a, b), known[0] ?? 0));
}

// Round numbers for a logarithmic axis: the finest of these series that gives at most `most`.
function logTicks(low, high, most) {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const series = (digits, step) => {
    const powers = Array.from({ length: last - first + 1 }, (_, i) => first + i).filter((power) => power % step === 0);
    const ticks = powers.flatMap((power) => digits.map((digit) => Number(`${digit}e${power}`)));
    return ticks.filter((tick) => tick >= low * (1 - 1e-9) && tick <= high * (1 + 1e-9));
  };
  const choices = [[1, 2, 5], [1, 3], [1]].map((digits) => series(digits, 1));
  return choices.find((ticks) => ticks.length <= most) ?? series([1], Math.ceil((last - first) / (most - 1)));
}

// `ends` is the range that a logarithmic axis will show, and `ticks` the most labels that fit.
// Of a long list of levels, only those `among` the drawn values are labelled.
function axisOf(column, most = 36, { log = column.log, ends = column.ends, ticks = 6, among } = {}) {
  const axis = { automargin: true, zeroline: false, showline: true, linecolor: "#bbb" };
  axis.title = { text: plain(column.name, most) + (column.remark ?? ""), standoff: 6 };
  Object.assign(axis, { type: log ? "log" : "linear", exponentformat: "e" });
  if (log) {
    // plotly's own labels drop the power of ten between decades, and read 2, 5, 10, 2, 5.
    const tickvals = logTicks(...ends, ticks);
    const label = (tick) => (tick >= 1e-3 && tick < 1e5 ? String(tick) : tick.toExponential().replace("+", ""));
    Object.assign(axis, tickvals.length > 1 ? { tickvals, ticktext: tickvals.map(label) } : { tickformat: "~g", nticks: 3 });
  }
  if (column.levels) {
    const long = column.levels.length > MOST_LEVEL_TICKS && among;
    const places = long ? [...new Set(among)].filter((i) => i !== null).sort((a, b) => a - b) : [...column.levels.keys()];
    const [low, high] = extent(places);
    const least = (high - low) / MOST_LEVEL_TICKS;
    axis.tickvals = places.reduce((kept, i) => (kept.length && i - kept.at(-1) <= least ? kept : [...kept, i]), []);
    axis.ticktext = axis.tickvals.map((i) => plain(column.levels[i], 14));
    axis.range = [low - 0.5, high + 0.5];
  }
  return axis;
}

function draw(id, traces, layout) {
  const margin = { l: 60, r: 20, t: 24, b: 45 };
  const buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
  return Plotly.react(
    id,
    traces,
    { margin, font: { size: 12 }, showlegend: false, hovermode: "closest", ...layout },
    { responsive: true, displaylogo: false, modeBarButtons: buttons },
  );
}

// Each panel has `traces` and the axes `x` and `y`, and may have a `title`.
function drawPanels(id, panels, columns, rowHeight, gaps = {}) {
  const rows = Math.ceil(panels.length / columns);
  const grid = { rows, columns, pattern: "independent", xgap: 0.3, ygap: 0.34, ...gaps };
  const layout = { grid, height: 70 + rowHeight * rows, annotations: [] };
  const traces = panels.flatMap((panel, i) => {
    const number = i ? i + 1 : "";
    layout[`xaxis${number}`] = panel.x;
    layout[`yaxis${number}`] = panel.y;
    const above = { xref: `x${number} domain`, yref: `y${number} domain`, x: 0.5, y: 1, yanchor: "bottom" };
    if (panel.title) layout.annotations.push({ ...above, text: panel.title, showarrow: false });
    return panel.traces.map((trace) => ({ ...trace, xaxis: `x${number}`, yaxis: `y${number}` }));
  });
  return draw(id, traces, layout);
}

const evenColumns = (count, most = 4) => Math.ceil(count / Math.ceil(count / most));
const greyLine = (x, y) => ({ x, y, mode: "lines", line: { color: "#aaa", width: 1 }, hoverinfo: "skip" });
const LIMIT = { name: "limit", mode: "lines", line: { color: STAR.color, width: 1, dash: "dash" }, hoverinfo: "skip", showlegend: false };
const limitLines = (span, limits = []) => limits.map((end) => ({ ...LIMIT, x: span, y: [end, end] }));
const errorBars = (array) => ({ array, thickness: 1, width: 0, color: "#8fb7d9" });
