import { drawTrends, plotGrid, trendKey } from "./plots.js";
import { PERIODS, ask, choice, given, h, panel, query, variablesOf } from "./parts.js";

const MOST_PLOTS = 12;

// As much history as there is future, and half as much again.
export const hoursOf = (status) => Math.min((1.5 * status.horizon * status.interval_seconds) / 3600, 168);

// The MVs, and the CVs that have something to meet; those in trouble first.
export function interesting(status, count) {
  const troubledFirst = (group) => group.toSorted((a, b) => (a.level === "normal") - (b.level === "normal"));
  const aimed = status.cvs.filter((cv) => [cv.setpoint, cv.low, cv.high].some(given));
  const cvs = troubledFirst(aimed).slice(0, Math.max(count / 2, count - status.mvs.length));
  const chosen = new Set([...cvs, ...troubledFirst(status.mvs).slice(0, count - cvs.length)]);
  return [...status.cvs, ...status.mvs].filter((each) => chosen.has(each)).map((each) => each.name);
}

export function trends(status, address) {
  const named = address.getAll("variable").filter((name) => variablesOf(status).some((each) => each.name === name));
  const chosen = new Set(named.length ? named : interesting(status, 6)), grid = plotGrid("large");
  const link = h("a.button.end", { download: "" }, "Export CSV");
  let hours = Number(address.get("hours")) || hoursOf(status), asked = 0;

  async function load() {
    const wanted = query([["hours", hours], ...[...chosen].map((name) => ["variable", name])]), number = ++asked;
    link.href = "ui/export.csv" + query({ hours });
    const answer = await ask("api/v1/trends" + wanted);
    if (number === asked) drawTrends(grid, answer, status);
  }
  function reload() {
    history.replaceState(null, "", "#trends" + query([["hours", hours], ...[...chosen].map((name) => ["variable", name])]));
    for (const plot of grid.element.querySelectorAll(".plot")) plot.dataset.view = hours;
    load().catch(console.warn);
  }
  const box = ({ name }) => h("label", h("input", { type: "checkbox", checked: chosen.has(name), onchange() {
    if (this.checked &&= chosen.size < MOST_PLOTS) chosen.add(name);
    else chosen.delete(name);
    reload();
  } }), name);
  const picker = h("div.picker", ["mvs", "cvs", "dvs"].map((group) => status[group].length > 0 && [h("small", group.slice(0, 2).toUpperCase() + "s"), status[group].map(box)]));
  const search = h("input", { type: "search", placeholder: "Find", "aria-label": "Find a variable", style: "width:100%", oninput() {
    for (const label of picker.querySelectorAll("label")) label.hidden = !label.textContent.toLowerCase().includes(this.value.toLowerCase());
  } });
  const periods = choice([["Recent", hoursOf(status)], ...PERIODS], hours, (value) => { hours = value; reload(); });
  return {
    content: [h("div.sidebar",
      panel("Variables", `up to ${MOST_PLOTS}`, h("div.inset", { style: "padding-bottom:0" }, search), picker),
      h("div.stack", h("div.toolbar", periods, link), grid.element, trendKey()))],
    show: (latest) => (status = latest),
    load,
  };
}
