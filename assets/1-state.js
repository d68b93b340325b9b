// The page's settings: texts as typed, kept in the address. Only the server interprets them.
const state = { query: {}, base: {}, system: null };
const LONGEST_FRAGMENT = 6000;
let addressTimer, isInGesture, isNewStep;

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const on = (type, listener) => addEventListener(type, listener, { capture: true, passive: false });
const setProps = (id, props) => dash_clientside.set_props(id, props);
const propsOf = (id) => dash_component_api.getLayout(id).props;
const callbacks = ((window.dash_clientside ??= {}).msdash = {});
const triggered = () => dash_clientside.callback_context.triggered_id.replace(/^\w+-/, "");
const filled = (texts) => Object.entries(texts).filter(([, text]) => text?.length);
const settings = () => ({ ...state.base, ...Object.fromEntries(filled(state.query)) });

/** Storage can be forbidden, as it is in some frames, or full. */
function stored(storage, key, value) {
  try {
    if (value) window[storage].removeItem(key);
    return value ? window[storage].setItem(key, value) : window[storage].getItem(key);
  } catch {}
}

function queryOf(text) {
  const search = new URLSearchParams(text);
  return { ...Object.fromEntries(search), pin: search.getAll("pin") };
}

/** Matrices go after the #, which browsers never send to a server or its logs. */
function address(query = state.query, path = location.pathname) {
  const pairs = filled(query).flatMap(([name, texts]) => [texts].flat().map((x) => [name, x]));
  const search = String(new URLSearchParams(pairs)).replace(/%(2F|3A|3B|2C)/g, decodeURIComponent);
  const own = state.system?.files ? "stored" : `${new URLSearchParams(filled(state.system ?? {}))}`;
  const hash = own.length > LONGEST_FRAGMENT ? "stored" : own;
  return path + (search && `?${search}`) + (hash && `#${hash}`);
}

function writeAddress() {
  addressTimer = clearTimeout(addressTimer);
  history[isNewStep ? "pushState" : "replaceState"](state.system?.key, "", address());
  isNewStep = false;
}

/** A change is one step of the history, and so is a whole drag. */
function update(texts, { isDragged = false, ...parts } = {}) {
  const [goesOn, before] = [isDragged && isInGesture, address()];
  if (addressTimer && !goesOn) writeAddress();
  Object.assign(Object.assign(state, { fault: null }, parts).query, texts);
  refresh();
  if (!goesOn && address() === before && !parts.system) return;
  [isNewStep, isInGesture] = [isNewStep || !goesOn, isDragged];
  // Browsers refuse to rewrite the address at the pace of a drag.
  if (isDragged) addressTimer ??= setTimeout(writeAddress, 250);
  else writeAddress();
}

function readAddress() {
  addressTimer = isNewStep = typed = clearTimeout(addressTimer);
  state.query = queryOf(location.search);
  if (byId("setup")) loadSystem();
  refresh();
}

for (const type of ["pointerdown", "keydown"]) on(type, (event) => (isInGesture &&= event.repeat));
on("popstate", readAddress);
