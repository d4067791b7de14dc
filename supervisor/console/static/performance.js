import { backlogTile } from "./overview.js";
import { PERIODS, ask, brief, cell, choice, dateAndTime, duration, empty, fill, given, h, panel, percent, query, table, tile } from "./parts.js";

const share = (value) => h("td.number", value > 0 ? [percent(value), h("div.underbar", h("i", { style: `width:${100 * value}%` }))] : h("span.soft", "–"));
const milliseconds = (value) => (given(value) ? `${value.toFixed(value < 10 ? 1 : 0)} ms` : "–");

export function performance(_, address) {
  const hours = Number(address.get("hours")) || 24, [tiles, tables, health] = [h("div.tiles"), h("div.halves"), h("div.halves")];
  return {
    content: [h("div.toolbar", choice(PERIODS, hours, (value) => (location.hash = "#performance" + query({ hours: value })))), tiles, tables, health],
    async load(status) {
      const found = await ask("api/v1/statistics" + query({ hours })), { median, p99, max } = found.cycle_ms;
      const shares = (title, group, headings) => panel(title, "share of the cycles; a target on a limit counts as at it", h("div.capped", table(["Name", ...Object.values(headings).map((text) => `#${text}`)],
        Object.entries(group).map(([name, each]) => h("tr", h("td.name", name), Object.keys(headings).map((key) => share(each[key])))))));
      fill(tiles,
        tile("Service factor", percent(found.service_factor), `in control, of ${duration((found.cycles + found.missed) * status.interval_seconds)}`),
        tile("Cycles", String(found.cycles), `${found.missed} more never ran`),
        tile("Failed or late", String(found.failed), "these moved nothing"),
        tile("Cycle time", milliseconds(median), `99 %: ${milliseconds(p99)}; worst: ${milliseconds(max)}`),
        backlogTile(status));
      fill(tables,
        shares("MVs", found.mvs, { at_low: "At low limit", at_high: "At high limit", wound_up: "Wound up", out: "Not in use" }),
        shares("CVs", found.cvs, { at_low: "At low limit", at_high: "At high limit", outside: "Outside limits", out: "Not in use" }));
      const diagnosis = await ask("ui/diagnosis");
      fill(health, indices(diagnosis.indices, status), findings(diagnosis.diagnoses));
    },
  };
}

function indices(found, status) {
  if (!found) return panel("How well it controls", "", empty("There are too few cycles to tell."));
  const units = new Map(status.cvs.map((cv) => [cv.name, cv.unit]));
  const rows = Object.entries(found.cvs).map(([name, cv]) => h("tr", h("td.name", name),
    cell(`${brief(cv.prediction_error)} ${units.get(name) ?? ""}`), cell(given(cv.prediction_error_ratio) && `× ${cv.prediction_error_ratio.toFixed(1)}`),
    h("td", cv.oscillation > 1 ? h("span.chip.caution", `period ${brief(cv.period)} ${status.time_unit}`) : h("span.soft", "none"))));
  const cost = given(found.cost_ratio) ? `; cost is ${found.cost_ratio.toFixed(1)} × the design's` : "";
  return panel("How well it controls", `last ${found.cycles} cycles${cost}`, h("div.capped", table(["CV", "#Prediction error, RMS", "#Against the reference", "Oscillation"], rows)));
}

function findings(diagnoses) {
  const finding = ({ summary, evidence, rival, deciding_test, next_step }) => h("div.inset", h("p", h("b", summary)), evidence.map((line) => h("p.soft", line)),
    rival && h("p", `These data cannot rule out another cause, ${rival}. To decide, ${deciding_test}.`), h("p", `Next: ${next_step}`));
  return panel("Diagnoses", "newest first", !diagnoses.length ? empty("None yet. Run apc diagnose to look for the cause of poor control.") : h("div.capped",
    diagnoses.map((each) => [h("p.empty", dateAndTime(Date.parse(each.time) / 1000)), each.findings.length ? each.findings.map(finding) : empty("Nothing was found.")])));
}
