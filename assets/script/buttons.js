// What each button does. `button` in msdash/web/markup.py gives it a data-action and a data-value.
import { callbacks, noUpdate } from "./dash.js";
import { byId, listen, until } from "./dom.js";
import { gateOf } from "./gate.js";
import { switchTheme } from "./looks.js";
import { askOnce, follow } from "./panels.js";
import { playOrPause } from "./player.js";
import { zoom } from "./region.js";
import { update } from "./settings.js";

/** A short message, which stays for as long as it takes to read. */
function toast(text) {
  const place = document.querySelector("dialog[open] .dialog-status") ?? byId("toast");
  const readingTime = 2500 + 40 * text.length;
  place.textContent = text;
  setTimeout(() => place.replaceChildren(), readingTime);
}

/** Opens a tab, and scrolls to it once it has its size. */
async function revealTab(tab) {
  update({ tab });
  await until(() => !gateOf("controls").isBusy);
  byId("part-details").scrollIntoView({ block: "nearest" });
}

/** A pin is the server's spelling of the setting, so a verdict under way is waited for. */
async function pinSetting() {
  const verdict = gateOf("verdict");
  await until(() => !verdict.isBusy);
  update(verdict.reply.pinned);
}

function openDialog(id) {
  byId(id).showModal();
  follow(`#${id} [data-panel]`);
}

async function copyText(id) {
  getSelection().selectAllChildren(byId(id));
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(byId(id).textContent);
  } else {
    // The clipboard API is missing on plain HTTP, which is what a classroom server often has.
    document.execCommand("copy");
  }
  toast("Copied.");
}

/** The curve's paths go along, so that the file holds the estimate that is on the page. */
function exportFile(file) {
  const dialect = byId("select-dialect")?.value;
  askOnce("export", { argument: { file, dialect }, carry: gateOf("curve").reply.carry });
}

function toggleDrawer() {
  const handle = byId("drawer");
  handle.setAttribute("aria-expanded", handle.getAttribute("aria-expanded") !== "true");
  handle.parentElement.scrollTop = 0;
}

const ACTIONS = {
  close: () => document.querySelector("dialog[open]").close(),
  copy: copyText,
  drawer: toggleDrawer,
  export: exportFile,
  open: openDialog,
  pin: pinSetting,
  play: playOrPause,
  reveal: revealTab,
  set: (texts) => update(JSON.parse(texts)),
  skip: () => byId("main").focus(),
  theme: switchTheme,
  zoom: (factor) => zoom(Number(factor)),
};

export function addAction(name, action) {
  ACTIONS[name] = action;
}

listen("click", (event) => {
  const button = event.target.closest("[data-action]");
  if (button) {
    event.preventDefault();
    ACTIONS[button.dataset.action]?.(button.dataset.value);
  }
});

gateOf("export").onReply(({ failure }) => {
  if (failure) {
    toast(failure);
  }
});

/** The server lays a figure out for print, and Plotly turns it into the file to download. */
callbacks.saveFigure = async (job) => {
  if (!job) {
    return noUpdate();
  }
  const { figure, options, ...file } = job;
  return { content: await window.Plotly.toImage(figure, options), ...file };
};
