"""The lessons, the Paper page and the report."""

import pytest
from playwright.sync_api import expect

from msdash.cli import main
from msdash.paper.figures import FIGURES
from msdash.web.lessons import LESSONS
from tests.browser.visitor import LAPTOP, PHONE
from tests.harness import wait_until


@pytest.mark.parametrize("slug", LESSONS)
def test_a_lesson_asks_lets_one_try_and_explains(visit, slug):
    lesson, user = LESSONS[slug], visit("/lessons")
    user[f"a.card[href$='{slug}']"].click()
    expect(user["h1"]).to_have_text(lesson.title)
    explanation = user.settled()["#explanation mjx-container"].first
    expect(explanation).to_be_hidden()
    covers = "figures => figures.map((x) => getComputedStyle(x, '::after').content)"
    assert all("prediction" in text for text in user[".figure"].evaluate_all(covers))
    expect(user[".task"]).to_be_hidden()
    assert user[".live .plots .note:visible"].count() == 0
    user[".option"].nth(lesson.answer - 1).click()
    expect(user[".task"]).to_be_visible()
    assert set(user[".figure"].evaluate_all(covers)) == {"none"}
    expect(user["#feedback"]).to_contain_text("Not quite")
    expect(explanation).to_be_hidden()
    marks = "options => options.map((x) => getComputedStyle(x, '::after').content).join()"
    assert "✓" not in user[".option"].evaluate_all(marks)
    user[".option"].nth(lesson.answer).click()
    expect(user["#feedback"]).to_contain_text("right")
    expect(explanation).to_be_visible()
    assert user["#explanation [data-mjx-error]"].count() == 0
    plot = user["[data-figure]"].first.get_attribute("data-figure")
    before = user.traces(plot)
    assert user.type(lesson.controls[0], "3").traces(plot) != before
    rho = user.rho
    user.page.set_viewport_size(PHONE)
    fits = "document.documentElement.scrollWidth <= innerWidth"
    wait_until(lambda: user.page.evaluate(fits), 10, "no sideways scrolling")
    user.page.set_viewport_size(LAPTOP)
    user["#to-explorer"].click()
    expect(
        user["#select-example" if "example" in lesson.setting else "#select-preset"]
    ).to_be_visible()
    assert user.settled().rho == rho


def test_each_figure_of_the_paper_opens_in_the_explorer(visit):
    user = visit("/paper")
    assert user["tr.differs"].count() == 3
    expect(user["#table_3 tr.differs"]).to_contain_text("2.08460e-032.08461e-03no")
    links = {name: user[f"#open-{name}"].get_attribute("href") for name in FIGURES}
    for name, figure in FIGURES.items():
        assert {curve.name for curve in figure.curves} <= set(user.traces(f"figure-{name}"))
    radii = {}
    for name, link in links.items():
        radii[name] = round(user.open(link + "&paths=0").rho, 6)
        assert len(user.traces("curve-plot")) == len(FIGURES[name].curves) + 1
    assert (radii["1a"], radii["1b"], radii["2b"]) == (1.037918, 0.999284, 0.982293)
    assert radii["2a"] > 1


def test_the_report_needs_no_server_and_no_network(browser, tmp_path):
    assert main(["paper", "--paths", "64", "--report", str(tmp_path / "paper.html")]) == 0
    page, events = browser.new_page(offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", events.append)
    page.goto(address := (tmp_path / "paper.html").as_uri())
    expect(page.locator(".js-plotly-plot:has(.trace .point)")).to_have_count(4)
    assert "1/1110.33" in page.inner_text("main")
    assert events == [address]
    page.close()
