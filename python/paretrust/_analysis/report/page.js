// The summary, the table and the controls.

const PAGE_ROWS = 100;

function fillTable(rows) {
  const last = Math.max(0, Math.ceil(rows.length / PAGE_ROWS) - 1);
  view.page = Math.min(view.page, last);
  const start = view.page * PAGE_ROWS;
  const body = byId("designs").tBodies[0];
  body.replaceChildren();
  for (const row of rows.slice(start, start + PAGE_ROWS)) {
    const line = element(body, "tr", "", { onclick: () => choose(row) });
    line.classList.toggle("chosen", row === view.chosen);
    for (const column of columns) {
      element(line, "td", cell(column, row), { className: column.isMargin && column.values[row] < 0 ? "broken" : "" });
    }
  }
  const part = last ? `; rows ${start + 1} to ${start + body.rows.length}` : "";
  byId("count").textContent = `${rows.length} design${rows.length === 1 ? "" : "s"}${part}`;
  Object.assign(byId("earlier"), { hidden: !last, disabled: !view.page });
  Object.assign(byId("later"), { hidden: !last, disabled: view.page === last });
  columns.forEach((column, i) => {
    const order = view.descending ? "descending" : "ascending";
    byId("designs").tHead.rows[0].cells[i].setAttribute("aria-sort", column === view.sort ? order : "none");
  });
}

// Pictures are drawn one by one, so that the page answers meanwhile and skips outdated states.
const outdated = new Set();
let drawing = false;

async function redraw(...pictures) {
  for (const picture of pictures) outdated.add(picture);
  if (drawing) return;
  drawing = true;
  document.body.ariaBusy = "true";
  while (outdated.size) {
    await new Promise((resume) => setTimeout(resume));
    const id = Object.keys(PICTURES).find((picture) => outdated.delete(picture));
    if (byId(id).closest("[hidden]")) continue;
    await PICTURES[id](shownRows());
    byId(id).removeAllListeners?.("plotly_click");
    byId(id).on?.("plotly_click", ({ points: [{ customdata: row }] }) => Number.isInteger(row) && choose(row));
  }
  drawing = false;
  document.body.ariaBusy = "false";
}

const PICTURES = {
  front: drawFront,
  parallel: drawParallel,
  terms: () => drawTerms(view.chosen),
  profile: () => drawProfile(view.chosen),
  along: drawAlong,
  progress: () => drawProgress(data.progress),
  agreement: drawAgreement,
  importance: drawImportance,
  slices: () => drawSlices(view.chosen),
  validation: drawValidation,
};

function update() {
  fillTable(shownRows());
  redraw("front", "parallel", "along");
}

function filter() {
  view.page = 0;
  update();
}

function choose(row) {
  view.chosen = row;
  view.page = Math.max(0, Math.floor(shownRows().indexOf(row) / PAGE_ROWS));
  update();
  describeDesign(row);
  redraw("terms", "profile", "slices");
  const [line, box] = [document.querySelector("tr.chosen"), byId("designs").parentElement];
  const offset = line ? line.offsetTop - box.scrollTop : 40;
  if (offset < 25 || offset > box.clientHeight - 25) box.scrollTop += offset - box.clientHeight / 2;
}

function addControls() {
  const k = data.objectives.length;
  const defaults = { across: k > 1 ? 0 : numbers.length - 1, up: Math.min(1, k - 1), shade: k > 2 ? 2 : -1 };
  element(byId("shade"), "option", "none", { value: -1 });
  for (const [id, value] of Object.entries(defaults)) {
    numbers.forEach((column, i) => element(byId(id), "option", column.name, { value: i }));
    Object.assign(byId(id), { value, onchange: update });
  }
  addFilters(filter);
  for (const column of columns) {
    const heading = element(byId("designs").tHead.rows[0], "th");
    const button = element(heading, "button", column.name);
    if (column.rule) element(heading, "small", ` ${column.rule}`);
    button.onclick = () => {
      Object.assign(view, { descending: view.sort === column && !view.descending, sort: column, page: 0 });
      fillTable(shownRows());
    };
  }
  Object.assign(byId("everything"), { checked: frontRows.length < 2 || data.kinds[view.chosen] !== "front", onchange: filter });
  byId("logarithmic").onchange = update;
  for (const [id, step] of [["earlier", -1], ["later", 1]]) {
    byId(id).onclick = () => {
      view.page += step;
      fillTable(shownRows());
    };
  }
}

function start() {
  for (const line of data.summary) element(byId("summary"), "li", line.trim(), { className: line.startsWith(" ") ? "detail" : "" });
  for (const [count, message] of data.failures) {
    element(byId("failures"), "div", `${count} like this:`, { className: "note" });
    element(byId("failures"), "pre", message);
  }
  byId("noise").hidden = !mainColumns.some((column) => column.errors);
  byId("front-title").textContent = data.objectives.length > 1 ? "The front" : "The evaluations";
  byId("with-profile").hidden = !data.profiles;
  byId("with-along").hidden = frontRows.length < 2;
  byId("with-front").hidden = !frontRows.length;
  byId("parallel").hidden = data.objectives.length < 3 || !frontRows.length;
  byId("parallel").classList.toggle("wide", data.objectives.length > 5);
  addControls();
  describeSources();
  describeModel(() => redraw("slices"));
  choose(view.chosen);
  redraw(...Object.keys(PICTURES));
}

start();
