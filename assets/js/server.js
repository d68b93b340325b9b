// Requests to the server, which outlast its being busy or away.
import { byId, fill } from "./dom.js";

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const AWAY = "The server cannot be reached. Your settings are kept, and the page will carry on when it is back.";
const LONGEST_WAIT = 240_000;
const CROWDED_FOR = 30_000;
let reconnecting = null;
let crowdedUntil = 0;

/** Whether the server has lately had no room for a request. */
export const isCrowded = () => performance.now() < crowdedUntil;

const url = (path) => byId("frame").dataset.root + path;

function serverIsBack() {
  reconnecting ??= (async () => {
    const isUp = () =>
      fetch(url("/healthz"), { signal: AbortSignal.timeout(4000) }).then((r) => r.ok, () => false);
    await pause(150);
    while (!(await isUp())) {
      fill("offline", [AWAY]);
      await pause(1000);
    }
    fill("offline", []);
    reconnecting = null;
  })();
  return reconnecting;
}

/** Resolves to the reply, or to null once `isWanted` says that nobody waits for it any more. */
export async function ask(job, body, isWanted = () => true) {
  for (let failures = 0, attempt = 0; isWanted(); attempt++) {
    // A server that has gone silent, rather than refusing, is noticed by its health check.
    const silence = setTimeout(serverIsBack, 5000);
    try {
      const response = await fetch(url(`/_msdash/${job}`), {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body,
        signal: AbortSignal.timeout(LONGEST_WAIT),
      });
      if (response.status === 413) return { error: { message: "This is too large for the server." } };
      const reply = await response.json();
      if (!reply.retry) return reply;
      failures += reply.lost ? 1 : 0;
      if (!reply.lost && job !== "sampling") crowdedUntil = performance.now() + CROWDED_FOR;
      await pause(Math.min(100 * 2 ** attempt, 1500) * (0.5 + Math.random()));
    } catch {
      failures += 1;
      await serverIsBack();
    } finally {
      clearTimeout(silence);
    }
    if (failures > 5) return { error: { message: "The server keeps failing on this request." } };
  }
  return null;
}
