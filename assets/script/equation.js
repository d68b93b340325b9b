// A typed equation. Its text lives in the address, after the #, and goes with each request.
// msdash/web/panels/equation_editor.py says how the text was understood.
import { addAction } from "./buttons.js";
import { forgetDrags, forgetTouches } from "./controls.js";
import { callbacks, setProps } from "./dash.js";
import { byId, listen, recall, remember, Timer } from "./dom.js";
import { gateOf } from "./gate.js";
import { addToRequest, askOnce, refresh } from "./panels.js";
import {
  announceChange,
  onAddressRead,
  onChange,
  state,
  update,
  writeAddress,
} from "./settings.js";

const STORAGE_KEY = "msdash-equation";
const PAUSE_IN_TYPING_MS = 600;
/** The settings that stay when an example or a file replaces the rest. */
const DISPLAY = ["theme", "present", "embed", "hide", "tab"];
/** The settings that have no bearing on what an example's sentence says. */
const VIEW = [...DISPLAY, "example", "pin", "compare", "x", "y", "zoom", "page", "unknown", "seed"];

const typingTimer = new Timer();
/** The server's outline of the last good text, and the digest of the controls drawn for it. */
let outline = null;
let controlsDigest = null;
let timesDrawn = 0;
/** Whether the text was changed by hand since that outline, and not by a link or an example. */
let isEdited = false;

const box = () => byId("equation-text");
const cardOf = (name) => document.querySelector(`.card[data-value="${CSS.escape(name)}"]`);

function typed(text) {
  return { equation: text, key: text };
}

function currentText() {
  return state.system?.equation ?? cardOf(state.query.example)?.dataset.text ?? "";
}

/** After the # stands `equation=` and the text, or the text alone. */
function textInAddress() {
  const fragment = location.hash.slice(1);
  const bare = `equation=${fragment.replace(/[+&]/g, encodeURIComponent)}`;
  const pairs = new URLSearchParams(fragment.startsWith("equation=") ? fragment : bare);
  return fragment ? pairs.get("equation") : null;
}

function loadEquation() {
  if (!box()) {
    return;
  }
  const { example } = state.query;
  const text = textInAddress() ?? (example ? null : recall("sessionStorage", STORAGE_KEY));
  state.blankSystem = { equation: null };
  state.system = text === null ? null : typed(text);
  state.query.example = state.system ? "" : example || byId("equation-editor").dataset.example;
  showText();
  writeAddress();
}

function showText() {
  typingTimer.stop();
  forgetTouches();
  isEdited = false;
  box().value = currentText();
}

function applyText() {
  typingTimer.stop();
  const text = box().value;
  if (text !== currentText()) {
    forgetTouches();
    isEdited = true;
    remember("sessionStorage", STORAGE_KEY, text);
    update({ example: "" }, { system: typed(text) });
  }
}

function replaceAll(settings, system) {
  const display = Object.fromEntries(DISPLAY.map((name) => [name, state.query[name]]));
  update({}, { query: { pin: [], ...settings, ...display }, system });
  showText();
}

function chooseExample(name = state.query.example) {
  byId("gallery-dialog").close();
  replaceAll({ example: name, ...JSON.parse(cardOf(name).dataset.settings) }, null);
}

/** The blank choice is "Your own", which goes back to the last text of this tab. */
function followMenu({ target: { name, value } }) {
  if (name !== "example" || !box()) {
    return;
  }
  if (value) {
    chooseExample(value);
  } else {
    replaceAll({}, typed(recall("sessionStorage", STORAGE_KEY) ?? ""));
    box().focus();
  }
}

/** An example's sentence holds at its own settings, to which a button leads back. */
function showNotice() {
  if (!box()) {
    return;
  }
  const { notice = "", settings = "{}" } = cardOf(state.query.example ?? "")?.dataset ?? {};
  const own = JSON.parse(settings);
  const names = Object.keys({ ...state.query, ...own }).filter((name) => !VIEW.includes(name));
  const isMoved = names.some((name) => (state.query[name] || undefined) !== own[name]);
  byId("example-about").hidden = !notice;
  byId("example-when").hidden = !isMoved;
  byId("example-try").hidden = !isMoved;
  if (byId("example-notice").textContent !== notice) {
    byId("example-notice").textContent = notice;
  }
}

function defineNames(names) {
  const lines = names.split(" ").map((name) => `${name} = 1`);
  box().value = [box().value.trimEnd(), ...lines].join("\n");
  applyText();
}

function locateFault(place) {
  const [line, column] = place.split(" ").map(Number);
  const lines = box().value.split("\n");
  // The server counts characters, of which some take two places in a string here.
  const before = [...(lines[line - 1] ?? "")].slice(0, column - 1).join("");
  const at = [...lines.slice(0, line - 1), before].join("\n").length;
  box().focus();
  box().setSelectionRange(at, at + 1);
}

/** An edit of a parameter's line overrides its slider, and what the text has lost is dropped. */
function dropOutdated(old) {
  const { query } = state;
  const isGone = (name) => name in old.controls && !(name in outline.controls);
  const isAxis = (name) => outline.axes.includes(name);
  for (const [name, { usual }] of Object.entries(old.controls)) {
    if (outline.controls[name]?.usual !== usual) {
      delete query[name];
    }
  }
  if ([query.x, query.y].some((name) => name && !isAxis(name))) {
    Object.assign(query, { x: "", y: "" });
  }
  const namesIn = (text) => text.split(";").map((part) => part.split(":")[0]);
  query.zoom = query.zoom && namesIn(query.zoom).every(isAxis) ? query.zoom : "";
  query.pin = query.pin.filter((pin) => !namesIn(pin).some(isGone));
  writeAddress();
  announceChange();
}

function followOutline(reply) {
  const editor = gateOf("editor");
  box().setAttribute("aria-invalid", Boolean(reply.place));
  if (!reply.outline) {
    return;
  }
  const old = outline;
  outline = reply.outline;
  if (reply.digests[1] !== controlsDigest) {
    controlsDigest = reply.digests[1];
    timesDrawn += 1;
    forgetDrags();
  }
  if (isEdited && old) {
    isEdited = editor.shown !== editor.wanted;
    dropOutdated(old);
  }
  refresh();
}

function useFile({ system, settings }) {
  if (!system) {
    return;
  }
  const kept = Object.entries(state.query).filter(([name]) => name in { scheme: 1, dt: 1 });
  remember("sessionStorage", STORAGE_KEY, system.equation);
  replaceAll(settings ?? Object.fromEntries(kept), typed(system.equation));
}

callbacks.openEquation = (contents) => {
  if (contents) {
    askOnce("file", { argument: { files: [["", contents]] } });
    // Emptied, so that choosing the same file again counts as a change.
    setProps("files-equation", { contents: null });
  }
};

listen("input", ({ target }) => {
  if (target === box()) {
    typingTimer.start(PAUSE_IN_TYPING_MS, applyText);
  }
});
listen("keydown", (event) => {
  if (event.target === box() && event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    applyText();
  }
});
listen("focusout", () => {
  if (typingTimer.isRunning) {
    applyText();
  }
});
listen("change", followMenu);
onAddressRead(loadEquation);
onChange(showNotice);
addAction("define", defineNames);
addAction("example", chooseExample);
addAction("locate", locateFault);
gateOf("editor").onReply(followOutline);
gateOf("file").onReply(useFile);
addToRequest("editor", (request) => {
  request.query = { example: request.query.example };
});
addToRequest("controls", (request) => {
  if (box()) {
    Object.assign(request, { key: null, withoutSystem: true, outline, timesDrawn });
  }
});
