// The first page: one snapshot's verdict, its flowsheet, and the details of what is selected.

import { call, path } from "../api.js";
import { html, replace } from "../dom.js";
import { flowsheetPanel } from "../flowsheet/panel.js";
import { change, remember } from "../route.js";
import { loadSubject } from "../subject.js";
import { loadFaults } from "./health.js";
import { inspector } from "./inspector.js";
import { nothingYet } from "./nothing.js";
import { subjectBar } from "./timeline.js";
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

  const details = html("div");
  function select(selection, options) {
    const changes = { stream: null, node: null, [selection.kind]: selection.id };
    if (!flowsheet.mark(selection, options)) return change(changes);
    remember(changes);
    replace(details, inspector(subject, selection));
  }
  const selection = firstSelection(subject, params);
  const ailing = new Set(faults.map(({ tag }) => tag));
  const flowsheet = flowsheetPanel({ subject, ailing, selection, select, signal });
  flowsheet.mark(selection);
  replace(details, inspector(subject, selection));
  const below = html("div", { class: "columns" }, details, findings(subject, faults, select));
  return [bar, tiles(subject), flowsheet.element, below];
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
  for (const [kind, list] of [["stream", streams], ["node", nodes]]) {
    if (list.some(({ id }) => id === params.get(kind))) return { kind, id: params.get(kind) };
  }
  const suspect = subject.meters.get(subject.result.gross_errors[0]?.tags[0]);
  return suspect ? subject.ownerOf(suspect.variable) : { kind: "stream", id: streams[0].id };
}
