// Draws the server's figures in the current theme and size.
import { byId, fill, setAttributes, whenPresent } from "./dom.js";
import { legendOf } from "./legend.js";

const figures = new Map();
let colours = new Map();

function resolve(name) {
  if (!colours.has(name)) {
    colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(name).trim());
  }
  return colours.get(name);
}

function styled(figure) {
  colours.zoom ??= parseFloat(getComputedStyle(document.documentElement).fontSize) / 14;
  const scaled = ["size", "width", "l", "r", "t", "b"];
  const visit = (value, key) => {
    if (typeof value === "string") return value.startsWith("var(") ? resolve(value.slice(4, -1)) : value;
    if (typeof value === "number") return scaled.includes(key) ? value * colours.zoom : value;
    if (!value || ["x", "y", "z"].includes(key)) return value;
    if (Array.isArray(value)) return value.map((item) => visit(item));
    if (typeof value !== "object") return value;
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, visit(item, name)]));
  };
  return visit(figure);
}

export const plotOf = (id) => byId(id)?.querySelector(".js-plotly-plot");
export const figureOf = (id) => figures.get(id)?.shown;

async function render(id) {
  // Dash makes the plot and resizes it. Redrawing through Dash would take a third longer.
  const plot = plotOf(id) ?? (await whenPresent(`#${id} .js-plotly-plot:has(svg)`));
  const { shown } = figures.get(id);
  const { data, layout } = styled(shown);
  setAttributes(byId(id), { "data-movable": layout.meta ? "" : null });
  fill(`${id}-legend`, legendOf(shown.data));
  window.Plotly.react(plot, data, { ...layout, autosize: true });
}

export function draw(id, figure) {
  figures.set(id, { base: figure, shown: figure });
  render(id);
}

/** Shows the figure last drawn with more traces, which replace those of an earlier call. */
export function extend(id, traces, layout) {
  const entry = figures.get(id);
  entry.shown = { data: [...entry.base.data, ...traces], layout: { ...entry.base.layout, ...layout } };
  render(id);
}

export function restyleAll() {
  colours = new Map();
  for (const id of figures.keys()) render(id);
}
