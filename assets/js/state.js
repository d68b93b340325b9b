// The page's state: texts as typed, mirrored in the URL. Only the server interprets them.
export const state = { query: {}, pins: [], system: null, base: {} };

const listeners = [];
const LONGEST_FRAGMENT = 6000;
const URL_DELAY = 200; // Browsers refuse to rewrite the URL at the pace of a drag.
let urlTimer = null;

export function loadState(base = {}) {
  const parameters = new URLSearchParams(location.search);
  state.base = base;
  state.pins = parameters.getAll("pin");
  parameters.delete("pin");
  state.query = Object.fromEntries(parameters);
}

export const settings = () => ({ ...state.base, ...state.query });
export const onChange = (listener) => listeners.push(listener);

/** Sets texts by name, where an empty one restores the default, and other parts of the state. */
export function update(texts, { isDragged = false, ...parts } = {}) {
  Object.assign(state, parts);
  for (const [name, text] of Object.entries(texts)) {
    if (text) state.query[name] = text;
    else delete state.query[name];
  }
  for (const listener of listeners) listener();
  if (isDragged) urlTimer ??= setTimeout(writeUrl, URL_DELAY);
  else writeUrl();
}

function writeUrl() {
  clearTimeout(urlTimer);
  urlTimer = null;
  history.replaceState(null, "", link());
}

export function queryString(query, pins) {
  const readable = (text) => encodeURIComponent(text).replace(/%(2F|3A|3B|2C)/g, decodeURIComponent);
  const pairs = [...Object.entries(query), ...pins.map((pin) => ["pin", pin])];
  return pairs.length ? "?" + pairs.map((pair) => pair.map(readable).join("=")).join("&") : "";
}

/** Typed matrices go after the #, which browsers never send to a server or its logs. */
export function fragment() {
  if (!state.system || state.query.example) return "";
  const text = "#" + new URLSearchParams(Object.entries(state.system).filter(([, value]) => value));
  return text.length > LONGEST_FRAGMENT ? "#stored" : text;
}

export const link = (extra = {}) =>
  location.origin + location.pathname + queryString({ ...state.query, ...extra }, state.pins) + fragment();
