// What each source has cost, and each stand-in's values against the true ones.

const MOST_SOURCE_PANELS = 24;

function describeSources() {
  byId("with-sources").hidden = !data.sources.length;
  const total = data.sources.reduce((sum, source) => sum + source.spent, 0);
  for (const { name, cost, runs, failed, spent, time } of data.sources) {
    const share = cost && total ? `${rounded(spent, 4)} (${Math.round((100 * spent) / total)}%)` : "";
    const line = element(byId("source-costs").tBodies[0], "tr");
    for (const text of [name, cost || "a table", runs, failed, share, time]) element(line, "td", text);
  }
  byId("agreement").hidden = !data.sources.some((source) => source.pairs.length);
}

function drawAgreement() {
  const panels = data.sources.flatMap((source) =>
    source.pairs.map(({ name, x, y, correlation, estimated }) => {
      const marker = { color: BLUE, size: 6, symbol: estimated ? "circle-open" : "circle" };
      const ends = extent([...x, ...y]);
      return {
        traces: [greyLine(ends, ends), { x, y, mode: "markers", marker, hoverinfo: "x+y" }],
        x: axisOf({ name: "truth" }),
        y: axisOf({ name: source.name }, 24),
        title: `${plain(name, 22)}: ${correlation === null ? "too few designs" : `correlation ${correlation.toFixed(2)}`}`,
      };
    }),
  );
  const shown = panels.slice(0, MOST_SOURCE_PANELS);
  return drawPanels("agreement", shown, evenColumns(shown.length), 240, { ygap: 0.42 });
}
