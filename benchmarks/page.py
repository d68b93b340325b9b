"""From a key press to the paint that follows, in Chromium; and the bytes of a visit."""

import random
import statistics
import sys
from typing import Any
from urllib.parse import urlencode

from playwright.sync_api import sync_playwright

from benchmarks.measure import report
from tests.harness import Server, launch_chromium

_TURNS = 8
_TYPED = """dx = v dt
dv = (-omega^2*x - {damping}*v) dt + sigma*x dW
omega = 2
sigma = 0.2 in [0, 2]"""  # With room for all the moves.
# Resolves after the frame in which the change is drawn, with the time since the key went down.
_WATCH = """(withPanels) => {
  let pressed;
  addEventListener("keydown", (key) => (pressed = key.timeStamp), { once: true, capture: true });
  const painted = (done) => done.then(() => new Promise((resolve) => requestAnimationFrame(() => {
    const channel = new MessageChannel();
    channel.port1.onmessage = () => resolve(performance.now() - pressed);
    channel.port2.postMessage(0);
  })));
  const changed = (id) => new Promise((resolve) => new MutationObserver((_, observer) => {
    observer.disconnect();
    resolve();
  }).observe(document.getElementById(id), { childList: true, characterData: true, subtree: true }));
  const drawn = (id) => new Promise((resolve) => {
    const plot = document.querySelector(`#${id} .js-plotly-plot`);
    const before = JSON.stringify(plot.data.slice(0, 4));
    const check = () => JSON.stringify(plot.data.slice(0, 4)) !== before && resolve();
    plot.on("plotly_afterplot", check);
    window.unwatch.push(() => plot.removeListener("plotly_afterplot", check));
  });
  window.unwatch?.forEach((undo) => undo());
  window.unwatch = [];
  const panels = withPanels
    ? [changed("eigenvalue-table"), drawn("region-plot"), drawn("curve-plot")] : [];
  const late = new Promise((_, reject) => setTimeout(reject, 30000, new Error("No update came.")));
  late.catch(() => {});
  const drawing = Promise.all([painted(changed("rho")), painted(Promise.all(panels))]);
  window.timings = Promise.race([drawing, late]);
}"""


def _opened(browser: Any, url: str, slider: str = "nu") -> Any:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(url)
    page.wait_for_selector("#rho:not(:empty)")
    page.wait_for_timeout(4000)
    page.focus(f"#slider-{slider} [role=slider]")
    return page


def _move(page: Any, with_panels: bool, rng: random.Random, key: str = "ArrowRight") -> list[float]:
    page.evaluate(_WATCH, with_panels)
    page.keyboard.press(key)
    timings = page.evaluate("window.timings")
    page.wait_for_timeout(rng.uniform(100, 200))
    return timings


def _latencies(browser: Any, echo_url: str, url: str) -> list[float]:
    """Median milliseconds to the echo, the verdict and the panels. Every move is to a new ν.

    The two pages take turns of ten moves, so that a change in the machine's speed meets both.
    """
    echo, page = _opened(browser, echo_url), _opened(browser, url)
    rng, echoes, timings = random.Random(0), [], []
    for _ in range(_TURNS):
        echoes += [_move(echo, False, rng)[0] for _ in range(10)][1:]
        timings += [_move(page, True, rng) for _ in range(10)][1:]
        page.wait_for_selector("#progress[data-state=done]")
        page.wait_for_timeout(300)
    echo.close()
    page.close()
    return [statistics.median(column) for column in (echoes, *zip(*timings, strict=True))]


def _retyped(page: Any, number: int, rng: random.Random) -> float:
    """A text that the server has not seen, so it is parsed, differentiated and typeset."""
    text = _TYPED.format(damping=0.4 + number / 1000)
    # Set with no input event, so that only Ctrl+Enter applies it, and not the pause in typing.
    page.eval_on_selector("#equation-text", "(box, text) => (box.value = text, box.focus())", text)
    page.keyboard.down("Control")
    elapsed = _move(page, False, rng, "Enter")[0]
    page.keyboard.up("Control")
    return elapsed


def _typed_latencies(browser: Any, echo_url: str, root: str) -> list[float]:
    """Median milliseconds to the echo, and to the verdict from a slider and from a new text."""
    url = f"{root}/equation#{urlencode({'equation': _TYPED.format(damping=0.4)})}"
    echo, page = _opened(browser, echo_url), _opened(browser, url, "set-sigma")
    rng, echoes, moves, texts = random.Random(0), [], [], []

    def rest() -> None:
        page.wait_for_selector("main:not(:has([data-stale]))")
        page.wait_for_selector("#progress[data-state=done]")
        page.wait_for_timeout(300)

    for turn in range(_TURNS):
        echoes += [_move(echo, False, rng)[0] for _ in range(10)][1:]
        page.focus("#slider-set-sigma [role=slider]")
        moves += [_move(page, True, rng)[0] for _ in range(10)][1:]
        for number in range(3 * turn, 3 * turn + 3):
            rest()
            texts.append(_retyped(page, number + 1, rng))
        rest()
    echo.close()
    page.close()
    return [statistics.median(column) for column in (echoes, moves, texts)]


def _typed_rows(browser: Any, echo_url: str, root: str) -> None:
    echo, *timings = _typed_latencies(browser, echo_url, root)
    for cause, elapsed, most in zip(("Slider", "New text"), timings, (3, 10), strict=True):
        work = f"{cause} to verdict, a typed oscillator, time against an echo"
        report(work, f"{elapsed:.0f} ms, {echo:.0f} ms", elapsed / echo, at_most=most)


def _visit(context: Any, url: str) -> float:
    page, sizes = context.new_page(), []
    session = context.new_cdp_session(page)
    session.send("Network.enable")
    session.on("Network.loadingFinished", lambda event: sizes.append(event["encodedDataLength"]))
    page.goto(url)
    page.wait_for_selector("#progress[data-state=done]")
    page.wait_for_timeout(500)
    page.close()
    return sum(sizes) / 1000


def run() -> None:
    command = [
        sys.executable,
        "-m",
        "gunicorn",
        "benchmarks.echo:server",
        "--bind",
        "127.0.0.1:{port}",
    ]
    with Server(command) as bare, Server() as server, sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        context = browser.new_context()
        report("First visit", "", _visit(context, server.url), " kB", at_most=2500)
        report("Second visit", "", _visit(context, server.url), " kB", at_most=100)
        for space in ("spectral", "fem"):
            for n_h in (15, 63):
                url = f"{server.url}/?space={space}&n_h={n_h}"
                echo, verdict, panels = _latencies(browser, bare.url, url)
                work = f"Slider to {{}}, {space}, N_h = {n_h}, time against an echo"
                report(
                    work.format("verdict"),
                    f"{verdict:.0f} ms, {echo:.0f} ms",
                    verdict / echo,
                    at_most=3,
                )
                if n_h == 15:
                    report(
                        work.format("all panels"),
                        f"{panels:.0f} ms, {echo:.0f} ms",
                        panels / echo,
                        at_most=7,
                    )
        _typed_rows(browser, bare.url, server.url)
