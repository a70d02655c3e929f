// A laid-out flowsheet with one result's values on it, as SVG.

import { classes, svg } from "../dom.js";
import { figure, interval, rounded, withUnit } from "../format.js";
import { CARD, shorten } from "./layout.js";

const THINNEST = 1.25;
const THICKEST = 7;
const LONGEST_VALUE = 8;

/** `ailing` holds the tags that meter health names. Returns the drawing, and each part's element and box. */
export function draw(layout, subject, ailing, select) {
  const flowOf = ({ id }) => subject.variable(`${id}.flow`).value;
  const largest = Math.max(...layout.streams.map(({ stream }) => Math.abs(flowOf(stream) ?? 0))) || 1;
  const leaking = new Set(
    subject.result.gross_errors.flatMap((error) => error.leaks.map((name) => name.split(".")[0])),
  );
  const stateOf = (variables) => {
    const meters = variables.flatMap((name) => subject.metersOn(name));
    return meters.some(({ suspect }) => suspect) ? "suspect" : meters.some(({ tag }) => ailing.has(tag)) && "ailing";
  };
  const parts = [];
  function part(kind, id, box, state, content, pipe) {
    const element = svg(
      "g",
      {
        class: classes(kind, state),
        transform: `translate(${box.x - box.width / 2},${box.y - box.height / 2})`,
        tabindex: 0,
        role: "button",
        "aria-label": classes(kind, id, state),
        onclick: () => select({ kind, id }),
        onkeydown: (event) => event.key === "Enter" && select({ kind, id }),
      },
      state && svg("rect", { class: "halo", width: box.width, height: box.height, rx: 6 }),
      content,
      state && flag(box.width),
    );
    parts.push({ kind, id, box, state, elements: [element, pipe].filter(Boolean) });
    return element;
  }

  const pipes = layout.streams.map((entry) => entry.path && drawPipe(entry, flowOf(entry.stream), largest));
  const units = layout.units.map((unit) => {
    const { id } = unit.node;
    const state = leaking.has(id) ? "suspect" : hasVariables(unit.node) && stateOf(subject.variablesOf("node", id));
    return part("node", id, unit, state, drawUnit(unit));
  });
  const cards = layout.streams.map(({ stream, card }, position) => {
    const variables = subject.variablesOf("stream", stream.id);
    return part(
      "stream",
      stream.id,
      card,
      stateOf(variables),
      drawCard(stream, card, subject, stateOf),
      pipes[position],
    );
  });
  return { drawing: svg("g", {}, pipes, units, cards), parts };
}

const hasVariables = (node) =>
  ["tank", "exchanger"].includes(node.kind) || node.transfers?.length || node.reactions?.length;

const flag = (x) =>
  svg("g", { class: "flag", transform: `translate(${x - 1},1)` }, svg("circle", { r: 8 }), svg("text", { y: 4 }, "!"));

function drawPipe({ path, tip, direction }, flow, largest) {
  const width = THINNEST + (THICKEST - THINNEST) * Math.sqrt(Math.abs(flow ?? 0) / largest);
  const half = 3.5 + width / 2;
  return svg(
    "g",
    { class: classes("pipe", !flow && "idle") },
    svg("path", { class: "run", d: path, "stroke-width": width }),
    svg("path", { class: "arrow", d: `M${tip.x + direction * 2},${tip.y}l${-direction * 11},${-half}v${2 * half}z` }),
  );
}

function drawUnit({ node, width, height }) {
  const kind = node.kind && node.kind !== "balance" ? node.kind : node.reactions?.length ? "reactor" : null;
  const round = kind === "mixer" || kind === "splitter";
  return [
    svg("title", {}, node.id),
    svg("rect", { class: classes("box", round && "junction"), width, height, rx: round ? 12 : 4 }),
    svg("text", { class: "name", x: width / 2, y: height / 2 + (kind ? -1 : 4) }, shorten(node.id)),
    kind && svg("text", { class: "kind", x: width / 2, y: height / 2 + 12 }, kind),
  ];
}

function drawCard(stream, { width, height }, subject, stateOf) {
  const nameOf = (quantity) => `${stream.id}.${quantity}`;
  // Where not every property fits, the troubled ones do.
  const troubled = subject.quantities.filter((quantity) => stateOf([nameOf(quantity)]));
  const shown = new Set([...new Set(["flow", ...troubled, ...subject.quantities])].slice(0, CARD.mostRows));
  const rows = subject.quantities
    .filter((quantity) => shown.has(quantity))
    .map((quantity, place) => {
      const name = nameOf(quantity);
      const { value, sigma } = subject.variable(name);
      const inferred = subject.metersOn(name).every(({ excluded }) => excluded);
      const text = value == null ? "?" : rounded(value, sigma);
      const y = CARD.head + CARD.row * place + 10;
      return svg(
        "g",
        { class: classes("row", stateOf([name]), inferred && "inferred") },
        svg("text", { class: "quantity", x: CARD.padding, y }, shorten(quantity, 5)),
        svg(
          "text",
          { class: "value", x: width - CARD.padding, y },
          text.length > LONGEST_VALUE ? figure(value, 3) : text,
        ),
      );
    });
  const details = subject.quantities.map((quantity) => {
    const { value, sigma } = subject.variable(nameOf(quantity));
    return `${quantity}: ${withUnit(interval(value, sigma), subject.unit(nameOf(quantity)))}`;
  });
  return [
    svg("title", {}, [stream.id, ...details].join("\n")),
    svg("rect", { class: "box", width, height, rx: 6 }),
    svg("text", { class: "name", x: CARD.padding, y: 15 }, shorten(stream.id)),
    rows,
  ];
}
