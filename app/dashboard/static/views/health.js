// Each meter's evidence pooled over time: persistent bias, drift, and when it began.

import { call, path } from "../api.js";
import { chart, toSeconds } from "../charts.js";
import { badge, html, note, panel, table } from "../dom.js";
import { NOTHING, SIGMAS_IN_95, count, figure, interval, moment, signed, withUnit } from "../format.js";
import { address, change } from "../route.js";
import { needsHistory } from "./nothing.js";
import { periodButtons, periodEnding } from "./period.js";

const TONES = { ok: "good", bias: "bad", drift: "bad" };
const isFault = ({ verdict }) => verdict === "bias" || verdict === "drift";

let newestReport = {};

/** Pooling takes a while on a large plant, so the last report is reused until the network has news. */
function loadReport(network, period) {
  const key = JSON.stringify([network, period]);
  if (newestReport.key !== key) {
    const report = call(path`networks/${network.id}/meter-health`, { query: period.query });
    newestReport = { key, report };
    report.catch(() => (newestReport = {}));
  }
  return newestReport.report;
}

/** The last week's faults that are still going on. The flowsheet is worth showing even if they cannot be had. */
export const loadFaults = (network) =>
  loadReport(network, periodEnding(network.latest)).then(
    ({ meters }) => meters.filter((meter) => isFault(meter) && meter.ongoing),
    () => [],
  );

/** What follows the meter's tag in a sentence. */
export function describeFault(fault) {
  const size = `${withUnit(interval(Math.abs(fault.bias), fault.bias_sigma), fault.unit)} too ${fault.bias > 0 ? "high" : "low"}`;
  const span = fault.ongoing ? `since ${moment(fault.since)}` : `from ${moment(fault.since)} to ${moment(fault.until)}`;
  const rate = withUnit(signed(figure(fault.drift_per_day, 2)), fault.unit);
  const sentence =
    fault.verdict === "drift"
      ? `drifted ${rate} a day ${span}, and ${fault.ongoing ? "now reads" : "then read"} ${size}.`
      : `read ${size} ${span}.`;
  const others = fault.indistinguishable_from;
  return others.length ? `${sentence} A fault in ${others.join(" or ")} would look the same.` : sentence;
}

export async function healthView(context) {
  const { params, network, signal } = context;
  const blank = needsHistory(context);
  if (blank) return blank;
  const period = periodEnding(network.latest, params);
  const { meters, snapshots } = await loadReport(network, period);
  const selected = meters.find(({ tag }) => tag === params.get("tag")) ?? meters[0];
  const columns = [
    { title: "Tag", cell: ({ tag }) => html("a", { href: address("health", { tag }) }, tag) },
    { title: "Variable", cell: ({ variable }) => variable },
    { title: "Verdict", cell: ({ verdict }) => badge(verdict, TONES[verdict]) },
    {
      title: "Bias",
      number: true,
      hint: "Reading less truth",
      cell: (meter) => signed(interval(meter.bias, meter.bias_sigma)),
    },
    { title: "", cell: ({ unit }) => unit },
    {
      title: "Would see",
      number: true,
      hint: "The smallest steady bias that this period would show",
      cell: (meter) => figure(meter.detectable_bias, 2),
    },
    { title: "Since", cell: ({ since }) => (since ? moment(since) : NOTHING) },
  ];
  const row = (meter) => ({
    class: meter === selected ? "pick selected" : "pick",
    onclick: () => change({ tag: meter.tag }),
  });
  const summary = `${count(meters.filter(isFault).length, "faulty meter")} of ${meters.length}, over ${count(snapshots, "snapshot")}`;
  return [
    html(
      "div",
      { class: "subject-bar" },
      html("h1", {}, "Meter health"),
      periodButtons(period),
      html("span", { class: "note" }, summary),
    ),
    html(
      "div",
      { class: "columns halves" },
      panel("Meters, worst first", null, table(columns, meters, row)),
      selected && (await evidence(network, period, selected, signal)),
    ),
  ];
}

async function evidence(network, period, meter, signal) {
  const rows = await call(path`networks/${network.id}/meter-health/series`, {
    query: { ...period.query, tag: meter.tag },
  });
  const x = rows.map(({ time }) => toSeconds(time));
  const noise = (sign) => rows.map(({ sigma }) => (sigma == null ? null : sign * SIGMAS_IN_95 * sigma));
  const series = [
    { label: "Noise from", values: noise(-1), style: "edge" },
    { label: "to", values: noise(1), style: "edge" },
    { label: "Apparent bias", values: rows.map(({ bias }) => bias), style: "dots", colour: "measured" },
    ...(isFault(meter)
      ? [{ label: "Fitted", values: x.map((time) => fitted(meter, time)), style: "line", colour: "bad" }]
      : []),
  ];
  const checked = rows.some(({ bias }) => bias != null);
  const element = panel(
    meter.unit ? `${meter.tag} (${meter.unit})` : meter.tag,
    html("a", { href: address("trends", { variable: meter.variable }) }, "Trend"),
    isFault(meter) && html("p", {}, `${meter.tag} ${describeFault(meter)}`),
    checked && chart({ x, series, band: [1, 0], height: 320 }, signal),
    note(
      checked
        ? "A sound meter stays in the band 19 times in 20. A faulty neighbour moves these dots too; the verdict allows for that."
        : "No other meter checks this one.",
    ),
  );
  element.classList.add("sticky");
  return element;
}

function fitted({ since, until, bias, drift_per_day: rate }, time) {
  if (time < toSeconds(since) || time > toSeconds(until)) return null;
  return bias - ((rate ?? 0) * (toSeconds(until) - time)) / 86_400;
}
