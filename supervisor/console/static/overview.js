import { drawTrends, plotGrid, trendKey } from "./plots.js";
import { ask, brief, cell, chip, dateAndTime, fill, given, h, number, panel, percent, query, signed, sizeOf, table, tile, timeOfDay } from "./parts.js";
import { limitSentences, moveSentences } from "./reasons.js";
import { changeDialog, undoDialog } from "./settings.js";
import { hoursOf, interesting } from "./trends.js";

export const PHASES = {
  control: { text: "in control", note: "writing setpoints" },
  advise: { text: "advising", note: "nothing is written" },
  standby: { text: "standby", note: "ready; the permit is off" },
  shed: { text: "shed", note: "the DCS has the loops", level: "alarm" },
};
const FEW = 16;  // with more variables than this, the tables come before the trends
const VERY_FEW = 6;  // with no more than this, there is room under the tables

export function overview(first, _, session) {
  const [tiles, tables, moves, limits, rest] = [h("div.tiles"), h("div.stack"), h("div.capped"), h("div.capped"), h("div.stack")];
  const count = first.mvs.length + first.cvs.length, small = count <= FEW, tiny = count <= VERY_FEW;
  const asOf = h("span"), shown = interesting(first, 6), grid = plotGrid(small && shown.length <= 4 ? "large" : "");
  const side = [panel("Why it moves", [asOf, h("a", { href: "#reasons" }, "in detail")], moves), panel("What holds it back", "", limits), rest];
  const plots = [grid.element, h("div.toolbar", trendKey())];
  let status = first, statistics;
  for (const place of [tables, rest]) {
    place.onclick = ({ target: { dataset } }) => (dataset.change ? changeDialog(dataset.change) : dataset.undo && undoDialog(dataset.undo));
  }
  return {
    content: [tiles, ...(small ? [h("div.split", tables, h("div.stack", side)), ...plots] : [h("div.split", tables, h("div.stack", side, plots))])],
    show(latest) {
      status = latest;
      fill(tiles, summary(status, statistics));
      const [mvs, cvs, dvs] = variableTables(status, session.user);
      const others = [dvs, status.blocks.length > 1 && blocks(status)];
      fill(tables, mvs, cvs, tiny && others);
      fill(rest, !tiny && others, overrides(status, session.user));
    },
    load: () => Promise.all([
      ask("api/v1/reasons").then((reasons) => {
        fill(asOf, `cycle of ${timeOfDay(reasons.time)} · `);
        const movingFirst = reasons.moves.toSorted((a, b) => !a.direction - !b.direction);
        fill(moves, moveSentences(small ? reasons : { moves: movingFirst }));
        fill(limits, limitSentences(reasons));
      }),
      ask("api/v1/trends" + query([["hours", hoursOf(status)], ...shown.map((name) => ["variable", name])])).then((answer) => drawTrends(grid, answer, status)),
      ask("api/v1/statistics").then((answer) => fill(tiles, summary(status, (statistics = answer)))),
    ]),
  };
}

function summary(status, statistics) {
  const phase = PHASES[status.phase] ?? { text: status.phase }, inUse = (group) => `${group.filter((each) => each.in_use).length} of ${group.length}`;
  const atLimit = status.mvs.filter((mv) => /at (low|high) limit/.test(mv.status)).length;
  const givenUp = status.cvs.filter((cv) => cv.status.endsWith("given up")).length;
  return [
    tile(`${status.kind} controller`, phase.text[0].toUpperCase() + phase.text.slice(1), phase.note, phase.level),
    tile("MVs in use", inUse(status.mvs), atLimit ? `${atLimit} at a limit` : "none at a limit"),
    tile("CVs in use", inUse(status.cvs), givenUp ? `${givenUp} given up` : "nothing given up"),
    tile("Service factor", percent(statistics?.service_factor), "last 24 h"),
    tile("Cycle time", `${status.cycle_ms.toFixed(0)} ms`, `every ${brief(status.interval)} ${status.time_unit}`),
    backlogTile(status),
  ];
}

