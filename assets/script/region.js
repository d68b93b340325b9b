// Dragging the point in the stability region, and zooming around it.
import { OWN } from "./address.js";
import { propsOf } from "./dash.js";
import { byId, listen } from "./dom.js";
import { rounded } from "./numbers.js";
import { update } from "./settings.js";

/** The point stays this share of an axis inside the frame, so that the range does not widen. */
const EDGE = 0.002;
const LEAST_HALF_RANGE = 1e-4;

/** While a pointer is down in the region: the plot's box and its axes at that moment. */
let drag = null;

/** An axis as it is drawn: `low`, `high` and `at` are logarithms if the axis is logarithmic. */
function drawnAxis(name, { type, range: [low, high] }, value) {
  const isLogarithmic = type === "log";
  const size = isLogarithmic ? 1 : Math.max(Math.abs(low), Math.abs(high));
  const digits = Math.max(
    3,
    Math.ceil((isLogarithmic ? 3 : 2.5) + Math.log10(size / (high - low))),
  );
  return {
    name,
    low,
    high,
    at: isLogarithmic ? Math.log10(value) : value,
    textAt: (place) => rounded(isLogarithmic ? 10 ** place : place, digits),
  };
}

/** The horizontal and the vertical axis, or none if the plot is not over two parameters. */
function regionAxes() {
  const { meta, xaxis, yaxis } = propsOf("region-plot").figure.layout;
  if (!meta) {
    return [];
  }
  return [drawnAxis(meta.x, xaxis, meta.at[0]), drawnAxis(meta.y, yaxis, meta.at[1])];
}

/** A factor below 1 zooms in. */
export function zoom(factor, isDragged = false) {
  const ranges = regionAxes().map(({ name, low, high, at, textAt }) => {
    const half = Math.max(((high - low) * factor) / 2, LEAST_HALF_RANGE);
    return `${name}:${textAt(at - half)}:${textAt(at + half)}`;
  });
  update({ zoom: ranges.join(";") }, { isDragged });
}

function movePoint({ clientX, clientY }) {
  const { box, axes } = drag;
  const shares = [(clientX - box.left) / box.width, (box.bottom - clientY) / box.height];
  const texts = {};
  for (const [index, { name, low, high, textAt }] of axes.entries()) {
    const share = Math.min(Math.max(shares[index], EDGE), 1 - EDGE);
    const text = textAt(low + share * (high - low));
    // An equation's own parameter wins a clash of names.
    const key = byId(`part-${OWN}${name}`) ? OWN + name : name;
    texts[key] = key === "n_h" ? String(Math.round(text)) : text;
  }
  update(texts, { isDragged: true });
}

/** A finger that moves is scrolling the page, so only its tap counts. */
function isFinger(event) {
  return event.pointerType === "touch";
}

listen("pointerdown", (event) => {
  if (event.button !== 0 || !event.target.matches("#region-plot .nsewdrag")) {
    return;
  }
  drag = { box: event.target.getBoundingClientRect(), axes: regionAxes() };
  if (!isFinger(event)) {
    movePoint(event);
  }
});

listen("pointermove", (event) => {
  if (drag && !isFinger(event)) {
    movePoint(event);
  }
});

listen("pointerup", (event) => {
  if (drag && isFinger(event)) {
    movePoint(event);
  }
  drag = null;
});

listen("pointercancel", () => {
  drag = null;
});

listen("wheel", (event) => {
  if (event.ctrlKey && event.target.closest("#region-plot")) {
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.4 : 0.7, true);
  }
});
