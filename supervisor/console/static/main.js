// The frame: follows the service, says when the data are stale, and keeps the chosen page up to date.

import { events } from "./events.js";
import { model } from "./model.js";
import { PHASES, overview } from "./overview.js";
import { ask, duration, fill, h, showDialog, timeOfDay } from "./parts.js";
import { performance } from "./performance.js";
import { reasons } from "./reasons.js";
import { trends } from "./trends.js";
import { whatIf } from "./what-if.js";

// A page is a function of (status, its part of the address, session). It returns its `content`, and optionally
// `show(status)`, which is called for each new cycle, and `load(status)`, which is also awaited before the next call.
const PAGES = { overview, trends, reasons, "what-if": whatIf, events, model, performance };
const POLL_MS = 500, SILENT_SECONDS = 5;

const element = (id) => document.getElementById(id);
const seconds = () => window.performance.now() / 1000;
let status, page, session = {}, answeredAt = seconds();

function open() {
  if (!status) return;
  const [wanted, rest] = location.hash.slice(1).split("?");
  const name = Object.hasOwn(PAGES, wanted) ? wanted : "overview";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
  page = PAGES[name](status, new URLSearchParams(rest), session);
  element("problem").hidden = true;
  document.querySelector("main").replaceChildren(...page.content);
  update(page);
}

async function update(current) {
  current.show?.(status);
  if (current.loading || !current.load) return;
  const asked = status;
  let problem = "";
  current.loading = true;
  await current.load(asked).catch((error) => (problem = error.message));
  if (current !== page) return;
  Object.assign(element("problem"), { textContent: `Part of this page is not up to date: ${problem}`, hidden: !problem });
  await new Promise((resume) => setTimeout(resume, problem ? 2000 : POLL_MS));
  current.loading = false;
  if (current === page && (problem || status.time !== asked.time)) update(current);
}

function showFrame() {
  const { text, level } = PHASES[status.phase] ?? { text: status.phase };
  element("name").textContent = status.name;
  element("name").title = status.description;
  Object.assign(element("phase"), { textContent: text, className: `phase ${level ?? ""}` });
  fill(element("clock"), `last cycle ${timeOfDay(status.time)}`);
  fill(
    element("alarms"),
    status.phase === "shed" && h("p.alarm", h("b", "SHED"), `${status.reason}. To resume, turn the permit off and on at the DCS.`),
    status.alarms.map((alarm) => h("p.caution", h("b", "ALARM"), alarm)),
  );
}

function showStaleness() {
  const silent = seconds() - answeredAt, age = status ? duration(status.age + silent) : "";
  const why =
    silent > SILENT_SECONDS ? `the service does not answer.${age && ` What you see is ${age} old.`}`
    : status?.stale ? `no cycle has run for ${age}.`
    : status && !status.measured ? "the last cycle could not read the plant."
    : "";
  document.body.classList.toggle("stale", Boolean(why));
  Object.assign(element("stale"), { textContent: `STALE DATA: ${why}`, hidden: !why });
  if (status) document.title = `${why ? "STALE" : element("phase").textContent} · ${status.name}`;
  if (why) element("phase").textContent = "unknown";
}

async function follow() {
  try {
    const before = status, wasSilent = seconds() - answeredAt > SILENT_SECONDS;
    status = await ask("api/v1/status");
    answeredAt = seconds();
    showFrame();
    if (!page || wasSilent) await showAccount();
    else if (status.time !== before.time || JSON.stringify(status.overrides) !== JSON.stringify(before.overrides)) update(page);
  } catch (error) {
    console.warn(error);
  }
  showStaleness();
  setTimeout(follow, POLL_MS);
}

async function showAccount() {
  const before = session.user;
  session = await ask("ui/session");
  const logOut = () => ask("ui/logout", {}).then(showAccount);
  element("account").replaceChildren(...(
    session.user ? [h("span", session.user), h("button", { onclick: logOut }, "Log out")]
    : session.logins ? [h("button", { onclick: logIn }, "Log in")]
    : [h("span", "read-only")]
  ));
  if (!page || session.user !== before) open();
}

function logIn() {
  const user = h("input", { id: "user", autocomplete: "username", required: true });
  const password = h("input", { id: "password", type: "password", autocomplete: "current-password", required: true });
  const fields = h("div.fields", { style: "grid-template-columns: auto 1fr" },
    h("label", { htmlFor: "user" }, "User"), user, h("label", { htmlFor: "password" }, "Password"), password);
  showDialog("Log in to make changes", fields, "Log in", async () => {
    await ask("ui/login", { user: user.value, password: password.value });
    await showAccount();
  });
}

addEventListener("hashchange", open);
setInterval(showStaleness, 1000);  // a request that hangs must not keep the page looking alive
setInterval(() => status && showAccount().catch(console.warn), 60_000);
follow();
