// A click or a drag in the region plot moves the current setting there.
import { rounded } from "./controls.js";
import { byId } from "./dom.js";
import { figureOf } from "./figures.js";
import { update } from "./state.js";

function valueAt(axis, name, share) {
  const position = axis.range[0] + Math.min(Math.max(share, 0), 1) * (axis.range[1] - axis.range[0]);
  const value = axis.type === "log" ? 10 ** position : position;
  return name === "n_h" ? String(Math.round(value)) : rounded(value);
}

/** A function that moves the setting to a pointer, with the axes as they were when it went down. */
function mover(target) {
  const layout = figureOf("region-plot")?.layout;
  if (!layout?.meta || !target.matches?.("#region-plot .nsewdrag")) return null;
  const box = target.getBoundingClientRect();
  const { x, y } = layout.meta;
  return ({ clientX, clientY }) => {
    const texts = {
      [x]: valueAt(layout.xaxis, x, (clientX - box.left) / box.width),
      [y]: valueAt(layout.yaxis, y, (box.bottom - clientY) / box.height),
    };
    update(texts, { isDragged: true });
  };
}

export function startPointing() {
  if (!byId("region-plot")) return;
  let move = null;
  document.addEventListener("pointerdown", (event) => {
    move = event.button === 0 ? mover(event.target) : null;
    if (event.pointerType !== "touch") move?.(event);
  });
  // A finger that moves is scrolling the page, so only its tap counts.
  document.addEventListener("pointermove", (event) => event.pointerType !== "touch" && move?.(event));
  document.addEventListener("pointercancel", () => (move = null));
  document.addEventListener("pointerup", (event) => {
    if (event.pointerType === "touch") move?.(event);
    move = null;
  });
}
