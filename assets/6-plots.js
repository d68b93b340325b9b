// Dragging and zooming in the region, playing a profile, and saving a figure.
let move, player;

/** Each axis of the region: its parameter, its range and the dot's place, as they are drawn. */
function regionAxes() {
  const { meta, xaxis, yaxis } = propsOf("region-plot").figure.layout;
  return (meta ? [xaxis, yaxis] : []).map(({ type, range: [low, high] }, k) => {
    const [name, isLog] = [k ? meta.y : meta.x, type === "log"];
    const digits = Math.max(3, Math.ceil(3 - Math.log10(high - low)));
    const text = (at) => rounded(isLog ? 10 ** at : at, digits);
    return { name, low, high, text, at: isLog ? Math.log10(meta.at[k]) : meta.at[k] };
  });
}

function zoom(factor, isDragged) {
  const ranges = regionAxes().map(({ name, low, high, text, at }) => {
    const half = Math.max(((high - low) * factor) / 2, 1e-4);
    return [name, text(at - half), text(at + half)].join(":");
  });
  update({ zoom: ranges.join(";") }, { isDragged });
}

on("pointerdown", (event) => {
  if (event.button || !event.target.matches("#region-plot .nsewdrag")) return;
  const [box, axes] = [event.target.getBoundingClientRect(), regionAxes()];
  move = ({ clientX, clientY }) => {
    const shares = [(clientX - box.left) / box.width, (box.bottom - clientY) / box.height];
    const texts = axes.map(({ name, low, high, text }, k) => {
      const value = text(low + Math.min(Math.max(shares[k], 0.002), 0.998) * (high - low));
      return [name, name === "n_h" ? String(Math.round(value)) : value];
    });
    update(Object.fromEntries(texts), { isDragged: true });
  };
  if (event.pointerType !== "touch") move(event);
});
// A finger that moves is scrolling the page, so only its tap counts.
on("pointermove", (event) => event.pointerType !== "touch" && move?.(event));
on("pointerup", (event) => (event.pointerType === "touch" && move?.(event), (move = null)));
on("pointercancel", () => (move = null));
on("wheel", (event) => {
  if (!event.ctrlKey || !event.target.closest("#region-plot")) return;
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.4 : 0.7, true);
});

callbacks.showFrame = (position, { figure, shapes, labels }) => {
  const frame = Math.min(position, labels.length - 1);
  const data = [{ ...figure.data[0], y: shapes[frame] }, figure.data[1]];
  return [{ ...figure, data }, labels[frame]];
};

function play() {
  const { value, max } = propsOf("scrubber");
  let frame = value >= max ? -1 : value;
  const advance = () => (frame < max ? setProps("scrubber", { value: ++frame }) : play());
  player = player ? clearInterval(player) : setInterval(advance, Math.min(10_000 / max, 300));
  setProps("play", { children: player ? "Pause" : "Play" });
}

callbacks.saveFigure = async (job) => {
  if (!job) return dash_clientside.no_update;
  const { figure, options, ...file } = job;
  return { content: await Plotly.toImage(figure, options), ...file };
};
