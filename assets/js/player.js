// Plays the profile of one path, frame by frame.
import { build, byId, fill } from "./dom.js";
import { draw } from "./figures.js";

const SECONDS = 10;
let film = null;
let timer = null;

const scrubber = () => byId("scrubber").firstElementChild;

function showFrame() {
  const index = scrubber().valueAsNumber;
  const { profile, shapes, labels } = film;
  draw("profile-plot", { ...profile, data: [{ ...profile.data[0], y: shapes[index] }] });
  fill("frame-label", [labels[index]]);
  scrubber().setAttribute("aria-valuetext", labels[index]);
}

function stop() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

export function loadProfile(figures, labels) {
  film = { profile: figures["profile-plot"], shapes: figures["field-plot"].data[0].z, labels };
  if (!scrubber()) {
    byId("scrubber").append(build(["input", { type: "range", min: 0, value: 0, "aria-label": "Time" }]));
    scrubber().addEventListener("input", showFrame);
  }
  scrubber().max = labels.length - 1;
  showFrame();
}

export function togglePlaying() {
  if (timer || !film) return stop();
  const isAtEnd = () => scrubber().value === scrubber().max;
  if (isAtEnd()) scrubber().value = 0;
  byId("play").textContent = "Pause";
  timer = setInterval(() => {
    scrubber().stepUp();
    showFrame();
    if (isAtEnd() || !scrubber().checkVisibility()) stop();
  }, Math.min((1000 * SECONDS) / film.labels.length, 300));
}
