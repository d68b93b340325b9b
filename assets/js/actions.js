// What each button does, by its data-action.
import { applyAppearance, currentTheme, stored } from "./appearance.js";
import { all, byId, fill, toast } from "./dom.js";
import { copy, listFigures, saveFigure, saveTable } from "./exports.js";
import { latest, refresh } from "./panels.js";
import { togglePlaying } from "./player.js";
import { onChange, settings, state, update } from "./state.js";
import { chooseFiles } from "./system.js";

const isPressed = (button) => button.getAttribute("aria-pressed") === "true";

async function pin() {
  // The pin is the server's spelling of the setting, so a verdict under way is waited for.
  while (byId("verdict").hasAttribute("data-stale")) await new Promise(requestAnimationFrame);
  if (!latest.pin || byId("verdict").dataset.state === "error") return;
  update({}, { pins: [...new Set([...state.pins, latest.pin])] });
}

const ACTIONS = {
  open(id) {
    if (id === "export-dialog") listFigures();
    byId(id).showModal();
    applyAppearance();
    refresh();
  },
  close: (_, button) => button.closest("dialog").close(),
  theme() {
    const theme = currentTheme() === "dark" ? "light" : "dark";
    stored("localStorage", "msdash-theme", theme);
    update({ theme });
  },
  present: (_, button) => update({ present: isPressed(button) ? "" : "1" }),
  plane: (_, button) => update({ plot: isPressed(button) ? "" : "plane" }),
  compare: () => update({ compare: settings().compare === "schemes" ? "" : "schemes" }),
  tab(tab) {
    update({ tab });
    byId(`panel-${tab}`).parentElement.scrollIntoView({ block: "nearest" });
  },
  page: (page) => update({ page: page === "1" ? "" : page }),
  reset: (name) => update({ [name]: "" }),
  pin,
  unpin(text) {
    update({}, { pins: state.pins.filter((other) => text && other !== text) });
    byId("compare")?.focus();
  },
  "toggle-hidden"(_, button) {
    button.setAttribute("aria-pressed", !isPressed(button));
    applyAppearance();
  },
  predict(outcome, button) {
    for (const option of all(".option")) option.setAttribute("aria-pressed", option === button);
    button.parentElement.dataset.answered = "";
    fill("feedback", [outcome === "right" ? "That is right." : "Not quite. Try it with the controls."]);
    byId("explanation").open = true;
  },
  copy: (id) => copy(byId(id)).then(() => toast("Copied.")),
  figure: (id, button) => saveFigure(id, button.dataset.kind),
  export: (what, button) => saveTable(what, button.dataset.kind),
  upload: chooseFiles,
  play: togglePlaying,
};

function moveBetweenTabs(event) {
  const tabs = all("[role=tab]");
  const at = tabs.indexOf(event.target);
  const target = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
  if (at < 0 || target === undefined) return;
  event.preventDefault();
  const tab = tabs.at(target % tabs.length);
  tab.focus();
  tab.click();
}

export function startActions() {
  document.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-action]");
    if (button) ACTIONS[button.dataset.action](button.dataset.value, button);
  });
  document.addEventListener("keydown", moveBetweenTabs);
  byId("explanation")?.addEventListener("toggle", () => (byId("main").dataset.revealed = ""));
  // The preset's name stands only until something else is changed.
  onChange(() => {
    const preset = byId("select-preset");
    if (preset && window.event?.target !== preset) preset.value = "";
  });
}
