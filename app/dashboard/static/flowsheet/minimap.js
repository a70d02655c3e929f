// The whole plant in small, with its trouble spots and a frame around the part that is on screen.

import { classes, svg } from "../dom.js";

/** `parts` are those of the drawing. `moveTo` gets the point that is pressed or dragged to. */
export function minimap(layout, parts, moveTo) {
  const frame = svg("rect", { class: "frame" });
  const shape = ({ kind, state, box: { x, y, width, height } }) =>
    svg("rect", { class: classes(`${kind}-spot`, state), x: x - width / 2, y: y - height / 2, width, height });
  function follow(event) {
    if (!event.buttons) return;
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(element.getScreenCTM().inverse());
    moveTo({ x, y });
  }
  const element = svg(
    "svg",
    {
      class: "minimap",
      viewBox: `0 0 ${layout.width} ${layout.height}`,
      "aria-hidden": "true",
      onpointerdown: follow,
      onpointermove: follow,
    },
    svg("path", { d: layout.streams.map(({ path }) => path ?? "").join("") }),
    parts.toSorted((a, b) => Boolean(a.state) - Boolean(b.state)).map(shape),
    frame,
  );
  function show(visible) {
    element.classList.toggle("whole", !visible);
    for (const [name, value] of Object.entries(visible ?? {})) frame.setAttribute(name, value);
  }
  return { element, show };
}
