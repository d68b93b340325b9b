// Playing one path, frame by frame. msdash/web/panels/field.py makes the film.
import { callbacks, noUpdate, propsOf, setProps } from "./dash.js";

const LONGEST_FILM_MS = 10_000;
const LONGEST_FRAME_MS = 300;

let interval = null;

function pause() {
  clearInterval(interval);
  interval = null;
  setProps("play", { children: "Play" });
}

function play() {
  const { value, max: last } = propsOf("scrubber");
  let frame = value >= last ? -1 : value;
  const advance = () => {
    if (frame >= last) {
      pause();
      return;
    }
    frame += 1;
    setProps("scrubber", { value: frame });
  };
  interval = setInterval(advance, Math.min(LONGEST_FILM_MS / last, LONGEST_FRAME_MS));
  setProps("play", { children: "Pause" });
}

export function playOrPause() {
  if (interval === null) {
    play();
  } else {
    pause();
  }
}

/** The film's figure with the frame's data in its first trace, and the frame's label. */
callbacks.showFrame = (position, film) => {
  if (!film) {
    return [noUpdate(), noUpdate()];
  }
  const { figure, frames, labels } = film;
  const frame = Math.min(position, labels.length - 1);
  const [moving, ...others] = figure.data;
  const data = [{ ...moving, ...frames[frame] }, ...others];
  return [{ ...figure, data }, labels[frame]];
};
