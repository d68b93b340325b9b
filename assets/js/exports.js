// Files and the clipboard.
import { all, byId, fill, toast } from "./dom.js";
import { figureOf, plotOf } from "./figures.js";
import { requestFor } from "./panels.js";
import { carriedTally } from "./sampling.js";
import { ask } from "./server.js";

function download(name, blob) {
  const anchor = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 10_000);
}

export async function copy(element) {
  try {
    await navigator.clipboard.writeText(element.textContent);
  } catch {
    // The clipboard API is missing on plain HTTP, which is what a classroom server often has.
    getSelection().selectAllChildren(element);
    document.execCommand("copy");
  }
}

export function listFigures() {
  const visible = all("[data-figure]").filter((box) => box.checkVisibility() && figureOf(box.dataset.figure));
  const rows = visible.map((box) => {
    const label = box.getAttribute("aria-label");
    const buttons = ["SVG", "PNG"].map((kind) => [
      "button",
      { "data-action": "figure", "data-value": box.dataset.figure, "data-kind": kind.toLowerCase(), "aria-label": `${label} as ${kind}` },
      kind,
    ]);
    return ["div", { class: "export-row" }, ["span", {}, label], ...buttons];
  });
  fill("export-figures", rows);
}

export async function saveFigure(id, format) {
  if (byId(id).closest("[data-stale], [data-failed]")) return toast("This figure is not up to date yet.");
  const plot = plotOf(id);
  const layout = { ...plot.layout, showlegend: true };
  const options = { format, width: 900, height: 520, scale: format === "png" ? 3 : 1, imageDataOnly: true };
  const image = await window.Plotly.toImage({ data: plot.data, layout }, options);
  const bytes = format === "png" ? Uint8Array.from(atob(image), (character) => character.charCodeAt(0)) : image;
  const type = format === "png" ? "image/png" : "image/svg+xml";
  download(`msdash-${id.replace("-plot", "")}.${format}`, new Blob([bytes], { type }));
}

export async function saveTable(what, kind) {
  const request = { ...requestFor("verdict"), what, carry: carriedTally() };
  request.kind = kind === "csv" ? byId("select-dialect").value : kind;
  const { data, error } = await ask("export", JSON.stringify(request));
  if (error) toast(error.message);
  else download(data.name, new Blob([data.text], { type: "application/octet-stream" }));
}
