import { ask, chip, choice, dateAndTime, empty, fill, h, panel, query, table } from "./parts.js";

const KINDS = [["All", ""], ["Alarms", "alarm"], ["Changes", "change"], ["State", "phase"]];

const levelOf = ({ kind, text }) =>
  kind === "alarm" ? "caution" : kind === "phase" && text.startsWith("shed") ? "alarm" : kind === "cleared" ? "normal" : "notice";

export function events(_, address) {
  const list = h("div"), older = h("a.button.end", "Older ›"), wanted = Object.fromEntries(address);
  const filters = choice(KINDS, wanted.kind ?? "", (kind) => (location.hash = "#events" + query(kind ? { kind } : {})));
  return {
    content: [h("div.toolbar", filters, older), panel("Event log", "newest first; a cycle's number leads to its reasons", list)],
    async load() {
      const { events } = await ask("api/v1/events" + query({ ...wanted, limit: 200 }));
      Object.assign(older, { hidden: events.length < 200, href: "#events" + query({ ...wanted, before: events.at(-1)?.cycle }) });
      fill(list, !events.length ? empty("Nothing has happened.") : table(["Time", "#Cycle", "Kind", "What", "Who"], events.map((event) => h("tr",
        h("td.nowrap.soft", dateAndTime(event.time)), h("td.number", h("a", { href: "#reasons" + query({ cycle: event.cycle }) }, event.cycle)),
        h("td", chip(event.kind, levelOf(event))), h("td", { style: "width:70%" }, event.text), h("td", event.who)))));
    },
  };
}
