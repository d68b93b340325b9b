// Opening a page, and what its links carry to the next one.
import { addressOf, queryOf } from "./address.js";
import { byId, listen, until } from "./dom.js";
import { gateOf } from "./gate.js";
import { addToRequest, askOnce } from "./panels.js";
import { address, readAddress, settings, state } from "./settings.js";

const REVIVE_EVERY_MS = 3000;

export async function openPage() {
  setInterval(reviveDash, REVIVE_EVERY_MS);
  await until(() => byId("page"));
  askOnce("page", { argument: location.pathname });
}

async function startPanels() {
  await until(() => byId("main"));
  state.base = JSON.parse(byId("main").dataset.base ?? "{}");
  state.blankSystem = state.base.example ? {} : null; // A lesson may be about an example system.
  readAddress();
  document.title = byId("frame").dataset.title;
}

/** Dash gives up if either of its first two requests fails. Reload once the server answers. */
async function reviveDash() {
  if (!document.querySelector("._dash-error")) {
    return;
  }
  const response = await fetch(location.href).catch(() => null);
  if (response?.ok) {
    location.reload();
  }
}

/** A link to another page keeps the display, and one to the explorer a lesson's whole setting. */
function completeLink({ target }) {
  const link = target.closest("a[href^='/']");
  if (!link) {
    return;
  }
  const { theme, present } = state.query;
  const query =
    link.id === "to-explorer" ? settings() : { ...queryOf(link.search), theme, present };
  link.setAttribute("href", addressOf(link.pathname, query));
}

gateOf("page").onReply(startPanels);
listen("click", completeLink);
addToRequest("share", (request) => {
  request.href = location.origin + address();
});
