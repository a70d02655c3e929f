// The flowsheet with its controls and its key.

import { button, html, note, panel, picker } from "../dom.js";
import { count } from "../format.js";
import { draw } from "./drawing.js";
import { layOut, neighbourhood } from "./layout.js";
import { minimap } from "./minimap.js";
import { viewport } from "./viewport.js";

// A larger plant is slow to lay out and too dense to read, so the part around the selection is drawn.
const MOST_STREAMS = 400;
const STREAMS_IN_A_PART = 60;

let kept = {};

/** Stepping through snapshots reuses the layout and keeps the zoom. */
function layoutFor(subject, selection) {
  const { network } = subject;
  const whole = network.streams.length <= MOST_STREAMS;
  const shows = ({ units, streams }) =>
    (selection.kind === "node" ? units : streams).some((entry) => (entry.node ?? entry.stream).id === selection.id);
  if (kept.network !== network || !(whole || shows(kept.layout))) {
    const stream = selection.kind === "stream" && network.streams.find(({ id }) => id === selection.id);
    const part = whole
      ? network
      : neighbourhood(network, stream ? [stream.from, stream.to] : [selection.id], STREAMS_IN_A_PART);
    if (stream && !part.streams.includes(stream)) part.streams.push(stream);
    kept = { network, layout: layOut(part, subject.quantities), camera: {} };
  }
  return kept;
}

/** Returns the panel, and `mark`, which highlights a selection and says whether it is in the drawing. */
export function flowsheetPanel({ subject, ailing, selection, select, signal }) {
  const { layout, camera } = layoutFor(subject, selection);
  const { drawing, parts } = draw(layout, subject, ailing, select);
  const partOf = ({ kind, id }) => parts.find((part) => part.kind === kind && part.id === id);
  // A selection that was made elsewhere, as by a link, is brought into view.
  if (kept.selected !== partOf(selection).box)
    Object.assign(camera, { x: partOf(selection).box.x, y: partOf(selection).box.y });
  const map = minimap(layout, parts, (point) => view.reveal(point));
  const view = viewport(drawing, layout, camera, map.show, signal);

  const { streams, nodes } = subject.network;
  const names = new Map([
    ...[...subject.meters.values()]
      .filter(({ tag, variable }) => tag !== variable)
      .map(({ tag, variable }) => [tag, () => subject.ownerOf(variable)]),
    ...nodes.map(({ id }) => [id, () => ({ kind: "node", id })]),
    ...streams.map(({ id }) => [id, () => ({ kind: "stream", id })]),
  ]);
  const tools = [
    legend(subject, ailing),
    picker("Find a stream or tag", [...names.keys()], (name) => select(names.get(name)(), { reveal: true })),
    html(
      "div",
      { class: "segments" },
      button("−", () => view.zoom(1 / 1.5), { "aria-label": "Zoom out" }),
      button("Fit", view.fit),
      button("+", () => view.zoom(1.5), { "aria-label": "Zoom in" }),
    ),
  ];
  const partial =
    layout.streams.length < streams.length &&
    note(
      `Showing ${layout.streams.length} of ${count(streams.length, "stream")}. Find another stream to see its surroundings.`,
    );

  function mark(wanted, { reveal = false } = {}) {
    const chosen = partOf(wanted);
    kept.selected = chosen?.box;
    for (const part of parts)
      for (const element of part.elements) element.classList.toggle("selected", part === chosen);
    if (chosen && reveal) view.reveal(chosen.box);
    return Boolean(chosen);
  }
  return { element: panel("Reconciled values", tools, view.element, map.element, partial), mark };
}

function legend(subject, ailing) {
  const units = subject.quantities
    .map((quantity) => [quantity, subject.unit(`.${quantity}`)])
    .filter(([, unit]) => unit);
  return html(
    "div",
    { class: "legend" },
    html(
      "span",
      {},
      units
        .slice(0, 4)
        .map(([quantity, unit]) => `${quantity} in ${unit}`)
        .join(", "),
    ),
    html("span", {}, html("i", { class: "inferred" }, "1.0"), "not measured"),
    html("span", {}, html("i", { class: "dot bad" }), "suspect now"),
    ailing.size > 0 && html("span", {}, html("i", { class: "dot warn" }), "biased over time"),
  );
}
