// Sliders, boxes and choices: from the user to the state, and back.
import { all, byId, setAttributes, setProps, whenPresent } from "./dom.js";
import { settings, state, update } from "./state.js";

const controlOf = (name) => document.querySelector(`[data-control="${name}"]`);
const textOf = (name) => settings()[name] ?? controlOf(name).dataset.default;
/** By name: the text that each box was last given, and the text that each slider stands for. */
const boxes = {};
const sliderTexts = {};
/** Positions that this script has given a slider, whose arrival is no move of the user's. */
const placed = {};
let unused = [];

export const isUnused = (name) => unused.includes(name);

export function rounded(value) {
  const short = Number(value.toPrecision(3));
  return short < 1e-4 || short >= 1e6 ? short.toExponential().replace("e+", "e") : String(short);
}

/** Follows the thumb itself, which is sooner than a Dash callback would hear of it. */
function watchSlider(control) {
  const name = control.dataset.control;
  placed[name] = [];
  const moved = (records) => {
    const { target, oldValue } = records.at(-1);
    const position = Number(target.getAttribute("aria-valuenow"));
    if (oldValue === null || Number(oldValue) === position) return;
    if (placed[name].includes(position)) {
      placed[name].splice(0, placed[name].lastIndexOf(position) + 1);
      return;
    }
    placed[name] = [];
    sliderTexts[name] = rounded(control.dataset.scale === "log" ? 10 ** position : position);
    update({ [name]: sliderTexts[name] }, { isDragged: true });
  };
  new MutationObserver(moved).observe(control, { subtree: true, attributeFilter: ["aria-valuenow"], attributeOldValue: true });
  // Dash loads the sliders late, and gives their thumbs no name.
  whenPresent(`#slider-${name} [role=slider]`).then(showTexts);
}

function commit(input) {
  const name = input.id.slice("input-".length);
  if (input.value === boxes[name]) return;
  boxes[name] = input.value;
  update({ [name]: input.value.trim() });
}

/** Brings the boxes in step with the state. */
export function showTexts() {
  for (const control of all(".control.input")) {
    const name = control.dataset.control;
    const text = textOf(name);
    const label = { "aria-label": control.dataset.label.replace("_", " "), "aria-valuetext": text };
    setAttributes(control.querySelector("[role=slider]"), { ...label, "aria-describedby": `help-${name}` });
    if (boxes[name] === text) continue;
    boxes[name] = text;
    byId(`input-${name}`).value = text;
  }
}

/** Places what needs the server's reading of the texts: sliders, choices, and the faulty box. */
export function showControls({ controls, decouples, pin }, faulty) {
  for (const field of all(".control input, .matrix textarea")) {
    setAttributes(field, { "aria-invalid": field.id.split("-")[1] === faulty?.replace(/^G\d+/, "G") || null });
  }
  document.querySelector("details:has([aria-invalid])")?.setAttribute("open", "");
  if (!controls) return;
  for (const [name, position] of Object.entries(controls.sliders)) {
    if (!controlOf(name) || sliderTexts[name] === textOf(name)) continue;
    sliderTexts[name] = textOf(name);
    placed[name].push(position);
    setProps(`slider-${name}`, { value: position });
  }
  for (const select of all("select[data-name]:not([data-local])")) {
    const choice = controls.choices[select.dataset.name] ?? null;
    if (select.value !== choice) select.value = choice;
  }
  unused = controls.unused;
  showOrHide();
  const isPlane = controls.choices.plot === "plane";
  setAttributes(byId("plane"), { "aria-pressed": isPlane, disabled: decouples === false ? "" : null });
  setAttributes(byId("axes"), { hidden: isPlane ? "" : null });
  setAttributes(byId("pin"), { disabled: pin ? null : "" });
}

export function showOrHide() {
  const hidden = (state.query.hide ?? "").split(",").map((name) => name.trim());
  if (state.query.present === "1" && !state.query.tab) hidden.push("details");
  for (const element of all("[data-control], [data-part]")) {
    const name = element.dataset.control ?? element.dataset.part;
    setAttributes(element, { hidden: hidden.includes(name) || isUnused(name) ? "" : null });
  }
}

function choose(select) {
  const { name } = select.dataset;
  if (name === "preset" && select.value) {
    const preset = new URLSearchParams(select.value);
    const kept = ["theme", "present", "embed", "hide"].filter((key) => key in state.query);
    const query = Object.fromEntries(kept.map((key) => [key, state.query[key]]));
    const pins = preset.getAll("pin");
    preset.delete("pin");
    return update(Object.fromEntries(preset), { query, pins });
  }
  if (select.dataset.local) return;
  const other = { x: "y", y: "x" }[name];
  const previous = settings()[name] ?? { x: "dt", y: "c_mu" }[name];
  const swap = other && byId(`select-${other}`).value === select.value ? { [other]: previous } : {};
  update({ [name]: select.value, ...swap });
}

export function startControls() {
  for (const input of all(".control input")) boxes[input.id.slice("input-".length)] = input.value;
  const inBox = (event) => event.target.matches(".control input");
  document.addEventListener("keydown", (event) => event.key === "Enter" && inBox(event) && commit(event.target));
  document.addEventListener("focusout", (event) => inBox(event) && commit(event.target));
  document.addEventListener("change", (event) => event.target.matches("select") && choose(event.target));
  all("[data-scale]").forEach(watchSlider);
}
