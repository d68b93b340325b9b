// Laying the page out for paper. A browser prints without waiting for a plot to resize or for the
// server, so the layout in 7-print.css is switched on here, and light copies of the plots are drawn.
import { all, byId, listen, shown } from "./dom.js";

/** What is left of the shorter paper, Letter, within the margins of 7-print.css, in pixels. */
const PAGE_HEIGHT = 950;
/** The size of a plot's type at scale 1, as in msdash/reporting/figures/plots.py. */
const PLOT_TYPE = 12;
const PLOT_SCALE_ON_PAPER = 0.85;
const MOST_CHARACTERS = 800;

const root = document.documentElement;
const printMedium = matchMedia("print");
let isInPrintJob = false;
let openedForPrint = [];

function printedCopy(tag, original) {
  const copy = document.createElement(tag);
  copy.className = "printed";
  original.after(copy);
  return copy;
}

/** A box would print only what is scrolled into view. */
function copyText(box) {
  const text = box.value.trim() || (box.matches("input") ? box.placeholder : "");
  const tooLong = `Too long to print: ${text.split("\n").length} lines.`;
  const copy = printedCopy("pre", box.closest(".dash-input-container") ?? box);
  copy.textContent = text.length > MOST_CHARACTERS ? tooLong : text;
}

function copyPlot(frame, lightForDark) {
  const plot = frame.querySelector(".js-plotly-plot");
  if (!plot?.layout?.font) {
    return;
  }
  const inLight = (key, value) =>
    typeof value === "string" ? (lightForDark[value] ?? value) : value;
  const { data, layout } = JSON.parse(
    JSON.stringify({ data: plot.data, layout: plot.layout }, inLight),
  );
  // Every length in the figure is scaled for the screen. So it is drawn large, and then shrunk.
  const factor = layout.font.size / PLOT_TYPE / PLOT_SCALE_ON_PAPER;
  const size = { width: frame.clientWidth * factor, height: frame.clientHeight * factor };
  const copy = printedCopy("div", frame.firstElementChild);
  window.Plotly.newPlot(copy, data, { ...layout, ...size, autosize: false }, { staticPlot: true });
  copy.style.zoom = 1 / factor;
}

function layOutForPaper() {
  root.toggleAttribute("data-print", true);
  openedForPrint = all(".side details:not([open])");
  for (const details of openedForPrint) {
    details.open = true;
  }
  all("main textarea, .control .dash-input-container input").forEach(copyText);
  const lightForDark = JSON.parse(byId("frame").dataset.palette);
  for (const frame of shown(".figure")) {
    copyPlot(frame, lightForDark);
  }
  const main = byId("main");
  if (main.matches(".workbench, .lesson")) {
    main.style.zoom = Math.min(1, PAGE_HEIGHT / main.offsetHeight);
  }
}

function layOutForScreen() {
  for (const copy of all(".printed")) {
    if (copy.matches(".js-plotly-plot")) {
      window.Plotly.purge(copy);
    }
    copy.remove();
  }
  for (const details of openedForPrint) {
    details.open = false;
  }
  byId("main").style.zoom = "";
  root.toggleAttribute("data-print", false);
}

function followMedium() {
  const isForPaper = isInPrintJob || printMedium.matches;
  if (!byId("main") || isForPaper === root.hasAttribute("data-print")) {
    return;
  }
  if (isForPaper) {
    layOutForPaper();
  } else {
    layOutForScreen();
  }
}

for (const type of ["beforeprint", "afterprint"]) {
  listen(type, () => {
    isInPrintJob = type === "beforeprint";
    followMedium();
  });
}
printMedium.addEventListener("change", followMedium);
