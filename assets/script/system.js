// A user's matrices. They live in this tab alone, and go with each request.
import { all, byId, listen, recall, remember, Timer } from "./dom.js";
import { addToRequest } from "./panels.js";
import { onAddressRead, state, update, writeAddress } from "./settings.js";

const STORAGE_KEY = "msdash-system";
const PAUSE_IN_TYPING_MS = 700;

/** By key, for the Back button, since the address cannot hold a large system. */
const visited = new Map();
const typingTimer = new Timer();
/** The system that was last read from the boxes. A reply must not write it back into them. */
let typedSystem;

/** The editor's boxes say which texts a system has: the box "matrix-A" holds A. */
function boxNames() {
  return all("textarea[id^='matrix-']").map(({ id }) => id.replace("matrix-", ""));
}

function rememberedSystem() {
  return JSON.parse(recall("sessionStorage", STORAGE_KEY));
}

/** Gives the texts a key, and keeps them for the Back button and for a reload. */
export function keepSystem(texts) {
  const system = { ...texts, key: Math.random() };
  remember("sessionStorage", STORAGE_KEY, JSON.stringify(system));
  visited.set(system.key, system);
  return system;
}

function systemInAddress() {
  const linked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (boxNames().some((name) => name in linked)) {
    return keepSystem(linked);
  }
  if ("stored" in linked) {
    // A system that another tab stored is missing here, and no example may stand in for it.
    return visited.get(history.state) ?? rememberedSystem() ?? { A: "" };
  }
  return state.query.example ? null : rememberedSystem();
}

function loadSystem() {
  if (!byId("setup")) {
    return;
  }
  typedSystem = undefined;
  state.blankSystem = {};
  state.system = systemInAddress();
  if (state.system) {
    state.query.example = "";
  } else {
    state.query.example ||= byId("select-example").options[0].value;
  }
  writeAddress();
}

function commitTyping() {
  typingTimer.stop();
  const texts = boxNames().map((name) => [name, byId(`matrix-${name}`).value]);
  typedSystem = keepSystem(Object.fromEntries(texts));
  update({ example: "" }, { system: typedSystem });
}

/** The blank choice is "Your own", which goes back to the last matrices of this tab. */
function chooseExample({ target: { name, value } }) {
  if (name !== "example" || !byId("setup")) {
    return;
  }
  const system = value ? null : rememberedSystem();
  if (value || system) {
    update({ example: value }, { system });
  }
}

listen("input", ({ target }) => {
  if (target.matches("textarea[id^='matrix-']")) {
    typingTimer.start(PAUSE_IN_TYPING_MS, commitTyping);
  }
});
listen("focusout", () => {
  if (typingTimer.isRunning) {
    commitTyping();
  }
});
listen("change", chooseExample);
onAddressRead(loadSystem);
addToRequest("controls", (request) => {
  if (state.system === typedSystem) {
    Object.assign(request, { isTyped: true, withoutSystem: true });
  }
});
