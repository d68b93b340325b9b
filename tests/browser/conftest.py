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
def usual_profile(browser):
    """Shared, since Chromium's cache of compiled scripts saves two seconds a page."""
    return browser.new_context(viewport=LAPTOP, permissions=["clipboard-read", "clipboard-write"])


@pytest.fixture
def visit(browser, usual_profile, server):
    """Opens a tab, in a new profile if options are given for one.

    Every test ends with no console error, and with no request to another host.
    """
    visitors = []

    def opened(path="/", root=server.url, **options):
        profile = (
            browser.new_context(**{"viewport": LAPTOP} | options) if options else usual_profile
        )
        visitors.append(Visitor(profile.new_page(), root))
        return visitors[-1].open(path)

    yield opened
    for visitor in visitors:
        visitor.leave()
    for visitor in visitors:
        assert visitor.errors == []
        assert visitor.hosts == {visitor.host}
