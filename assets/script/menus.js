// From the drop-down menus to the settings, and back.
import { queryOf } from "./address.js";
import { all, byId, listen } from "./dom.js";
import { gateOf } from "./gate.js";
import { state, update } from "./settings.js";

/** The export reads the first when it is needed, and the page's editor looks after the second. */
const NOT_SETTINGS = ["dialect", "example"];
const OTHER_AXIS = { x: "y", y: "x" };

/** A preset replaces the whole setting, and keeps the display. */
function choosePreset(option) {
  const { theme, present, embed, hide } = state.query;
  const query = { ...queryOf(option.value), ...option.dataset, theme, present, embed, hide };
  update({}, { query });
}

/** Choosing the parameter that the other axis has swaps the two. */
function chooseAxis(name, value) {
  const other = OTHER_AXIS[name];
  const texts = { [name]: value };
  if (byId(`select-${other}`).value === value) {
    texts[other] = gateOf("controls").reply.choices[name];
  }
  update(texts);
}

function choose({ target }) {
  const { name, value } = target;
  if (!target.matches("select") || NOT_SETTINGS.includes(name)) {
    return;
  }
  if (name in OTHER_AXIS) {
    chooseAxis(name, value);
  } else if (name !== "preset") {
    update({ [name]: value });
  } else if (value) {
    choosePreset(target.selectedOptions[0]);
  }
}

function showChoices({ choices = {} }) {
  for (const menu of all("select")) {
    menu.value = choices[menu.name] ?? menu.value;
  }
}

listen("change", choose);
gateOf("controls").onReply(showChoices);
