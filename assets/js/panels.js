// Keeps every visible panel up to date: one request in flight for each, and the latest state wins.
import { showControls } from "./controls.js";
import { all, build, byId, fill, setAttributes, setProps } from "./dom.js";
import { draw } from "./figures.js";
import { loadProfile } from "./player.js";
import { startSampling, stopSampling } from "./sampling.js";
import { ask, isCrowded } from "./server.js";
import { settings, state } from "./state.js";

const LOOKS = ["theme", "present", "embed", "hide", "tab", "example"];
const READ_BY = { x: "region", y: "region", plot: "region", page: "eigenvalues", levels: "levels", refine: "levels" };
const RUN = ["t_end", "paths", "seed", "initial"];
const TIMELESS = ["limits", "region", "eigenvalues", "spectrum", "criteria", "levels", "mode"];
const SLOW_VERDICT = 120;
const PAUSE = 150;
const FADE_DELAY = 350; // A quick answer arrives before its panel fades, so nothing flickers.

/** What the latest verdict said besides its words. */
export const latest = {};
const panels = new Map();
let quietTimer;

/** The request for a job, without the settings that cannot change its answer. */
export function requestFor(job, argument) {
  if (argument) return { argument };
  const matters = ([name]) =>
    job === "verdict" ||
    !(LOOKS.includes(name) || (READ_BY[name] ?? job) !== job || (TIMELESS.includes(job) && RUN.includes(name)));
  const query = Object.fromEntries(Object.entries(settings()).filter(matters));
  return { query, pins: state.pins, system: state.system };
}

class Panel {
  constructor(element) {
    this.element = element;
    this.job = element.dataset.job;
    this.wanted = this.shown = null;
    this.isBusy = false;
  }

  want() {
    const wanted = JSON.stringify(requestFor(this.job, this.element.dataset.argument));
    if (wanted === this.wanted) return;
    this.wanted = wanted;
    if (this.job === "curve") {
      stopSampling();
      this.shown = null;
    }
    this.markStale();
  }

  markStale() {
    const isStale = this.shown !== this.wanted;
    setAttributes(this.element, { "data-stale": isStale ? "" : null, "aria-busy": isStale || null });
    if (isStale) {
      this.fadeTimer ??= setTimeout(() => this.element.classList.add("faded"), FADE_DELAY);
    } else {
      clearTimeout(this.fadeTimer);
      this.fadeTimer = null;
      this.element.classList.remove("faded");
    }
  }

  async catchUp() {
    if (this.isBusy || this.shown === this.wanted) return;
    this.isBusy = true;
    const [sent, began] = [this.wanted, performance.now()];
    const reply = await ask(this.job, sent, () => this.wanted === sent);
    this.isBusy = false;
    const isBlocked = this.job !== "verdict" && verdict()?.hasFailed;
    if (reply && !isBlocked) {
      this.shown = sent;
      this.show(reply, sent === this.wanted);
      this.markStale();
    }
    if (this.job !== "verdict") return mayFollow() && this.catchUp();
    this.catchUp();
    // On a slow or crowded server, the other panels wait for a pause in the dragging.
    clearTimeout(quietTimer);
    this.isHolding = performance.now() - began > SLOW_VERDICT || isCrowded();
    if (!this.isHolding) return follow();
    quietTimer = setTimeout(() => {
      this.isHolding = this.isBusy;
      follow();
    }, PAUSE);
  }

  show(reply, isCurrent) {
    this.hasFailed = Boolean(reply.error);
    if (this.job === "verdict") showVerdict(reply, isCurrent);
    else this.showFailure(reply.error?.message);
    apply(reply);
    if (reply.error) return;
    if (this.job === "curve" && isCurrent) startSampling(requestFor("sampling"), reply.data.scale);
    if (this.job === "field") loadProfile(reply.figures, reply.data.labels);
    if (this.job === "equations") typeset(reply.data.markdown);
  }

  showFailure(message) {
    this.element.querySelector(":scope > .failure")?.remove();
    setAttributes(this.element, { "data-failed": message ? "" : null });
    if (message) this.element.append(build(["span", { class: "failure" }, message]));
  }
}

const verdict = () => panels.get(byId("verdict"));

// Asking the browser what is visible would force a layout before the verdict is painted.
const isOpen = (element) => !element.closest("[hidden], dialog:not([open]), [role=tabpanel]:not(.current)");

function mayFollow() {
  const first = verdict();
  return !first || (first.shown && !first.hasFailed && !first.isHolding);
}

function follow() {
  if (!mayFollow()) return;
  for (const [element, panel] of panels) {
    if (panel.job !== "verdict" && isOpen(element)) panel.catchUp();
  }
}

export function refresh() {
  // The plots take longest to draw, so they are asked for first.
  for (const element of [...all(".plots > [data-job]"), ...all("[data-job]")]) {
    if (!panels.has(element)) panels.set(element, new Panel(element));
    panels.get(element).want();
  }
  const first = verdict();
  if (first && first.shown !== first.wanted) first.catchUp();
  else setTimeout(follow);
}

export function apply(reply) {
  for (const [id, nodes] of Object.entries(reply.html ?? {})) fill(id, nodes);
  for (const [id, values] of Object.entries(reply.attributes ?? {})) setAttributes(byId(id), values);
  for (const [id, figure] of Object.entries(reply.figures ?? {})) draw(id, figure);
}

function showVerdict({ data = {}, attributes, error }, isCurrent) {
  Object.assign(latest, data);
  if (isCurrent) showControls(data, error?.name);
  byId("verdict").parentElement.dataset.tone = error ? "error" : attributes.verdict["data-state"];
  if (!error) return;
  const reset = ["button", { "data-action": "reset", "data-value": data.resettable }, "Use the default"];
  fill("headline", ["No verdict"]);
  fill("message", data.resettable ? [error.message, reset] : [error.message]);
  for (const id of ["rho", "norm", "why", "limits"]) fill(id, []);
  setAttributes(byId("verdict"), { "data-state": "error" });
  setAttributes(byId("rho"), { "data-value": null, "data-minus-one": null });
  for (const panel of panels.values()) {
    if (panel.job === "verdict") continue;
    panel.shown = null;
    panel.markStale();
    const isBlank = !panel.element.querySelector(".trace, table");
    if (isBlank && panel.job !== "limits") panel.showFailure("Waiting for a setting that can be analysed.");
  }
}

let typesetCount = 0;

function typeset(markdown) {
  // Markdown keeps its first formulas unless it is mounted afresh, which a new key forces.
  const text = { namespace: "dash_core_components", type: "Markdown", props: { children: markdown, mathjax: true } };
  const props = { key: String(typesetCount++), children: text };
  setProps("typeset", { children: { namespace: "dash_html_components", type: "Div", props } });
}
