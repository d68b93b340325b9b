// Everything that follows from the state without asking the server.
import { showOrHide, showTexts } from "./controls.js";
import { all, byId, fill, setAttributes } from "./dom.js";
import { restyleAll } from "./figures.js";
import { fragment, link, queryString, settings, state } from "./state.js";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const CARRIED = ["theme", "present"];
let looks = null;

prefersDark.addEventListener("change", applyLooks);

/** Storage can be forbidden, as it is in some frames. */
export function stored(storage, key, value) {
  try {
    if (value !== undefined) window[storage].setItem(key, value);
    return window[storage].getItem(key);
  } catch {
    return null;
  }
}

export function currentTheme() {
  const chosen = state.query.theme?.toLowerCase() ?? stored("localStorage", "msdash-theme");
  return ["light", "dark"].includes(chosen) ? chosen : prefersDark.matches ? "dark" : "light";
}

const isOn = (name) => (state.query[name] === "1" ? "" : null);

/** Theme and size, which can be set before the page is filled in. */
export function applyLooks() {
  const wanted = { "data-theme": currentTheme(), "data-present": isOn("present"), "data-embed": isOn("embed") };
  setAttributes(document.documentElement, wanted);
  if (JSON.stringify(wanted) !== looks) restyleAll();
  looks = JSON.stringify(wanted);
}

export function applyAppearance() {
  applyLooks();
  setAttributes(byId("present"), { "aria-pressed": isOn("present") !== null });
  setAttributes(byId("compare"), { "aria-pressed": settings().compare === "schemes" });
  setAttributes(byId("unpin"), { hidden: state.pins.length ? null : "" });
  showTexts();
  showOrHide();
  showTab();
  showLinks();
}

function showTab() {
  const tabs = all("[role=tab]");
  const asked = tabs.find((tab) => tab.dataset.value === state.query.tab?.toLowerCase());
  setAttributes(byId("main"), { "data-tab": tabs[0]?.closest("[hidden]") ? "none" : (asked?.dataset.value ?? null) });
  for (const tab of tabs) {
    const isCurrent = tab === (asked ?? tabs[0]);
    setAttributes(tab, { "aria-selected": isCurrent, tabindex: isCurrent ? 0 : -1 });
    byId(`panel-${tab.dataset.value}`).classList.toggle("current", isCurrent);
  }
}

function showLinks() {
  for (const anchor of all("a[href^='/']:not(#to-explorer)")) {
    const target = new URL((anchor.dataset.plain ??= anchor.getAttribute("href")), location);
    const carried = CARRIED.filter((name) => name in state.query).map((name) => [name, state.query[name]]);
    const extra = queryString(Object.fromEntries(carried), []).replace("?", target.search ? "&" : "?");
    setAttributes(anchor, { href: target.pathname + target.search + extra });
  }
  const explorer = `${byId("frame").dataset.root}/${queryString(settings(), state.pins)}`;
  setAttributes(byId("to-explorer"), { href: explorer });
  if (!byId("share-dialog")?.open) return;
  const hidden = all("[data-action=toggle-hidden][aria-pressed=true]").map((button) => button.dataset.value);
  const source = link({ embed: "1", ...(hidden.length && { hide: hidden.join(",") }) }).replaceAll("&", "&amp;");
  const tooLarge = "These matrices are too large for a link. Use “Save as JSON”, and send the file.";
  const isTooLarge = fragment() === "#stored";
  fill("share-link", [isTooLarge ? tooLarge : link()]);
  fill("share-embed", [isTooLarge ? tooLarge : `<iframe src="${source}" title="msdash" width="1200" height="680"></iframe>`]);
}
