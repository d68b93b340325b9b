// The keys of presentation mode, with which a lecturer needs no mouse.
import { listen, shown } from "./dom.js";
import { update } from "./settings.js";

const CHOOSING = { ArrowUp: -1, ArrowDown: 1 };
/** A presenter's remote control sends the last two. */
const MOVING = ["ArrowLeft", "ArrowRight", "PageUp", "PageDown"];

let lastThumb = null;

function visibleThumbs() {
  return shown(".control [role=slider]");
}

/** The slider that last had the focus, or else the step size's, or else the first. */
function currentThumb(thumbs) {
  const usual = thumbs.find((thumb) => thumb.closest("#part-dt")) ?? thumbs[0];
  return thumbs.includes(lastThumb) ? lastThumb : usual;
}

function driveSliders(event) {
  const { key, shiftKey, target } = event;
  const thumbs = visibleThumbs();
  const thumb = currentThumb(thumbs);
  if (!thumb || target.matches("input, textarea, select, .scroll")) {
    return;
  }
  if (key in CHOOSING) {
    // The slider would take these keys for a move.
    event.stopPropagation();
    event.preventDefault();
    const step = target === thumb ? CHOOSING[key] : 0;
    thumbs.at((thumbs.indexOf(thumb) + step) % thumbs.length).focus();
  } else if (MOVING.includes(key) && !target.matches("[role=slider], [role=tab]")) {
    event.preventDefault();
    thumb.focus();
    thumb.dispatchEvent(new KeyboardEvent("keydown", { key, shiftKey, bubbles: true }));
  }
}

listen("keydown", (event) => {
  const isPresenting = document.documentElement.hasAttribute("data-present");
  const isForBrowser = event.altKey || event.ctrlKey || event.metaKey;
  if (!isPresenting || isForBrowser || document.querySelector("dialog[open]")) {
    return;
  }
  if (event.key === "Escape") {
    update({ present: "" });
  } else {
    driveSliders(event);
  }
});

listen("focusin", ({ target }) => {
  if (target.matches?.(".control [role=slider]")) {
    lastThumb = target;
  }
});
