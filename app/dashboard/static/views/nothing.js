// What to do next, where there is nothing to show.

import { emptyState, html, note } from "../dom.js";
import { address } from "../route.js";

export function nothingYet({ params, network }) {
  const jobs = html("a", { href: address("jobs") }, "Jobs");
  if (params.has("job"))
    return emptyState("This job has no reconciled values", note("See its state under ", jobs, "."));
  return needsHistory({ params, network }) ?? emptyState("This snapshot has no result", note("See ", jobs, "."));
}

/** Null when the network has snapshots. */
export function needsHistory({ params, network }) {
  if (network?.latest) return null;
  const jobs = html("a", { href: address("jobs") }, "Jobs");
  if (network) {
    const advice =
      "Drop a historian's file here (CSV, xlsx or JSON), or post snapshots. An import under way is listed in ";
    return emptyState(`${network.id} has no reconciled snapshot yet`, note(advice, jobs, "."));
  }
  if (params.has("network")) return emptyState(`There is no network ${params.get("network")}`);
  return emptyState(
    "No stored network yet",
    note("Drop a request here to reconcile it, or a network's definition to keep its history."),
    note(
      "Requests that were posted to the API are under ",
      jobs,
      ". For an example plant, run ",
      html("code", {}, "flowrecon demo"),
      ".",
    ),
  );
}
