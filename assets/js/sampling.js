// The Monte Carlo run: a chain of requests that carries its tally, and ends when a setting changes.
import { byId, fill } from "./dom.js";
import { extend } from "./figures.js";
import { ask } from "./server.js";

const SETTLING = 250; // No paths are drawn for a setting that a drag merely passes through.
let run = null;

export const carriedTally = () => run?.carry;

export function stopSampling() {
  run = null;
  fill("sampling-notes", []);
  fill("progress-text", []);
  byId("progress").value = 0;
  byId("progress").dataset.state = "waiting";
}

export async function startSampling(request, scale) {
  const mine = (run = { carry: null });
  const isCurrent = () => run === mine;
  await new Promise((resolve) => setTimeout(resolve, SETTLING));
  for (let done = false; !done; ) {
    const reply = await ask("sampling", JSON.stringify({ ...request, scale, carry: mine.carry }), isCurrent);
    if (!isCurrent()) return;
    if (reply.error) {
      fill("sampling-notes", [["p", { class: "note" }, reply.error.message]]);
      byId("progress").dataset.state = "failed";
      return;
    }
    const { traces, shapes, axis, progress } = reply.data;
    ({ done, carry: mine.carry } = reply.data);
    for (const [id, nodes] of Object.entries(reply.html)) fill(id, nodes);
    if (traces.length) extend("curve-plot", traces, { shapes, yaxis: axis });
    byId("progress").value = progress;
    byId("progress").dataset.state = done ? "done" : "running";
  }
}
