// Pan and zoom over a drawing, by mouse, touch or buttons.

import { svg } from "../dom.js";

const MOST_ZOOM = 2.5;
const MOST_FIT = 1.25;
const TOO_SMALL_TO_READ = 0.4;
const DRAG_PIXELS = 4;

/** `camera` is {x, y, scale}, the point in the middle and the zoom, or {} for "fit". It outlives a redraw. */
export function viewport(drawing, size, camera, signal) {
  const element = svg("svg", { class: "flowsheet", role: "group", "aria-label": "Flowsheet" }, drawing);
  const frame = () => element.getBoundingClientRect();
  const fitScale = () => Math.min(frame().width / size.width, frame().height / size.height, MOST_FIT);
  const current = () => (camera.scale ? { ...camera } : { x: size.width / 2, y: size.height / 2, scale: fitScale() });

  function look(next = {}) {
    Object.assign(camera, next);
    const { x, y, scale } = current();
    const { width, height } = frame();
    drawing.setAttribute("transform", `translate(${width / 2 - x * scale},${height / 2 - y * scale}) scale(${scale})`);
    element.classList.toggle("distant", scale < TOO_SMALL_TO_READ);
  }

  /** The point at (dx, dy) pixels from the middle stays where it is. */
  function zoom(factor, dx = 0, dy = 0) {
    const { x, y, scale } = current();
    const next = Math.min(Math.max(scale * factor, fitScale()), MOST_ZOOM);
    if (next <= fitScale()) return look({ scale: null });
    look({ x: x + dx / scale - dx / next, y: y + dy / scale - dy / next, scale: next });
  }

  function onWheel(event) {
    // Over a flowsheet that is whole and readable, the wheel is left to scroll the page.
    if (!event.ctrlKey && !camera.scale && fitScale() > 0.7) return;
    event.preventDefault();
    const { left, top, width, height } = frame();
    const steps = Math.max(-1, Math.min(1, event.deltaY / (event.deltaMode ? 3 : 100)));
    zoom(1.3 ** -steps, event.clientX - left - width / 2, event.clientY - top - height / 2);
  }

  let grip = null;
  function onMove(event) {
    if (!grip || !event.buttons) return;
    const [dx, dy] = [event.clientX - grip.clientX, event.clientY - grip.clientY];
    if (!element.hasPointerCapture(event.pointerId) && Math.hypot(dx, dy) < DRAG_PIXELS) return;
    element.setPointerCapture(event.pointerId); // which also keeps the release from being a click on a stream
    look({ x: grip.x - dx / grip.scale, y: grip.y - dy / grip.scale, scale: grip.scale });
  }

  element.addEventListener("wheel", onWheel, { passive: false });
  element.addEventListener("pointerdown", ({ clientX, clientY }) => (grip = { clientX, clientY, ...current() }));
  element.addEventListener("pointermove", onMove);
  element.addEventListener("pointerup", () => (grip = null));
  const resizer = new ResizeObserver(() => look());
  resizer.observe(element);
  signal.addEventListener("abort", () => resizer.disconnect());

  return {
    element,
    zoom,
    fit: () => look({ scale: null }),
    /** Brings a box into view at a readable size, unless the whole drawing already is. */
    reveal({ x, y }) {
      if (camera.scale || fitScale() < 0.7) look({ x, y, scale: Math.max(current().scale, 0.9) });
    },
  };
}
