// Measured against reconciled, as two 95% intervals on a scale of the meter's own sigmas.

import { badge, classes, html, svg } from "../dom.js";
import { SIGMAS_IN_95 } from "../format.js";

const WIDTH = 190;
const USUAL_REACH = 6;
const EXCLUSIONS = { gross_error: ["dropped", "bad"], zero_reading: ["reads zero", "warn"], shut_in: ["shut in", ""] };

export function intervalPlot(meter, variable) {
  if (variable.value == null || !meter.sigma) return null;
  const offset = (meter.value - variable.value) / meter.sigma;
  const spread = (variable.sigma ?? 0) / meter.sigma;
  const reach = Math.max(USUAL_REACH, Math.abs(offset) + SIGMAS_IN_95, SIGMAS_IN_95 * spread);
  const x = (sigmas) => WIDTH / 2 + (sigmas / reach) * (WIDTH / 2 - 5);
  const bar = (name, centre, sigma, y) =>
    svg(
      "g",
      { class: name },
      svg("line", { x1: x(centre - SIGMAS_IN_95 * sigma), x2: x(centre + SIGMAS_IN_95 * sigma), y1: y, y2: y }),
      svg("circle", { cx: x(centre), cy: y, r: 3.2 }),
    );
  const label = `measured ${Math.abs(offset).toFixed(1)} sigma ${offset < 0 ? "below" : "above"} reconciled`;
  return svg(
    "svg",
    { class: "intervals", width: WIDTH, height: 22, role: "img", "aria-label": label },
    svg("line", { class: "axis", x1: WIDTH / 2, x2: WIDTH / 2, y1: 0, y2: 22 }),
    bar(classes("measured", meter.suspect && "suspect"), offset, 1, 6.5),
    bar("reconciled", 0, spread, 15.5),
  );
}

export const intervalKey = () =>
  html(
    "span",
    { class: "legend" },
    html("span", {}, html("i", { class: "dot measured" }), "measured"),
    html("span", {}, html("i", { class: "dot accent" }), "reconciled"),
  );

export function meterVerdict(meter, result) {
  if (meter.exclusion) return badge(...EXCLUSIONS[meter.exclusion]);
  if (meter.suspect) return badge("suspect", "bad");
  return result.global_test && meter.z == null ? badge("unchecked") : null;
}
