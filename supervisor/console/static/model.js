import { ask, brief, choice, fill, h, panel, query } from "./parts.js";

const ROWS = 10;

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function response({ gain, steps, integrating }, timeUnit) {
  const [low, high] = [Math.min(0, ...steps), Math.max(0, ...steps)], y = (value) => (44 - (42 * (value - low)) / (high - low || 1)).toFixed(1);
  const points = steps.map((value, at) => `${((100 * at) / (steps.length - 1)).toFixed(1)},${y(value)}`).join(" ");
  return [
    svg("svg", { viewBox: "0 0 100 46", preserveAspectRatio: "none" }, svg("line", { x2: 100, y1: y(0), y2: y(0) }), svg("polyline", { points })),
    h("small", integrating ? `slope ${brief(gain)} per ${timeUnit}` : `gain ${brief(gain)}`),
  ];
}

export function model(status, address) {
  const first = Number(address.get("first")) || 0, place = h("div.stack");
  const pages = Array.from({ length: Math.ceil(status.cvs.length / ROWS) }, (_, page) => page * ROWS)
    .map((start) => [`CVs ${start + 1}–${Math.min(start + ROWS, status.cvs.length)}`, start]);
  return {
    content: [pages.length > 1 && h("div.toolbar", choice(pages, first, (start) => (location.hash = "#model" + query({ first: start })))), place].filter(Boolean),
    async load() {
      const { inputs, cvs, span } = await ask("ui/model" + query({ first, count: ROWS }));
      const head = h("tr", h("th"), inputs.map((input) => h("th", input.name, " ", h("small", [input.kind.toUpperCase(), input.unit].filter(Boolean).join(", ")))));
      const rows = cvs.map((cv) => h("tr", h("td.name", cv.name, h("small", cv.unit)), cv.responses.map((each) => h("td", each && response(each, status.time_unit)))));
      fill(place, panel("Step responses", `each CV's response to a unit step of each input, over the horizon of ${span}`, h("table.model", h("thead", head), h("tbody", rows))));
    },
  };
}
