// What the pages are built from. Users' text only ever goes into text nodes.

export function h(spec, attributes, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  if (attributes?.constructor !== Object) children.unshift(attributes);
  else for (const [name, value] of Object.entries(attributes)) {
    if (name in element) element[name] = value;
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(3).filter((child) => child || child === 0));
  return element;
}

// Leaves alone the nodes that have not changed, so that clicks, scrolling and selected text survive an update.
export function fill(parent, ...children) {
  const wanted = children.flat(3).filter(Boolean).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((node, at) => {
    const old = parent.childNodes[at];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (node.hasChildNodes() && old.cloneNode().isEqualNode(node.cloneNode())) fill(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

export async function ask(path, body) {
  const sent = body && { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, { ...sent, signal: AbortSignal.timeout(body ? 300_000 : 60_000) });
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? response.statusText);
  return answer;
}

export const query = (values) => "?" + new URLSearchParams(values);
export const given = (value) => value !== null && value !== undefined;
export const variablesOf = (status) => [...status.mvs, ...status.cvs, ...status.dvs];

// Four figures of `size`, so that one variable's numbers line up and do not jitter.
export function number(value, size = value) {
  if (!given(value)) return "";
  const decimals = 3 - Math.floor(Math.log10(Math.abs(size) || 1));
  const text = decimals > 9 || decimals < -6 ? value.toExponential(2) : value.toFixed(Math.max(decimals, 0));
  return (Number(text) === 0 ? text.replace("-", "") : text).replace("-", "−");
}

// A limit that is set far out of the way says nothing about the digits that matter.
export function sizeOf({ value, low, high, setpoint, scale }) {
  const size = Math.max(Math.abs(value ?? 0), Math.abs(setpoint ?? 0), scale / 10);
  return Math.max(size, ...[low, high].map((limit) => Math.abs(limit ?? 0)).filter((limit) => limit < 100 * size));
}

export const brief = (value) => (given(value) ? String(Number(value.toPrecision(4))).replace("-", "−") : "");
export const signed = (value, size) => (/[1-9]/.test(number(value, size)) && value > 0 ? "+" : "") + number(value, size);
export const percent = (share) => (given(share) ? `${(100 * share).toFixed(1)} %` : "–");
export const timeOfDay = (seconds) => new Date(1000 * seconds).toLocaleTimeString("en-GB");
export const dateAndTime = (seconds) => new Date(1000 * seconds).toLocaleString("sv-SE");

export function duration(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.round(seconds / size)} ${unit}`;
}

export const panel = (title, note, ...content) => h("section.panel", h("h2", h("span", title), h("small", note)), content);
export const empty = (text) => h("p.empty", text);
export const chip = (text, level) => h(`span.chip.${level}`, text);
export const tile = (label, value, note, level = "") => h(`div.tile.${level}`, h("small", label), h("b", value), h("small", note));
export const cell = (text) => h("td.number", text);

// A heading that starts with # stands over numbers.
export function table(headings, rows, kind = "") {
  const heads = headings.map((text) => (text.startsWith("#") ? h("th.number", text.slice(1)) : h("th", text)));
  return h(`table.${kind}`, h("thead", h("tr", heads)), h("tbody", rows));
}

export function sentences(items) {
  return h("ul.sentences", items.map(({ mark, text, kind = "" }) => h(`li.${kind}`, h("span.mark", mark), h("span", text))));
}

// Buttons of which one is pressed.
export function choice(options, chosen, choose) {
  const buttons = options.map(([text, value]) => h("button", { type: "button", "aria-pressed": value === chosen, onclick() {
    for (const button of buttons) button.setAttribute("aria-pressed", button === this);
    choose(value);
  } }, text));
  return buttons;
}

export const PERIODS = [["1 h", 1], ["8 h", 8], ["1 day", 24], ["1 week", 168]];

// A form that shows why `submit` was refused.
export function form(content, buttons, submit) {
  const refusal = h("p.refusal.caution", { hidden: true, role: "alert" });
  return h("form", { async onsubmit(event) {
    event.preventDefault();
    const button = this.querySelector(".primary");
    [button.disabled, refusal.hidden] = [true, true];
    try {
      await submit();
    } catch (error) {
      [refusal.textContent, refusal.hidden] = [error.message, false];
    }
    button.disabled = false;
  } }, content, refusal, h("div.toolbar", buttons));
}

export function showDialog(title, content, action, submit) {
  const dialog = document.querySelector("dialog");
  const buttons = [h("button.end", { type: "button", onclick: () => dialog.close() }, "Cancel"), h("button.primary", action)];
  dialog.replaceChildren(form([h("h2", title), content], buttons, () => submit().then(() => dialog.close())));
  dialog.showModal();
}
