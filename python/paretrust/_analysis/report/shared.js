// What all pictures share. Users' text enters the page only by `element` and by `plain`.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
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

function cell(column, row) {
  const value = column.values[row];
  if (value === null || typeof value === "string") return value ?? "";
  if (column.levels) return column.levels[value];
  return String(column.discrete ? value : Number(value.toPrecision(5)));
}

function extent(values) {
  const known = values.filter((value) => value !== null);
  return [Math.min, Math.max].map((end) => known.reduce((a, b) => end(a, b), known[0] ?? 0));
}

function axisOf(column, most = 36) {
  const axis = { automargin: true, zeroline: false, showline: true, linecolor: "#bbb" };
  axis.title = { text: plain(column.name, most) + (column.remark ?? ""), standoff: 6 };
  axis.type = column.log ? "log" : "linear";
  axis.exponentformat = "e";
  if (column.levels) {
    axis.tickvals = column.levels.map((_, i) => i);
    axis.ticktext = column.levels.map((level) => plain(level, 14));
    axis.range = [-0.5, column.levels.length - 0.5];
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

// Each panel has `traces`, and the axes `x` and `y`.
function drawPanels(id, panels, columns, rowHeight, gaps = {}) {
  const rows = Math.ceil(panels.length / columns);
  const grid = { rows, columns, pattern: "independent", xgap: 0.3, ygap: 0.34, ...gaps };
  const layout = { grid, height: 70 + rowHeight * rows };
  const traces = panels.flatMap((panel, i) => {
    const number = i ? i + 1 : "";
    layout[`xaxis${number}`] = panel.x;
    layout[`yaxis${number}`] = panel.y;
    return panel.traces.map((trace) => ({ ...trace, xaxis: `x${number}`, yaxis: `y${number}` }));
  });
  return draw(id, traces, layout);
}

const evenColumns = (count) => Math.ceil(count / Math.ceil(count / 4));
const greyLine = (x, y) => ({ x, y, mode: "lines", line: { color: "#aaa", width: 1 }, hoverinfo: "skip" });
const errorBars = (array) => ({ array, thickness: 1, width: 0, color: "#8fb7d9" });
