// Trends: history on the left, the future on the right.

import { dateAndTime, fill, given, h, number, sizeOf, variablesOf } from "./parts.js";

// plotly cannot read light-dark(), so the browser works each colour out.
function colours() {
  const probe = document.body.appendChild(h("i"));
  const found = Object.fromEntries(["ink", "soft", "faint", "rule", "band", "raised"].map((name) => {
    probe.style.color = `var(--${name})`;
    return [name, getComputedStyle(probe).color];
  }));
  probe.remove();
  return found;
}

export const key = (...items) => h("span.key", items.map(([kind, text]) => h("span", h(`i.${kind}`), text)));
export const trendKey = () =>
  key(["solid", "measured"], ["dotted", "predicted or planned"], ["faint", "if nothing moved"], ["dashed", "target"], ["shaded", "beyond a limit"]);

// Shows limits that are near, and does not magnify rounding noise.
function rangeOf(lines, limits, size) {
  const values = lines.flatMap((line) => line.y).filter(given);
  if (!values.length) return [0, 1];
  let low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const least = Math.max(5e-3 * size, 1e-12), reach = Math.max(high - low, least);
  for (const limit of new Set(limits.filter(given))) {
    if (limit > low - reach && limit < high + reach) [low, high] = [Math.min(low, limit), Math.max(high, limit)];
  }
  const margin = 0.14 * Math.max(high - low, least) + Math.max(least - (high - low), 0) / 2;
  return [low - margin, high + margin];
}

// `lines` are {x, y, name, colour, width, dash, stepped, times}; `limits` is {x, low, high}.
export function draw(place, { lines, limits, timeUnit, span, size, zero = "now" }) {
  const colour = colours(), range = rangeOf(lines, limits ? [...limits.low, ...limits.high] : [], size);
  const shading = Object.entries({ low: range[0], high: range[1] }).flatMap(([side, edge]) => {
    if (!limits?.[side].some(given)) return [];
    const y = limits[side].map((limit) => Math.min(Math.max(limit ?? edge, range[0]), range[1]));
    const common = { x: limits.x, mode: "lines", hoverinfo: "skip" };
    const outline = y.map((value) => (value === edge ? null : value));
    return [
      { ...common, y: y.map(() => edge), line: { width: 0 } },
      { ...common, y, fill: "tonexty", fillcolor: colour.band, line: { width: 0, shape: "hv" } },
      { ...common, y: outline, line: { width: 1, color: colour.soft, shape: "hv" } },
    ];
  });
  const traces = lines.map(({ x, y, name, times, ...style }) => ({
    x, y, name, mode: "lines", text: times?.map(dateAndTime),
    hovertemplate: `${name} %{y:.5~g}${times ? " at %{text}" : ""}<extra></extra>`,
    line: { color: colour[style.colour ?? "ink"], width: style.width ?? 1.8, dash: style.dash, shape: style.stepped ? "hv" : "linear" },
  }));
  const now = { xref: "x", yref: "paper", x0: 0, y0: 0, y1: 1, layer: "below" };
  const axis = { gridcolor: colour.rule, zeroline: false, automargin: true };
  Plotly.react(place, [...shading, ...traces], {
    margin: { l: 52, r: 20, t: 6, b: 26 }, showlegend: false, hovermode: "x unified", uirevision: place.dataset.view ?? "first",
    paper_bgcolor: "transparent", plot_bgcolor: "transparent",
    font: { family: getComputedStyle(document.body).fontFamily, size: 10, color: colour.soft },
    hoverlabel: { bgcolor: colour.raised, font: { color: colour.ink } },
    xaxis: { ...axis, range: span, nticks: 6, tickangle: 0, ticksuffix: ` ${timeUnit}`, tickformat: "+~g", labelalias: { [`+0 ${timeUnit}`]: zero } },
    yaxis: { ...axis, range, nticks: 5, ticklabelstandoff: 5 },
    shapes: [
      { ...now, type: "rect", x1: span[1], fillcolor: colour.raised, line: { width: 0 } },
      { ...now, type: "line", x1: 0, line: { width: 1, color: colour.faint } },
    ],
  }, { displayModeBar: false, responsive: true, showTips: false });
}

// A grid that keeps each variable's plot from one update to the next.
export function plotGrid(kind = "") {
  const element = h(`div.plots.${kind}`), panels = new Map();
  function show(variables, drawOne) {
    for (const [name, panel] of panels) {
      if (variables.some((variable) => variable.name === name)) continue;
      Plotly.purge(panel.lastChild);
      panel.remove();
      panels.delete(name);
    }
    variables.forEach((variable, at) => {
      if (!panels.has(variable.name)) {
        panels.set(variable.name, element.appendChild(h("section.panel", { "data-plot": variable.name }, h("h2"), h("div.plot"))));
      }
      const panel = panels.get(variable.name);
      panel.style.order = at;
      fill(panel.firstChild, h("span", variable.name, " ", h("small", variable.kind.toUpperCase())), h("small", variable.unit));
    });
    if (element.isConnected) for (const variable of variables) drawOne(panels.get(variable.name).lastChild, variable);
  }
  return { element, show };
}

// Times are in the application's unit; a long period reads better in hours or days.
export function timeAxis(unit, length) {
  const size = { s: 1, min: 60, h: 3600, d: 86400 }, seconds = length * size[unit];
  const shown = seconds > 3 * size.d ? "d" : seconds > 5 * size.h ? "h" : seconds > 5 * size.min ? "min" : unit;
  return { timeUnit: shown, scaled: (times) => times.map((time) => (time * size[unit]) / size[shown]) };
}

export function drawTrends(grid, answer, status) {
  const start = Math.min(answer.ago[0] ?? 0, -answer.ahead.at(-1) / 2 || -1), end = answer.ahead.at(-1) ?? 0;
  const { timeUnit, scaled } = timeAxis(answer.time_unit, end - start);
  const x = scaled(answer.ago), ahead = scaled(answer.ahead), span = scaled([start, end]);
  const onward = (values) => [...values, values.at(-1)];
  grid.show(answer.variables, (place, { name, kind, history, future, free }) => {
    const stepped = kind === "mv", whole = [...x, span[1]];
    const aim = history.target?.some(given) ? history.target : history.setpoint;
    const lines = [
      free && { x: ahead, y: free, name: "if nothing moved", colour: "faint", width: 2.5 },
      aim && { x: whole, y: onward(aim), name: "target", colour: "soft", width: 1, dash: "dash", stepped: true },
      { x, y: history.value, name: "value", stepped, times: answer.time },
      future && { x: ahead, y: future, name: stepped ? "planned" : "predicted", dash: "2px,3px", stepped },
    ].filter(Boolean);
    const limits = history.low && { x: whole, low: onward(history.low), high: onward(history.high) };
    const size = sizeOf(variablesOf(status).find((each) => each.name === name) ?? { scale: 1 });
    draw(place, { lines, limits, timeUnit, span, size });
    const last = history.value.at(-1), note = place.previousSibling.lastChild;
    note.textContent = given(last) ? `${number(last, size)} ${note.textContent}` : "no good value";
  });
}
