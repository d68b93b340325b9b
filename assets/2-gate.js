// One request in flight for each panel, and the latest settings win. See msdash/web/gate.py.
const AWAY = "The server cannot be reached. Your settings are kept, and the page will carry on.";
const gates = {};
const gateOf = (name) => (gates[name] ??= new Gate(name));
const say = (text) => byId("offline").textContent !== text && (byId("offline").textContent = text);
let followTimer, crowdedUntil, isHolding;

class Gate {
  constructor(name) {
    Object.assign(this, { name, number: 0, patience: 8000, reply: {} });
  }

  /** A request for more paths may be replaced at once. */
  catchUp() {
    if ((!this.isBusy || this.more) && this.wanted !== this.sent) this.send();
  }

  send(more, files) {
    Object.assign(this, { sent: this.wanted, isBusy: true, more, began: performance.now() });
    // Dash never settles a reply that is cut short. Sending again replaces that request.
    this.after((this.patience *= 1.2), () => this.settle(null));
    const request = { ...JSON.parse(this.wanted), ...this.once, more, files, n: ++this.number };
    setProps(`latest-${this.name}`, { data: { ...request, system: systemFor(request) } });
  }

  after(delay, action) {
    this.timer = clearTimeout(this.timer) ?? setTimeout(action, delay);
  }

  settle(reply) {
    const again = (files) => this.send(this.more && this.sent === this.wanted, files);
    this.isAway = reply?.n !== this.number;
    say(Object.values(gates).some((gate) => gate.isAway) ? AWAY : "");
    if (this.isAway) return this.after(1000, again);
    this.patience = 8000;
    if (reply.wantsFiles) return again(state.system?.files ?? []);
    if (reply.isCrowded && !this.more) crowdedUntil = performance.now() + 30_000;
    if (reply.busy || reply.lost) return this.after(100 + 800 * Math.random(), again);
    Object.assign(this, { reply, isBusy: false, shown: this.sent }).markStale();
    // No paths are drawn for a setting that a drag merely passes through.
    const pause = this.more || reply.opened ? 0 : 400;
    this.after(pause, () => reply.more && this.shown === this.wanted && this.send(true));
    afterwards[this.name]?.(reply, this);
    if (!isHolding || ["verdict", "controls"].includes(this.name)) this.catchUp();
  }

  markStale() {
    const panel = document.querySelector(`[data-panel=${this.name}]`);
    panel?.toggleAttribute("data-stale", this.shown !== this.wanted);
    panel?.toggleAttribute("data-empty", !this.shown);
    panel?.toggleAttribute("data-failed", Boolean(this.reply.failure));
    (byId(this.name) ?? panel)?.setAttribute("aria-busy", this.shown !== this.wanted);
  }
}

const afterwards = {
  /** The other panels wait for the verdict, and on a crowded server for a pause in the dragging. */
  verdict({ failure, faulty }, gate) {
    const isSlow = performance.now() - gate.began > 300 || performance.now() < crowdedUntil;
    const release = () => (isHolding = failure || (isSlow && gate.isBusy)) || follow();
    clearTimeout(followTimer);
    requestAnimationFrame(() => (followTimer = setTimeout(release, isSlow ? 150 : 0)));
    markFaulty(faulty);
  },
  page() {
    if (!byId("main")) return setTimeout(afterwards.page, 20);
    state.base = JSON.parse(byId("main").dataset.base ?? "{}");
    readAddress();
    document.title = byId("frame").dataset.title;
  },
};

function follow(selector = "[data-panel]") {
  for (const panel of all(selector))
    if (!panel.closest("[hidden], dialog:not([open])")) gateOf(panel.dataset.panel).catchUp();
}

function requestFor({ panel, ignores = "", subject }) {
  const { pin, ...query } = settings();
  const request = { query, pin, ...looks, subject, href: panel === "share" && origin + address() };
  for (const name of ignores.split(" ")) [request, query].forEach((part) => delete part[name]);
  if (panel === "controls") dropEchoes(request);
  if (panel === "verdict") request.uploadFault = state.fault;
  return JSON.stringify({ key: state.system?.key, ...request });
}

function refresh() {
  applyLooks();
  for (const { dataset } of all("[data-panel]"))
    Object.assign(gateOf(dataset.panel), { wanted: requestFor(dataset) }).markStale();
  follow("[data-panel=verdict], [data-panel=controls]");
  if (!gates.verdict?.isBusy && !isHolding) follow();
}

const askOnce = (id, once) => Object.assign(gateOf(id), { wanted: requestFor({}), once }).send();
callbacks.settle = (request, reply) => void (request && gateOf(triggered()).settle(reply));
callbacks.begin = () => askOnce("page", { argument: location.pathname });

// Dash gives up if its first two requests fail.
const revive = async () => (await fetch("").catch(() => {}))?.ok && location.reload();
setInterval(() => document.querySelector("._dash-error") && revive(), 3000);
