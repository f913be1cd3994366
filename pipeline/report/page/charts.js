// Draws each interactive figure from the data that charts.py put beside it.
"use strict";

// Plotly reads tags and entities in its labels, and a study's names must stay text.
const asText = (name) => name.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);

function shown(value) {
  if (Number.isInteger(value)) return value.toLocaleString("en");
  return Math.abs(value) < 1e-2 ? value.toExponential(2) : String(+value.toPrecision(4));
}

function hoverText(trace, entry, statistic, k) {
  const error = trace[statistic][k];
  return [
    `<b>${asText(entry.name)}</b>`,
    `error ${error === 0 ? 0 : error?.toExponential(2)}`,
    ...trace.x.filter(([, x]) => x[k] !== null).map(([axis, x]) => `${asText(axis)} ${shown(x[k])}`),
    trace.note,
    trace.spent[k] && "out of budget",
    trace.incomplete[k] && "some repeats failed or are pending",
  ].filter(Boolean).join("<br>");
}

// A method's band, its line, and the rings and crosses on it.
function layers(trace, entry, axis, statistic, tiny) {
  const x = new Map(trace.x).get(axis) ?? [];
  const lifted = (errors) => errors.map((error) => (error === null ? null : Math.max(error, tiny)));
  const y = lifted(trace[statistic]);
  const band = {
    x: [...x, ...[...x].reverse()],
    y: lifted([...trace.low, ...[...trace.high].reverse()]),
    mode: "none", fill: "toself", fillcolor: `${entry.colour}29`, hoverinfo: "skip",
  };
  const line = {
    x, y, mode: "lines+markers", hoverinfo: "text",
    hovertext: x.map((_, k) => hoverText(trace, entry, statistic, k)),
    hoverlabel: { bgcolor: "#fff", bordercolor: entry.colour, font: { color: "#1c2330" } },
    line: { color: entry.colour, width: 1.6, dash: entry.dash === "none" ? "solid" : entry.dash },
    marker: {
      symbol: entry.symbol, size: entry.symbol === "star" ? 9 : 7.5,
      color: entry.hollow ? "#fff" : entry.colour,
      line: { color: entry.colour, width: entry.hollow ? 1.4 : 0.5 },
    },
  };
  const marks = [[trace.spent, "circle-open"], [trace.incomplete, "x-thin-open"]]
    .filter(([flags]) => flags.includes(true))
    .map(([flags, symbol]) => ({
      x: x.filter((_, k) => flags[k]), y: y.filter((_, k) => flags[k]), mode: "markers",
      marker: { symbol, size: 15, color: "#333", line: { width: 1 } }, hoverinfo: "skip",
    }));
  const varies = trace.high.some((high, k) => high > trace.low[k]);
  return [...(varies && statistic === "median" ? [band] : []), line, ...marks];
}

// Limits from the data alone, with at least two labelled decades between them.
function decades(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  let [low, high] = logs.length ? [Math.min(...logs), Math.max(...logs)] : [0, 1];
  const margin = 0.06 * (high - low) || 0.5;
  [low, high] = [low - margin, high + margin];
  if (Math.floor(high) <= Math.ceil(low)) [low, high] = [Math.floor(low) - 0.05, Math.ceil(high) + 0.05];
  return { type: "log", range: [low, high], dtick: Math.ceil((high - low) / 7), exponentformat: "power", minexponent: 0 };
}

function drawPanel(place, panel, chart, choice) {
  const axis = choice.axis ?? panel.axis;
  const data = panel.traces.flatMap((trace, k) =>
    choice.on[k] ? layers(trace, chart.legend[k], axis, choice.statistic, chart.tiny) : []);
  const [x, y] = ["x", "y"].map((name) => data.flatMap((layer) => layer[name]));
  // On a touch screen a drag must scroll the page.
  const fixedrange = matchMedia("(pointer: coarse)").matches;
  const frame = { gridcolor: "#e8ebf0", linecolor: "#8a93a3", showline: true, mirror: true, zeroline: false, fixedrange };
  const steps = { type: "log", tickvals: [...new Set(x)] };
  const across = axis === "steps" ? steps : panel.logarithmic ? decades(x) : {};
  const up = decades(y);
  const floor = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: 10 ** up.range[0], y1: panel.floor,
    fillcolor: "#e0e0e0", line: { width: 0 }, layer: "below" };
  const layout = {
    margin: { l: 62, r: 10, t: 6, b: 44 }, showlegend: false, hovermode: "closest",
    dragmode: fixedrange ? false : "zoom", font: { family: "system-ui, sans-serif", size: 12, color: "#1c2330" },
    xaxis: { ...frame, ...across, title: { text: asText(chart.costs[axis] ?? axis), standoff: 6 } },
    yaxis: { ...frame, ...up, title: { text: `${choice.statistic === "rms" ? "RMS" : "median"} ${chart.quantity}`, standoff: 4 } },
    shapes: floor.y1 > floor.y0 ? [floor] : [],
    annotations: x.some((value) => value !== null) ? []
      : [{ text: "no results", xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }],
  };
  return Plotly.react(place, data, layout, { displayModeBar: false, responsive: true, doubleClick: "reset" });
}

function drawFigure(figure) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const checked = (group) => figure.querySelector(`.${group} :checked`)?.value;
  const on = [...figure.querySelectorAll(".methods input")].map((box) => box.checked);
  const choice = { on, axis: checked("axis"), statistic: checked("statistic") };
  figure.querySelectorAll(".panel").forEach((place, k) => drawPanel(place, chart.panels[k], chart, choice));
}

// A figure is drawn when it comes near the screen, so that a long page opens at once.
const waiting = new Set(document.querySelectorAll("figure.chart"));
const reveal = (figure) => waiting.delete(figure) && drawFigure(figure);
const watcher = new IntersectionObserver(
  (changes) => changes.forEach((change) => change.isIntersecting && reveal(change.target)),
  { rootMargin: "600px" },
);
for (const figure of waiting) {
  watcher.observe(figure);
  figure.addEventListener("change", () => drawFigure(figure));
}
addEventListener("beforeprint", () => [...waiting].forEach(reveal));
