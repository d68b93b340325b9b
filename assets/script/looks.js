// The theme, presentation mode and the size of the type. The server needs them for the plots too.
import { listen, recall, remember } from "./dom.js";
import { announceChange, onChange, state, update } from "./settings.js";

const THEME_KEY = "msdash-theme";
/** The size of the page's type, in pixels, at which plots are drawn with scale 1. */
const USUAL_TYPE = 14;

const root = document.documentElement;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
let looks = {};

export function currentLooks() {
  return looks;
}

/** The link's theme, or else the last one chosen here, or else the system's. */
function chosenTheme() {
  const theme = state.query.theme?.toLowerCase() ?? recall("localStorage", THEME_KEY);
  if (theme === "light" || theme === "dark") {
    return theme;
  }
  return prefersDark.matches ? "dark" : "light";
}

function applyLooks() {
  const theme = chosenTheme();
  // Setting an attribute, even to the value it has, makes the browser restyle the whole page.
  if (root.dataset.theme !== theme) {
    root.dataset.theme = theme;
  }
  root.toggleAttribute("data-present", state.query.present === "1");
  root.toggleAttribute("data-embed", state.query.embed === "1");
  root.toggleAttribute("data-tab-chosen", Boolean(state.query.tab));
  looks = { theme, scale: parseFloat(getComputedStyle(root).fontSize) / USUAL_TYPE };
}

export function switchTheme() {
  const theme = looks.theme === "dark" ? "light" : "dark";
  update({ theme });
  remember("localStorage", THEME_KEY, theme);
}

function followDisplay() {
  const isPageOpen = document.title.includes("·");
  if (isPageOpen && !root.hasAttribute("data-print")) {
    announceChange();
  }
}

applyLooks();
onChange(applyLooks);
listen("resize", followDisplay);
prefersDark.addEventListener("change", followDisplay);
