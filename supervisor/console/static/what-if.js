import { draw, key, plotGrid, timeAxis } from "./plots.js";
import { ask, cell, dateAndTime, empty, fill, form, h, number, panel, query, sizeOf, table, variablesOf } from "./parts.js";
import { settingFields } from "./settings.js";

export function whatIf(status, address) {
  const [place, listed, summary, grid] = [h("div"), h("div"), h("div.stack"), plotGrid("large")];
  const from = h("input", { id: "from", type: "number", min: 1, value: address.get("cycle") ?? "", placeholder: "recent" });
  const variable = h("select", { "aria-label": "Variable", onchange: choose }, variablesOf(status).map(({ name }) => h("option", { value: name }, name)));
  let changes = {}, fields;

  // What was typed for one variable is kept when another is chosen.
  function collect() {
    changes = { ...changes, ...fields?.changes() };
    const lines = Object.entries(changes).map(([setting, value]) => `${setting} = ${[value].flat().map((each) => each ?? "as it was").join(", ")}`);
    fill(listed, lines.map((line) => h("p", line)));
  }
  async function choose() {
    collect();
    fields = settingFields(await ask("ui/settings" + query({ variable: variable.value })), false);
    place.replaceChildren(fields.element);
  }
  function clear() {
    [changes, fields] = [{}, null];
    choose();
  }
  async function run() {
    collect();
    if (!Object.keys(changes).length) throw new Error("Change a setting first.");
    show(await ask("ui/what-if", { changes, cycle: from.valueAsNumber || null }));
  }
  function show(answer) {
    const { timeUnit, scaled } = timeAxis(answer.time_unit, -answer.ago[0]), x = scaled(answer.ago);
    const size = ({ name }) => sizeOf(variablesOf(status).find((each) => each.name === name) ?? { scale: 1 });
    const rows = answer.variables.map((each) => h("tr", h("td.name", each.name),
      [...each.last, each.largest_difference].map((value) => cell(number(value, size(each)))), h("td.soft", h("small", each.unit))));
    fill(summary, answer.warnings.map((text) => h("p.refusal.caution.inset", text)),
      panel("Where it would have ended", `cycles ${answer.first} to ${answer.last}, from ${dateAndTime(answer.time[0])}`, h("div.capped", table(["Variable", "#As it was", "#What if", "#Largest difference", ""], rows))));
    grid.show(answer.variables.slice(0, 6), (plot, each) => draw(plot, { timeUnit, span: [x[0], 0], size: size(each), zero: "end", lines: [
      { x, y: each.actual, name: "as it was", colour: "faint", width: 3, stepped: each.kind === "mv" },
      { x, y: each.what_if, name: "what if", stepped: each.kind === "mv", times: answer.time },
    ] }));
  }
  fill(summary, panel("What would other settings have done?", "", empty(
    "The controller is run again over the recorded cycles with your settings. The plant's disturbances stay as they were, and the model supplies its response to the different moves. Nothing is changed or written.")));
  choose();
  const buttons = [h("button.end", { type: "button", onclick: clear }, "Clear"), h("button.primary", "Run")];
  return {
    content: [h("div.sidebar.wide",
      panel("Settings to try", "", h("div.inset", form([variable, place, h("div.fields", h("label", { htmlFor: "from" }, "From cycle"), from), listed], buttons, run))),
      h("div.stack", grid.element, key(["faint", "as it was"], ["solid", "what if"]), summary))],
  };
}
