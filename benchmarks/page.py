"""From a key press on a slider to the paint that follows, in Chromium; and the bytes of a visit."""

import random
import statistics
import sys
from typing import Any

from playwright.sync_api import sync_playwright

from benchmarks.measure import report
from tests.harness import Server, launch_chromium

_MOVES = 40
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
  window.timings = Promise.all([painted(changed("rho")), painted(Promise.all(panels))]);
}"""


def _latencies(browser: Any, url: str, with_panels: bool) -> tuple[float, float]:
    """Median milliseconds to the verdict and to the panels. Every move of ν is to a new value."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(url)
    page.wait_for_selector("#rho:not(:empty)")
    page.wait_for_timeout(3000)
    page.focus("#slider-nu [role=slider]")
    rng, timings = random.Random(0), []
    for _ in range(_MOVES):
        page.evaluate(_WATCH, with_panels)
        page.keyboard.press("ArrowRight")
        timings.append(page.evaluate("window.timings"))
        page.wait_for_timeout(rng.uniform(100, 200))
    page.close()
    verdict, panels = (statistics.median(column) for column in zip(*timings[5:], strict=True))
    return verdict, panels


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
                echo, _ = _latencies(browser, bare.url, False)
                verdict, panels = _latencies(
                    browser, f"{server.url}/?space={space}&n_h={n_h}", True
                )
                work = f"Slider to {{}}, {space}, N_h = {n_h}, time against an echo"
                report(
                    work.format("verdict"),
                    f"{verdict:.0f} ms, {echo:.0f} ms",
                    verdict / echo,
                    at_most=2,
                )
                if n_h == 15:
                    report(
                        work.format("all panels"),
                        f"{panels:.0f} ms, {echo:.0f} ms",
                        panels / echo,
                        at_most=5,
                    )
