// The selected stream or node: its readings beside its reconciled values, and a node's balances.

import { badge, html, note, panel, table } from "../dom.js";
import { interval, score, withUnit } from "../format.js";
import { intervalKey, intervalPlot, meterVerdict } from "./intervals.js";

const UNMEASURED = { observable: "calculated", unobservable: "not determined", fixed: "fixed" };

export function inspector(subject, { kind, id }) {
  const variables = subject.variablesOf(kind, id);
  const stream = kind === "stream" && subject.network.streams.find((entry) => entry.id === id);
  const ends = stream && html("span", { class: "legend" }, `${stream.from ?? "outside"} → ${stream.to ?? "outside"}`);
  return panel(id, ends, variables.length > 0 && values(subject, variables), !stream && balances(subject, id));
}

function values(subject, variables) {
  const rows = variables.flatMap((name) => {
    const meters = subject.metersOn(name);
    return (meters.length ? meters : [null]).map((meter) => ({ name, meter, variable: subject.variable(name) }));
  });
  const verdict = ({ meter, variable }) =>
    meter ? meterVerdict(meter, subject.result) : variable.class && badge(UNMEASURED[variable.class]);
  const columns = [
    { title: "", cell: ({ name }) => html("b", {}, name.split(".")[1]) },
    { title: "Tag", cell: ({ name, meter }) => meter?.tag !== name && meter?.tag },
    { title: "Measured", number: true, cell: ({ meter }) => interval(meter?.value, meter?.sigma) },
    { title: "Reconciled", number: true, cell: ({ variable }) => interval(variable.value, variable.sigma) },
    { title: "", cell: ({ name }) => subject.unit(name) },
    { title: intervalKey(), cell: ({ meter, variable }) => meter && intervalPlot(meter, variable) },
    { title: "z", number: true, cell: ({ meter }) => score(meter?.z) },
    { title: "", cell: verdict },
  ];
  return table(columns, rows, ({ meter }) => ({ class: meter?.suspect && "suspect" }));
}

function balances(subject, id) {
  const rows = subject.result.imbalances.filter(({ node }) => node === id);
  if (!rows.length) return note("No balance here has all its terms measured.");
  const size = (row) =>
    withUnit(interval(row.imbalance, row.sigma), row.quantity === "flow" && subject.network.flow_unit);
  const columns = [
    { title: "Balance", cell: ({ quantity, side }) => html("b", {}, side ? `${quantity}, ${side} side` : quantity) },
    { title: "In less out, as measured", number: true, cell: size },
    { title: "z", number: true, cell: ({ z }) => score(z) },
  ];
  return table(columns, rows);
}
