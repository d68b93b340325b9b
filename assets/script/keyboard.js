// Keys that the browser does not handle by itself.
import { listen, shown } from "./dom.js";

function moveAmongTabs(event) {
  const tabs = shown("[role=tab]");
  const current = tabs.indexOf(event.target);
  const next = { ArrowRight: current + 1, ArrowLeft: current - 1, Home: 0, End: -1 }[event.key];
  if (current < 0 || next === undefined) {
    return;
  }
  event.preventDefault();
  const tab = tabs.at(next % tabs.length);
  tab.focus();
  tab.click();
}

function closeHint({ key, target }) {
  if (key === "Escape" && target.matches(".hint")) {
    target.blur();
  }
}

listen("keydown", moveAmongTabs);
listen("keydown", closeHint);
