// Every reading of one snapshot beside its reconciled value.

import { html, liveLink, panel, replace, table } from "../dom.js";
import { figure, interval, rounded, score, signed } from "../format.js";
import { address } from "../route.js";
import { loadSubject } from "../subject.js";
import { intervalKey, intervalPlot, meterVerdict } from "./intervals.js";
import { nothingYet } from "./nothing.js";
import { subjectBar } from "./timeline.js";

export async function metersView(context) {
  const subject = await loadSubject(context);
  if (!subject) return nothingYet(context);
  const { result } = subject;
  const reconciled = (meter) => subject.variable(meter.variable);
  const place = ({ variable }) =>
    liveLink(variable, () => {
      const { kind, id } = subject.ownerOf(variable);
      return address("flowsheet", { stream: null, node: null, [kind]: id });
    });
  const columns = [
    { title: "Tag", cell: (meter) => html("b", {}, meter.tag) },
    { title: "Variable", cell: place },
    { title: "Measured", number: true, cell: (meter) => interval(meter.value, meter.sigma) },
    { title: "Reconciled", number: true, cell: (meter) => interval(meter.reconciled, reconciled(meter).sigma) },
    { title: "Unit", cell: (meter) => subject.unit(meter.variable) },
    { title: intervalKey(), cell: (meter) => intervalPlot(meter, reconciled(meter)) },
    { title: "Change", number: true, cell: (meter) => signed(rounded(meter.adjustment, meter.sigma)) },
    { title: "z", number: true, hint: "Positive when the meter reads high", cell: (meter) => score(meter.z) },
    {
      title: "Would see",
      number: true,
      hint: "The smallest bias that one snapshot would show nine times in ten",
      cell: (meter) => figure(meter.detectable_bias, 2),
    },
    { title: "", cell: (meter) => meterVerdict(meter, result) },
  ];
  const worstFirst = result.measurements.toSorted(
    (a, b) => b.suspect - a.suspect || Math.abs(b.z ?? 0) - Math.abs(a.z ?? 0),
  );
  const holder = html("div");
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter", oninput: list });
  function list() {
    const wanted = filter.value.toLowerCase();
    const rows = worstFirst.filter(({ tag, variable }) => `${tag}\n${variable}`.toLowerCase().includes(wanted));
    replace(
      holder,
      table(columns, rows, (meter) => ({ class: meter.suspect && "suspect" })),
    );
  }
  list();
  const limit = result.global_test?.z_limit;
  const hint = `Worst first, with 95% intervals.${limit ? ` A |z| above ${limit.toFixed(2)} is more than noise.` : ""}`;
  const tools = [html("span", { class: "legend" }, hint), filter];
  return [await subjectBar(context, subject), panel("Measured against reconciled", tools, holder)];
}
