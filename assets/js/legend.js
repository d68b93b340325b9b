// A figure's legend as part of the page, where it wraps instead of covering the plot.
const DASHES = { solid: "none", dash: "6 4", dot: "2 2" };
const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };

function sample({ line, marker, mode }) {
  if (mode === "markers") {
    const isOpen = marker.symbol === "circle-open";
    const edge = isOpen ? marker.color : (marker.line?.color ?? "none");
    const style = `fill:${isOpen ? "none" : marker.color};stroke:${edge}`;
    return ["svg", { viewBox: "0 0 9 9", "aria-hidden": true }, ["circle", { cx: 4.5, cy: 4.5, r: 4, style }]];
  }
  const dashes = DASHES[line.dash] ?? line.dash;
  const style = `stroke:${line.color};stroke-width:${line.width};stroke-dasharray:${dashes}`;
  return ["svg", { viewBox: "0 0 26 9", "aria-hidden": true }, ["line", { x2: 26, y1: 4.5, y2: 4.5, style }]];
}

function entry(trace) {
  const parts = trace.name.split(/<\/?sub>/).map((part) => part.replace(/&\w+;/g, (entity) => ENTITIES[entity]));
  const label = ["span", {}, ...parts.map((part, index) => (index % 2 ? ["sub", {}, part] : part))];
  const pin = trace.meta?.pin;
  const remove = { "data-action": "unpin", "data-value": pin, "aria-label": `Remove the pin ${parts.join("")}` };
  return ["span", {}, sample(trace), label, ...(pin ? [["button", remove, "×"]] : [])];
}

export const legendOf = (traces) =>
  traces.filter((trace) => trace.name && trace.showlegend !== false && trace.meta?.legend !== "files").map(entry);
