// Starts the page's script once Dash has laid out the page.
import { startActions } from "./js/actions.js";
import { applyAppearance, applyLooks } from "./js/appearance.js";
import { startControls } from "./js/controls.js";
import { all, build, byId, whenPresent } from "./js/dom.js";
import { startHints } from "./js/hints.js";
import { refresh } from "./js/panels.js";
import { startPointing } from "./js/pointing.js";
import { loadState, onChange } from "./js/state.js";
import { startSystem } from "./js/system.js";

loadState();
applyLooks();
whenPresent("#frame").then((frame) => {
  for (const element of all("[data-markup]")) {
    element.append(...JSON.parse(element.dataset.markup).map(build));
    delete element.dataset.markup;
  }
  const main = byId("main");
  document.title = frame.dataset.title;
  loadState(JSON.parse(main.dataset.base ?? "{}"));
  startSystem(main);
  startControls();
  startActions();
  startHints();
  startPointing();
  applyAppearance();
  onChange(() => {
    refresh();
    applyAppearance();
  });
  refresh();
});
