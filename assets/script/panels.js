// Which panel asks for its callback, and when: the verdict first, and then those that are in view.
import { all, Timer } from "./dom.js";
import { gateOf, isServerCrowded } from "./gate.js";
import { currentLooks } from "./looks.js";
import { onChange, settings, state } from "./settings.js";

/** These ask at every change. The others wait for the verdict. */
const FIRST = ["verdict", "controls", "editor"];
const SLOW_VERDICT_MS = 300;
const PAUSE_IN_DRAG_MS = 150;

const additions = [];
const followed = new Set();
const releaseTimer = new Timer();
/** After bad input, and during a drag on a slow server, the other panels do not ask. */
let isHolding = false;

/** `add` is given each request of this panel, and puts in what only this panel needs. */
export function addToRequest(name, add) {
  additions.push({ name, add });
}

/** From a panel's data attributes. What it ignores is left out, so that it does not ask in vain. */
function requestFor({ panel, ignores = "", subject }) {
  const { pin, ...query } = settings();
  const request = { key: state.system?.key, query, pin, subject, ...currentLooks() };
  for (const name of ignores.split(" ")) {
    delete request[name];
    delete query[name];
  }
  for (const { name, add } of additions) {
    if (name === panel) {
      add(request);
    }
  }
  return request;
}

/** The gate of a panel, which asks again after a reply if the settings have moved on. */
function followingGate(name) {
  const gate = gateOf(name);
  if (!followed.has(name)) {
    followed.add(name);
    gate.onReply(() => {
      if (!isHolding || FIRST.includes(name)) {
        gate.catchUp();
      }
    });
  }
  return gate;
}

/** Lets the panels that match the selector catch up, except those out of view. */
export function follow(selector = "[data-panel]") {
  for (const panel of all(selector)) {
    if (!panel.closest("[hidden], dialog:not([open])")) {
      gateOf(panel.dataset.panel).catchUp();
    }
  }
}

export function refresh() {
  for (const { dataset } of all("[data-panel]")) {
    followingGate(dataset.panel).want(requestFor(dataset));
  }
  follow(FIRST.map((name) => `[data-panel="${name}"]`).join());
  if (!gateOf("verdict").isBusy && !isHolding) {
    follow();
  }
}

/** One request for a callback that follows no setting, such as an upload or an export. */
export function askOnce(name, extra) {
  const gate = gateOf(name);
  gate.want(requestFor({}));
  gate.extra = extra;
  gate.send();
}

function releaseOthers({ failure }) {
  const verdict = gateOf("verdict");
  const isSlow = performance.now() - verdict.sentAt > SLOW_VERDICT_MS || isServerCrowded();
  const release = () => {
    isHolding = Boolean(failure) || (isSlow && verdict.isBusy);
    if (!isHolding) {
      follow();
    }
  };
  isHolding ||= Boolean(failure);
  releaseTimer.stop();
  // A timeout from within a frame runs once that frame, with the verdict in it, is painted.
  requestAnimationFrame(() => releaseTimer.start(isSlow ? PAUSE_IN_DRAG_MS : 0, release));
}

gateOf("verdict").onReply(releaseOthers);
onChange(refresh);