export function backlogTile({ influxdb_backlog: backlog }) {
  if (!given(backlog)) return tile("InfluxDB backlog", "–", "not configured");
  return tile("InfluxDB backlog", `${backlog} cycles`, "waiting in the journal", backlog > 30 ? "caution" : "");
}

const breakable = (name) => name.split(/(?<=_)/).map((part) => [part, h("wbr")]);

function variableTables(status, user) {
  const row = (variable, middle) => {
    const size = sizeOf(variable), shown = (value) => number(value, size);
    return h("tr", { "data-variable": variable.name },
      h("td.name", h("a", { href: "#trends" + query({ variable: variable.name }) }, breakable(variable.name)), h("small", variable.description)),
      h("td.number.value", given(variable.value) ? shown(variable.value) : "–"), h("td.soft.nowrap", h("small", variable.unit)),
      middle(shown, size), h("td", chip(variable.status, variable.level)),
      user && h("td.number", h("button", { "data-change": variable.name, "aria-label": `Change ${variable.name}` }, "Change")));
  };
  const limited = (variable, shown) => [
    cell(shown(variable.target)), h("td.number.soft", shown(variable.low)), h("td", gauge(variable)), h("td.soft.nowrap", shown(variable.high)),
  ];
  const group = (title, note, headings, rows) => panel(title, note, table(["Name", "#Value", "", ...headings, "Status", ...(user ? [""] : [])], rows, headings.length ? "variables" : ""));
  return [
    group("Manipulated variables", "", ["#Move", "#Target", "#Low", "", "High"],
      status.mvs.map((mv) => row(mv, (shown, size) => [cell(signed(mv.move, Math.min(size, mv.scale / 2))), limited(mv, shown)]))),
    group("Controlled variables", "", ["#Setpoint", "#Target", "#Low", "", "High"],
      status.cvs.map((cv) => row(cv, (shown) => [cell(shown(cv.setpoint)), limited(cv, shown)]))),
    status.dvs.length > 0 && group("Disturbance variables", "", [], status.dvs.map((dv) => row(dv, () => []))),
  ];
}

function gauge({ value, target, low, high, setpoint, scale }) {
  const marks = [low, high, setpoint].filter(given);
  if (!marks.length) return "";
  const [least, most] = [Math.min(...marks), Math.max(...marks)], width = most - least || scale;
  const [from, to] = [least - width * (given(low) ? 0.15 : 0.65), most + width * (given(high) ? 0.15 : 0.65)];
  const at = (each) => Math.min(Math.max((100 * (each - from)) / (to - from), 0), 100).toFixed(1);
  const outside = value < (low ?? -Infinity) - width / 200 || value > (high ?? Infinity) + width / 200;
  return h("div.gauge", h("i.track"),
    given(low) && h("i.beyond.low", { style: `width:${at(low)}%` }),
    given(high) && h("i.beyond.high", { style: `left:${at(high)}%` }),
    given(target) && h("i.target", { style: `left:${at(target)}%`, title: "target" }),
    given(value) && h(`i.pointer.${outside ? "outside" : ""}`, { style: `left:${at(value)}%`, title: "value" }));
}

function blocks(status) {
  return panel("Blocks", "", table(["Name", "Moves", "Controls", "Status"], status.blocks.map((block) =>
    h("tr", h("td", block.name), h("td.soft", block.mvs.join(", ")), h("td.soft", block.cvs.join(", ")), h("td", chip(block.status, block.level))))));
}

function overrides(status, user) {
  const rows = status.overrides.map(({ setting, value, who, time }) => h("tr",
    h("td", setting), cell(JSON.stringify(value).replaceAll(",", ", ")), h("td", who), h("td.soft", time > status.time ? "from the next cycle" : dateAndTime(time)),
    h("td.number", user && h("button", { "data-undo": setting, "aria-label": `Undo ${setting}` }, "Undo"))));
  return rows.length > 0 && panel("Changed from the file", "", table(["Setting", "#Value", "By", "When", ""], rows));
}
