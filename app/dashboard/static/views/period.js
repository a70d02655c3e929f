// The stretch of history that trends and meter health cover.

import { button, html } from "../dom.js";
import { change } from "../route.js";

const DAYS = new Map([
  ["day", 1],
  ["week", 7],
  ["month", 31],
  ["year", 366],
]);

export function periodEnding(end, params = new URLSearchParams()) {
  const name = DAYS.has(params.get("period")) ? params.get("period") : "week";
  return { name, query: { from: new Date(Date.parse(end) - DAYS.get(name) * 86_400_000).toISOString(), to: end } };
}

export function periodButtons(period) {
  const choice = (name) =>
    button(name, () => change({ period: name }), { "aria-pressed": String(name === period.name) });
  return html("div", { class: "segments", role: "group", "aria-label": "Period" }, [...DAYS.keys()].map(choice));
}
