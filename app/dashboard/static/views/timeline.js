// Which snapshot is shown, and a strip of its neighbours to step through.

import { call, path } from "../api.js";
import { badge, button, classes, html } from "../dom.js";
import { moment } from "../format.js";
import { address, change } from "../route.js";

const STRIP_LENGTH = 168;

export async function subjectBar({ params }, { result }) {
  if (params.has("job")) {
    const link = html("a", { href: address("jobs") }, `Job ${params.get("job")}`);
    const when = result.snapshot && html("h1", {}, moment(result.snapshot.timestamp));
    return html(
      "div",
      { class: "subject-bar" },
      when ?? html("h1", {}, "One request"),
      link,
      result.stop_reason == null && badge("still solving", "warn"),
    );
  }
  const { id, timestamp } = result.snapshot;
  const url = path`networks/${result.network.id}/snapshots`;
  const listUpTo = async (to) => {
    const { items } = await call(url, { query: { to, limit: STRIP_LENGTH } });
    return items.filter((item) => item.status).toReversed();
  };
  const until = params.get("until");
  let strip = await listUpTo(until);
  const inStrip = strip.some((item) => item.id === id);
  if (!inStrip) strip = await listUpTo(timestamp);
  const end = inStrip ? until : timestamp;
  const at = strip.findIndex((item) => item.id === id);
  const show = (item) => change({ snapshot: item.id, until: end });

  // A step off either end moves the strip by half its length.
  const halfStrip = (Date.parse(strip.at(-1)?.timestamp) - Date.parse(strip[0]?.timestamp)) / 2;
  async function step(way) {
    if (strip[at + way]) return show(strip[at + way]);
    const to = new Date(Date.parse(timestamp) + Math.max(halfStrip, 1)).toISOString();
    const wider = await listUpTo(to);
    const next = wider[wider.findIndex((item) => item.id === id) + way];
    if (next) change({ snapshot: next.id, until: to });
    else if (way > 0) change({ snapshot: null, until: null });
  }
  const cells = strip.map((item) =>
    button("", () => show(item), {
      class: classes(toneOf(item), item.id === id && "current"),
      title: [moment(item.timestamp), ...(item.suspects ?? [])].join("\n"),
      tabindex: -1,
    }),
  );
  const following = !params.has("snapshot");
  return html(
    "div",
    { class: "subject-bar" },
    html("h1", {}, moment(timestamp)),
    html(
      "div",
      { class: "segments" },
      button("‹", () => step(-1), { "aria-label": "Earlier", disabled: at === 0 && strip.length < STRIP_LENGTH }),
      button("›", () => step(1), { "aria-label": "Later", disabled: following }),
      button("Latest", () => change({ snapshot: null, until: null }), { "aria-pressed": String(following) }),
    ),
    html("span", { class: "note" }, moment(strip[0]?.timestamp)),
    html("div", { class: "strip", "aria-label": "Snapshots" }, cells),
  );
}

function toneOf({ status, passed, suspects }) {
  if (suspects?.length) return "bad";
  return status === "optimal" && passed !== false ? "good" : "warn";
}
