import { ask, dateAndTime, empty, fill, given, h, panel, query, sentences, signed, table } from "./parts.js";

const MARKS = { 1: "▲", 0: "●", "-1": "▼" };
const CAUSES = { settings: "Setpoint or limit change", disturbance: "Measured disturbance", prediction_error: "Prediction error", earlier: "Already under way" };

export const moveSentences = ({ moves }) =>
  moves.length ? sentences(moves.map(({ direction, text }) => ({ mark: MARKS[direction], text }))) : empty("This cycle was not computed.");

export function limitSentences({ moves, given_up, limits }) {
  if (!moves.some(({ move }) => given(move))) return empty("No MV is in use.");
  const items = [...given_up.map(({ text }) => ({ mark: "!", text, kind: "given-up" })), ...limits.map(({ text }) => ({ mark: "■", text }))];
  return items.length ? sentences(items) : empty("No limit binds, and nothing is given up.");
}

export function reasons(_, address) {
  const cycle = Number(address.get("cycle")) || null, [moves, limits, causes, when] = [h("div"), h("div"), h("div"), h("span.soft")];
  const box = h("input", { type: "number", min: 1, id: "cycle", style: "width:110px", value: cycle ?? "", onchange: () => go(box.value) });
  const go = (number) => (location.hash = number ? "#reasons" + query({ cycle: number }) : "#reasons");
  let shown = cycle, done = false;
  const toolbar = h("div.toolbar",
    h("button", { "aria-pressed": !cycle, onclick: () => go(null) }, "Live"),
    h("button", { onclick: () => go(Math.max(shown - 1, 1)) }, "‹ Earlier"),
    h("button", { disabled: !cycle, onclick: () => go(shown + 1) }, "Later ›"),
    h("label", { htmlFor: "cycle" }, "Cycle"), box, when,
    h("button.end", { onclick: () => (location.hash = "#what-if" + query({ cycle: shown })) }, "What if, from here"));
  fill(causes, empty("Working it out…"));
  return {
    content: [toolbar, h("div.halves", panel("Why it moves", "", moves), panel("What holds it back", "", limits)), panel("What caused each move", "the parts add up to the move", causes)],
    async load() {
      if (done) return;
      const answer = await ask("ui/reasons" + query(cycle ? { cycle } : {}));
      [shown, done, box.placeholder] = [answer.cycle, Boolean(cycle), answer.cycle];
      fill(when, dateAndTime(answer.time));
      fill(moves, moveSentences(answer));
      fill(limits, limitSentences(answer));
      fill(causes, causeTable(answer.causes));
    },
  };
}

function causeTable({ moves, cycles, span }) {
  if (!moves.length) return empty("No MV took part in this cycle.");
  const rows = moves.map((mv) => {
    const size = Math.max(...Object.keys(CAUSES).map((cause) => Math.abs(mv[cause])), Math.abs(mv.move), mv.negligible);
    const bar = (value) => h("div.share.signed", h("i", { style: `left:${50 + (50 * Math.min(value, 0)) / size}%;width:${(50 * Math.abs(value)) / size}%` }));
    return h("tr", h("td.name", mv.name), h("td.number.value", signed(mv.move, 10 * size)), h("td.soft", h("small", mv.unit)),
      Object.keys(CAUSES).map((cause) => h("td", h("div.with-bar", h("span.number", signed(mv[cause], 10 * size)), bar(mv[cause])))));
  });
  const note = `Each cause counts from ${cycles} cycles (${span}) back. What is older, such as a drive to save cost, is already under way.`;
  return [table(["MV", "#Move", "", ...Object.values(CAUSES)], rows), h("p.empty", { style: "padding-top:8px" }, note)];
}
