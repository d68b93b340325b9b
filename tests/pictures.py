"""Renews the manual's pictures, from the tutorial's own results and from the running page."""

from playwright.sync_api import sync_playwright

from tests.harness import ROOT, Server, launch_chromium
from tests.test_docs import run_session

FOLDER = ROOT / "docs" / "pictures"
FIGURES = {"blow-up": "run", "region": "region", "mended": "better"}
PAGES = {"explorer": "/", "equation": "/equation?example=oscillator&scheme=forward-euler&dt=0.09"}


def draw_figures(browser):
    results = run_session("tutorial.md")
    for name, variable in FIGURES.items():
        figure = results[variable].figure().update_layout(width=760, height=400)
        page = browser.new_page(device_scale_factor=1.5)
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.locator(".js-plotly-plot").screenshot(path=FOLDER / f"{name}.png")


def draw_pages(browser):
    with Server() as server:
        for name, path in PAGES.items():
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(server.url + path)
            page.get_by_text("10,000 of 10,000").wait_for(timeout=120_000)
            page.wait_for_load_state("networkidle")
            page.screenshot(path=FOLDER / f"{name}.png", animations="disabled")


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = launch_chromium(playwright)
        draw_figures(chromium)
        draw_pages(chromium)
