// The gate lets a panel have one request in flight, and the latest settings win.
// Its other half is msdash/web/gate.py; msdash/web/messages.py defines requests and replies.
import { setProps } from "./dash.js";
import { byId, Timer } from "./dom.js";
import { state } from "./settings.js";

const AWAY = "The server cannot be reached. Your settings are kept, and the page will carry on.";
const PATIENCE_MS = 8000;
const RETRY_MS = 1000;
/** Dash says that a call has ended just before it hands over the reply. */
const HANDOVER_MS = 300;
const CROWDED_MS = 30_000;
/** No paths are sampled for a setting that a drag merely passes through. */
const REST_BEFORE_MORE_MS = 400;

const gates = new Map();
let crowdedUntil = 0;

export function gateOf(name) {
  if (!gates.has(name)) {
    gates.set(name, new Gate(name));
  }
  return gates.get(name);
}

export function isServerCrowded() {
  return performance.now() < crowdedUntil;
}

function showWhetherAway() {
  const text = [...gates.values()].some((gate) => gate.isAway) ? AWAY : "";
  // A screen reader would repeat the notice if it were written again.
  if (byId("offline").textContent !== text) {
    byId("offline").textContent = text;
  }
}

/** The system's texts, as the server needs them. Files are sent only when it asks for them. */
function systemFor(request) {
  if (request.withoutSystem) {
    return null;
  }
  if (state.system) {
    return { ...state.system, key: null, files: null };
  }
  return state.blankSystem && { ...state.blankSystem, example: request.query.example ?? "" };
}

class Gate {
  /** Three requests, as JSON: for the current settings, in flight, and answered on the page. */
  wanted = null;
  sent = null;
  shown = null;
  /** What a button adds to the request. */
  extra = {};
  /** The last reply that was shown. */
  reply = {};
  isBusy = false;
  isAway = false;
  sentAt = 0;

  #number = 0;
  #isAwaiting = false;
  #isLoading = false;
  /** Whether an earlier call was under way at the last sending. Its end tells nothing. */
  #overlaps = false;
  #asksForMore = false;
  #patience = PATIENCE_MS;
  #timer = new Timer();
  #listeners = [];

  constructor(name) {
    this.name = name;
  }

  /** The listener gets each reply that is shown. */
  onReply(listener) {
    this.#listeners.push(listener);
  }

  want(request) {
    this.wanted = JSON.stringify(request);
    this.#markPanel();
  }

  /** Sends the wanted request if it is new. A request for more paths may be replaced at once. */
  catchUp() {
    const isFree = !this.isBusy || this.#asksForMore;
    if (isFree && this.wanted !== this.sent) {
      this.send();
    }
  }

  send({ more = false, files } = {}) {
    this.sent = this.wanted;
    this.sentAt = performance.now();
    this.isBusy = true;
    this.#asksForMore = more;
    this.#overlaps = this.#isAwaiting;
    this.#isAwaiting = true;
    this.#number += 1;
    // Dash never settles a reply that is cut short. Sending again replaces that request.
    this.#patience *= 1.2;
    this.#timer.start(this.#patience, () => this.#giveUp());

    const request = { ...JSON.parse(this.wanted), ...this.extra, more, files, n: this.#number };
    setProps(`latest-${this.name}`, { data: { ...request, system: systemFor(request) } });
  }

  /** A call that ends and brings no reply has failed. */
  noteLoading(isLoading) {
    if (this.#isLoading && !isLoading && this.#isAwaiting && !this.#overlaps) {
      this.#timer.start(HANDOVER_MS, () => this.#giveUp());
    }
    this.#isLoading = isLoading;
  }

  #giveUp() {
    this.#isAwaiting = false;
    this.isAway = true;
    showWhetherAway();
    this.#timer.start(RETRY_MS, () => this.#sendAgain());
  }

  receive(reply) {
    if (reply?.n !== this.#number) {
      return; // There is none yet, or it answers a request that has been replaced.
    }
    this.#isAwaiting = false;
    this.isAway = false;
    showWhetherAway();
    this.#patience = PATIENCE_MS;
    if (reply.isCrowded && !this.#asksForMore) {
      crowdedUntil = performance.now() + CROWDED_MS;
    }
    if (reply.wantsFiles) {
      this.#sendAgain(state.system?.files ?? []);
    } else if (reply.busy || reply.lost) {
      // At random, so that a whole class does not ask again at the same moment.
      this.#timer.start(100 + 800 * Math.random(), () => this.#sendAgain());
    } else {
      this.#accept(reply);
    }
  }

  #sendAgain(files) {
    this.send({ more: this.#asksForMore && this.sent === this.wanted, files });
  }

  #accept(reply) {
    this.reply = reply;
    this.shown = this.sent;
    this.isBusy = false;
    this.#markPanel();
    const rest = this.#asksForMore || reply.opened ? 0 : REST_BEFORE_MORE_MS;
    this.#timer.start(rest, () => {
      if (reply.more && this.shown === this.wanted) {
        this.send({ more: true });
      }
    });
    for (const listener of this.#listeners) {
      listener(reply);
    }
  }

  /** The style sheets fade a stale panel, and explain an empty or a failed one. */
  #markPanel() {
    const panel = document.querySelector(`[data-panel="${this.name}"]`);
    if (!panel) {
      return;
    }
    const isStale = this.shown !== this.wanted;
    panel.toggleAttribute("data-stale", isStale);
    panel.toggleAttribute("data-empty", !this.shown);
    panel.toggleAttribute("data-failed", Boolean(this.reply.failure));
    (byId(this.name) ?? panel).setAttribute("aria-busy", isStale);
  }
}
