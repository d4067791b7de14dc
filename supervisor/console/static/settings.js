// One variable's settings as form fields, for a change or a what-if.

import { ask, brief, given, h, query, showDialog } from "./parts.js";

const LABELS = { setpoint: "Setpoint", limits: ["Low limit", "High limit"], weight: "Weight", max_move: "Largest move", move_weight: "Move weight", cost: "Cost" };
const IN_UNITS = ["setpoint", "limits", "max_move"];

// `changes()` gives only what was edited; a limit that was not is null.
export function settingFields({ name, unit, settings }, bounded) {
  const inputs = [];
  const field = (setting, label, value, side) => {
    const { bounds } = settings[setting], suffix = IN_UNITS.includes(setting) ? unit : "", id = `field-${inputs.length}`;
    const locked = value?.tag ? `from the DCS: ${value.tag}` : bounded && !bounds && "locked";
    const input = h("input", { id, type: "number", step: "any", disabled: Boolean(locked), defaultValue: value?.tag ? "" : (value ?? "") });
    inputs.push({ setting, side, input });
    return [h("label", { htmlFor: id }, label), input, h("small", locked || (bounded ? `${brief(bounds[0])} to ${brief(bounds[1])} ${suffix}` : suffix))];
  };
  const rows = Object.keys(LABELS).filter((setting) => setting in settings).map((setting) => setting === "limits"
    ? LABELS.limits.map((label, side) => field(setting, label, settings.limits.value[side], side))
    : field(setting, LABELS[setting], settings[setting].value));
  const enabled = h("input", { id: "enabled", type: "checkbox", defaultChecked: settings.enabled.value });
  function changes() {
    const found = enabled.checked === enabled.defaultChecked ? {} : { [`${name}.enabled`]: enabled.checked };
    for (const { setting, side, input } of inputs.filter(({ input }) => input.value !== input.defaultValue)) {
      if (input.value === "") throw new Error(`${input.labels[0].textContent}: enter a number.`);
      if (given(side)) (found[`${name}.limits`] ??= [null, null])[side] = input.valueAsNumber;
      else found[`${name}.${setting}`] = input.valueAsNumber;
    }
    return found;
  }
  return { element: h("div.fields", h("label", { htmlFor: "enabled" }, "Switched on"), enabled, h("small"), rows), changes };
}

export async function changeDialog(name) {
  const fields = settingFields(await ask("ui/settings" + query({ variable: name })), true);
  const note = h("p.soft", "It applies from the next cycle, and is logged under your name. A weight is first checked for stability.");
  showDialog(name, [fields.element, note], "Apply", async () => {
    const changes = fields.changes();
    if (Object.keys(changes).length) await ask("ui/change", changes);
  });
}

export function undoDialog(setting) {
  showDialog(setting, h("p", "Return this setting to its value in the application file?"), "Return it", () => ask("ui/undo", { setting }));
}
