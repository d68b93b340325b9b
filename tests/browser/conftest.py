import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.visitor import LAPTOP, Visitor
from tests.harness import launch_chromium

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture(scope="package")
def usual_tab(browser):
    """Reused, since a tab that has compiled the scripts loads a page three times as fast."""
    return browser.new_page(permissions=["clipboard-read", "clipboard-write"])


@pytest.fixture
def visit(browser, usual_tab, server):
    """Opens a page. A second visitor, or one with options, gets a browser profile of their own.

    Every test ends with no console error, and with no request to another host.
    """
    visitors = []

    def opened(path="/", root=server.url, viewport=LAPTOP, **options):
        tab = browser.new_page(**options) if options or visitors else usual_tab
        tab.set_viewport_size(viewport)
        visitors.append(Visitor(tab, root))
        return visitors[-1].open(path)

    yield opened
    for visitor in visitors:
        visitor.stop_listening()
        if visitor.page is not usual_tab:
            visitor.page.close()
    usual_tab.goto(f"{server.url}/assets/icon.svg")
    usual_tab.evaluate("localStorage.clear(), sessionStorage.clear()")
    for visitor in visitors:
        assert visitor.errors == []
        assert visitor.hosts == {visitor.host}
