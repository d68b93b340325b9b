// The page's settings: texts as typed, kept in the address. Only the server interprets them.
import { addressOf, filled, queryOf } from "./address.js";
import { listen, Timer } from "./dom.js";

/** Browsers refuse to rewrite the address at the pace of a drag. */
const ADDRESS_DELAY_MS = 250;

export const state = {
  /** The settings in the address, by name. */
  query: queryOf(location.search),
  /** A lesson's own settings, which the query overrides. */
  base: {},
  /** The texts of a user's system or equation, with a `key` that tells it from earlier ones. */
  system: null,
  /** What a page's editor sends with the name of an example, while it holds no such texts. */
  blankSystem: null,
  /** Why the last upload was refused. */
  uploadFault: null,
};

export const addressTimer = new Timer();
let isInDrag = false;
let needsHistoryEntry = false;
const changeListeners = [];
const addressListeners = [];

export function settings() {
  return { ...state.base, ...Object.fromEntries(filled(state.query)) };
}

export function address() {
  return addressOf(location.pathname, state.query, state.system);
}

/** The listener runs after every change of the settings. */
export function onChange(listener) {
  changeListeners.push(listener);
}

/** The listener runs when the address has been read, and may complete the state. */
export function onAddressRead(listener) {
  addressListeners.push(listener);
}

export function announceChange() {
  for (const listener of changeListeners) {
    listener();
  }
}

export function writeAddress() {
  addressTimer.stop();
  if (needsHistoryEntry) {
    history.pushState(state.system?.key, "", address());
  } else {
    history.replaceState(state.system?.key, "", address());
  }
  needsHistoryEntry = false;
}

export function readAddress() {
  addressTimer.stop();
  needsHistoryEntry = false;
  state.query = queryOf(location.search);
  for (const listener of addressListeners) {
    listener();
  }
  announceChange();
}

/**
 * Changes the settings named in `texts`, after replacing the parts of `state` that are given.
 * A change is one entry in the browser's history, and so is a whole drag.
 */
export function update(texts, { isDragged = false, ...parts } = {}) {
  const continuesDrag = isDragged && isInDrag;
  const before = address();
  if (addressTimer.isRunning && !continuesDrag) {
    writeAddress();
  }
  Object.assign(state, { uploadFault: null }, parts);
  Object.assign(state.query, texts);
  announceChange();

  if (!continuesDrag) {
    if (address() === before && !parts.system) {
      return;
    }
    needsHistoryEntry = true;
  }
  isInDrag = isDragged;
  if (!isDragged) {
    writeAddress();
  } else if (!addressTimer.isRunning) {
    addressTimer.start(ADDRESS_DELAY_MS, writeAddress);
  }
}

/** A key that is held down continues its drag. Any other press begins a new one. */
function endDrag(event) {
  if (!event.repeat) {
    isInDrag = false;
  }
}

listen("pointerdown", endDrag);
listen("keydown", endDrag);
listen("popstate", readAddress);
