// Pan and zoom over a drawing, by mouse, touch or buttons.

import { svg } from "../dom.js";

const MOST_ZOOM = 2.5;
const MOST_FIT = 1.25;
const COMFORTABLE = 0.9;
const READABLE = 0.62;
const TOO_SMALL_FOR_NUMBERS = 0.4;
const DRAG_PIXELS = 4;

/**
 * `camera` outlives a redraw. Its `x` and `y` are the point in the middle. Its `scale` is the zoom: null for "fit",
 * and undefined until the first drawing, which fits if that is readable. `onLook` gets the visible rectangle, or null.
 */
export function viewport(drawing, size, camera, onLook, signal) {
  const element = svg("svg", { class: "flowsheet", role: "group", "aria-label": "Flowsheet" }, drawing);
  const heightToFit = `(100vw - 42px) * ${size.height / size.width}`;
  element.style.setProperty(
    "--wanted-height",
    `clamp(${size.height * READABLE * 1.1}px, ${heightToFit}, ${size.height * MOST_FIT}px)`,
  );
  const frame = () => element.getBoundingClientRect();
  const fitScale = () => Math.min(frame().width / size.width, frame().height / size.height, MOST_FIT);

  /** The camera, kept from straying off the drawing. */
  function current() {
    const scale = camera.scale ?? fitScale();
    const within = (wanted, length, pixels) => {
      const half = Math.min(pixels / scale, length) / 2;
      return Math.min(Math.max(wanted, half), length - half);
    };
    return { x: within(camera.x, size.width, frame().width), y: within(camera.y, size.height, frame().height), scale };
  }

  function look(next = {}) {
    const { width, height } = frame();
    if (!width) return;
    if (camera.scale === undefined) camera.scale = fitScale() < READABLE ? COMFORTABLE : null;
    Object.assign(camera, next);
    const { x, y, scale } = current();
    drawing.setAttribute("transform", `translate(${width / 2 - x * scale},${height / 2 - y * scale}) scale(${scale})`);
    element.classList.toggle("distant", scale < TOO_SMALL_FOR_NUMBERS);
    const [across, down] = [Math.min(width / scale, size.width), Math.min(height / scale, size.height)];
    onLook(fitScale() < READABLE ? { x: x - across / 2, y: y - down / 2, width: across, height: down } : null);
  }

  /** The point at (dx, dy) pixels from the middle stays where it is. */
  function zoom(factor, dx = 0, dy = 0) {
    const { x, y, scale } = current();
    const next = Math.min(scale * factor, MOST_ZOOM);
    if (next <= fitScale()) return look({ scale: null });
    look({ x: x + dx / scale - dx / next, y: y + dy / scale - dy / next, scale: next });
  }

  function onWheel(event) {
    if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the page
    event.preventDefault();
    const { left, top, width, height } = frame();
    const steps = Math.max(-1, Math.min(1, event.deltaY / (event.deltaMode ? 3 : 50)));
    zoom(1.3 ** -steps, event.clientX - left - width / 2, event.clientY - top - height / 2);
  }

  let grip = null;
  function onMove(event) {
    if (!grip || !event.buttons) return;
    const [dx, dy] = [event.clientX - grip.clientX, event.clientY - grip.clientY];
    if (!element.hasPointerCapture(event.pointerId) && Math.hypot(dx, dy) < DRAG_PIXELS) return;
    element.setPointerCapture(event.pointerId); // which also keeps the release from being a click on a stream
    look({ x: grip.x - dx / grip.scale, y: grip.y - dy / grip.scale });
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
    /** Brings a point into view at a readable size. */
    reveal: ({ x, y }) => look({ x, y, ...(current().scale < READABLE && { scale: COMFORTABLE }) }),
  };
}
