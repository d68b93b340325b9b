// Short names for the parts of the browser that every module uses.

const POLL_MS = 20;

export function byId(id) {
  return document.getElementById(id);
}

export function all(selector) {
  return [...document.querySelectorAll(selector)];
}

/** The matching elements that are on show. */
export function shown(selector) {
  const folded = "details:not([open]) > :not(summary)";
  return all(selector).filter((part) => part.getClientRects().length > 0 && !part.closest(folded));
}

/** Listens on the window, ahead of Dash and Plotly, so it also serves elements that come later. */
export function listen(type, listener) {
  window.addEventListener(type, listener, { capture: true, passive: false });
}

/** Resolves once the condition holds. Dash has no event for "this component is drawn". */
export async function until(condition) {
  while (!condition()) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

/** A timeout that runs at most once: starting it again replaces the action that was waiting. */
export class Timer {
  #handle = null;

  get isRunning() {
    return this.#handle !== null;
  }

  start(delay, action) {
    this.stop();
    this.#handle = setTimeout(() => {
      this.#handle = null;
      action();
    }, delay);
  }

  stop() {
    clearTimeout(this.#handle);
    this.#handle = null;
  }
}

/** `storage` is "localStorage" or "sessionStorage". Some frames forbid even naming them. */
export function recall(storage, key) {
  try {
    return window[storage].getItem(key);
  } catch {
    return null;
  }
}

export function remember(storage, key, text) {
  try {
    // If the new text does not fit, the old one must not be left to stand in for it.
    window[storage].removeItem(key);
    window[storage].setItem(key, text);
  } catch {
    // The storage is forbidden or full. The page works without it.
  }
}
