// From sliders and their boxes to the settings. The way back, after a link, a preset or the Back
// button, is the callback in msdash/web/panels/settings.py.
import { OWN } from "./address.js";
import { callbacks, propsOf, setProps, triggered } from "./dash.js";
import { all, byId, listen, until } from "./dom.js";
import { gateOf } from "./gate.js";
import { rounded } from "./numbers.js";
import { addToRequest, refresh } from "./panels.js";
import { settings, update } from "./settings.js";

/** Dash is told of a dragged box's text late, so that the results go first. */
const TELL_BOX_MS = 600;
/** Dash's slider drops a change that follows another at once. */
const MEND_SLIDER_MS = 100;

/**
 * By name, each slider's last drag: its `text`, its `position`, and the number of the controls'
 * reply that was then on the page. A drag that the settings have overtaken is empty.
 */
const drags = new Map();
/** The ids of the boxes that hold typing which is not yet committed. */
export const editedBoxes = new Set();

/** The sliders that the user has had a hand on, since an equation's text last changed. */
const touched = new Set();

/** For sliders that have been drawn anew. */
export function forgetDrags() {
  drags.clear();
}

export function forgetTouches() {
  touched.clear();
}

function noteTouch({ target }) {
  touched.add(target.closest?.("[data-part]")?.dataset.part);
}

/** A slider that was just dragged is right already, and a late reply must not move it back. */
function leaveOutDragged({ query }) {
  for (const [name, drag] of drags) {
    if (drag.text !== undefined && query[name] === drag.text) {
      query[name] = null;
    } else {
      drags.set(name, {});
    }
  }
}

function showInBox(name) {
  const id = `input-${name}`;
  if (byId(id) && !editedBoxes.has(id)) {
    setProps(id, { value: settings()[name] ?? byId(`part-${name}`).dataset.usual });
  }
}

/** Puts a slider right after a reply that missed a drag, or missed its undoing. */
function mendSlider(name) {
  if (!drags.has(name) || !byId(`slider-${name}`)) {
    return;
  }
  const id = name.startsWith(OWN) ? { slider: name } : `slider-${name}`;
  const { position } = drags.get(name);
  const replied = gateOf("controls").reply.props?.[`slider-${name}`] ?? {};
  setProps(id, position === undefined ? replied : { value: position });
  showInBox(name);
}

/** Dash loads its sliders late, gives their thumbs no name, and would announce the logarithm. */
async function nameSliders() {
  await until(() => !document.querySelector("[data-scale]:not(:has([role=slider]))"));
  for (const thumb of all("[role=slider]")) {
    const { part, label, usual } = thumb.closest("[data-label]").dataset;
    thumb.setAttribute("aria-label", label);
    if (part) {
      thumb.setAttribute("aria-valuetext", settings()[part] ?? usual);
    }
  }
}

/** Marks the field that the verdict's message is about, and brings it into the open. */
function markFaulty({ faulty }) {
  // All noise terms, G1, G2 and so on, share one box.
  const name = faulty?.replace(/^G\d+/, "G");
  for (const field of all(".control input, .matrix textarea")) {
    field.setAttribute("aria-invalid", field.id.replace(/^\w+-/, "") === name);
  }
  for (const details of all("details:has([aria-invalid=true])")) {
    details.open = true;
  }
}

function followReply({ props = {} }) {
  for (const name of drags.keys()) {
    if (props[`input-${name}`]) {
      setTimeout(mendSlider, MEND_SLIDER_MS, name);
    }
  }
  // The reply may have opened a tab, whose panel and sliders are there once Dash has drawn it.
  setTimeout(() => {
    refresh();
    nameSliders();
  });
}

function slide([name, position]) {
  const part = byId(`part-${name}`);
  if (!part || (part.closest("#own-controls") && !touched.has(name))) {
    return; // A new text has drawn the slider anew, at its default.
  }
  const reply = propsOf("reply-controls").data ?? {};
  const isNewReply = reply.n !== drags.get(name)?.replyNumber;
  if (isNewReply && position === reply.props?.[`slider-${name}`]?.value) {
    return; // The reply moved the slider, not the user.
  }
  const isLogarithmic = part.dataset.scale === "log";
  const text = isLogarithmic ? rounded(10 ** position) : rounded(position, 12);
  drags.set(name, { text, position, replyNumber: reply.n });
  update({ [name]: text }, { isDragged: true });
  byId(`input-${name}`).value = text;
  setTimeout(showInBox, TELL_BOX_MS, name);
  nameSliders();
}

/** On Enter, and on leaving a box. */
function commit({ target: box }) {
  if (box.matches?.(".control input") && editedBoxes.delete(box.id)) {
    update({ [box.id.replace("input-", "")]: box.value.trim() });
  }
}

callbacks.slide = () => triggered().forEach(slide);
// A press on a slider can be what applies the text, so the drag that follows counts too.
for (const type of ["pointerdown", "focusin", "keydown"]) {
  listen(type, noteTouch);
}
listen("focusout", commit);
listen("keydown", (event) => event.key === "Enter" && commit(event));
listen("input", ({ target }) => editedBoxes.add(target.id));
addToRequest("controls", leaveOutDragged);
gateOf("controls").onReply(followReply);
gateOf("verdict").onReply(markFaulty);
