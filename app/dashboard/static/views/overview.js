// The first page: one snapshot's verdict, its flowsheet, and the details of what is selected.

import { call, path } from "../api.js";
import { html, replace } from "../dom.js";
import { flowsheetPanel } from "../flowsheet/panel.js";
import { address, change, remember } from "../route.js";
import { loadSubject } from "../subject.js";
import { loadFaults } from "./health.js";
import { inspector } from "./inspector.js";
import { nothingYet } from "./nothing.js";
import { periodEnding } from "./period.js";
import { subjectBar } from "./timeline.js";
import { trendPanel } from "./trends.js";
import { findings, tiles } from "./verdict.js";

const PATIENCE_MILLISECONDS = 600;

export async function overviewView(context) {
  const { params, signal, repeat } = context;
  const subject = await loadSubject(context);
  if (!subject) return nothingYet(context);
  const { result } = subject;
  if (params.has("job") && result.stop_reason == null) {
    repeat(async () => (await call(path`jobs/${params.get("job")}`, { quiet: true })).finished_at && change({}), 1000);
  }
  const following = !params.has("job") && !params.has("snapshot");
  const [bar, faults] = await Promise.all([subjectBar(context, subject), following ? faultsIfPrompt(context) : []]);

  const [details, trend] = [html("div"), html("div")];
  let shown = new AbortController();
  signal.addEventListener("abort", () => shown.abort());
  async function inspect(selection) {
    const latest = new AbortController();
    shown.abort();
    shown = latest;
    replace(details, inspector(subject, selection));
    const week = result.network && (await weekBefore(subject, selection, latest.signal));
    if (!latest.signal.aborted) replace(trend, week);
  }
  function select(selection, options) {
    const changes = { stream: null, node: null, [selection.kind]: selection.id };
    if (!flowsheet.mark(selection, options)) return change(changes);
    remember(changes);
    inspect(selection);
  }
  const selection = firstSelection(subject, params);
  const ailing = new Set(faults.map(({ tag }) => tag));
  const flowsheet = flowsheetPanel({ subject, ailing, selection, select, signal });
  flowsheet.mark(selection);
  await inspect(selection);
  const attention = findings(subject, faults, select);
  const below = result.network ? [html("div", { class: "stack" }, details, attention), trend] : [details, attention];
  return [bar, tiles(subject), flowsheet.element, html("div", { class: "columns" }, below)];
}

/** The trend that led up to this snapshot, for the selection's suspect variable, or else its first. */
function weekBefore(subject, { kind, id }, signal) {
  const variables = subject.variablesOf(kind, id);
  if (!variables.length) return null;
  const variable = variables.find((name) => subject.metersOn(name).some(({ suspect }) => suspect)) ?? variables[0];
  const { network, snapshot } = subject.result;
  const tools = html("a", { href: address("trends", { network: network.id, variable: variables }) }, "More trends");
  return trendPanel(subject, variable, { period: periodEnding(snapshot.timestamp), tools, height: 215 }, signal);
}

/** Meter health must not hold up the page: if it is slow, the page is drawn without it and again with it. */
async function faultsIfPrompt({ network, signal }) {
  const loading = loadFaults(network);
  const faults = await Promise.race([loading, new Promise((resolve) => setTimeout(resolve, PATIENCE_MILLISECONDS))]);
  if (!faults) loading.then((late) => late.length && !signal.aborted && change({}));
  return faults ?? [];
}

/** What the address names, or else the first suspect's stream, or else the first stream. */
function firstSelection(subject, params) {
  const { streams, nodes } = subject.network;
  for (const [kind, list] of [
    ["stream", streams],
    ["node", nodes],
  ]) {
    if (list.some(({ id }) => id === params.get(kind))) return { kind, id: params.get(kind) };
  }
  const suspect = subject.meters.get(subject.result.gross_errors[0]?.tags[0]);
  return suspect ? subject.ownerOf(suspect.variable) : { kind: "stream", id: streams[0].id };
}
