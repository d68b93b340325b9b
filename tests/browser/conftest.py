import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.visitor import Visitor
from tests.harness import launch_chromium

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture
def visit(browser, server):
    """Opens a page as a new visitor. Every test ends with no console error and no other host."""
    visitors = []

    def opened(path="/", root=server.url, **options):
        visitors.append(Visitor(browser, root, **options))
        return visitors[-1].open(path)

    yield opened
    for visitor in visitors:
        visitor.page.context.close()
        assert visitor.errors == []
        assert visitor.hosts == {visitor.host}
