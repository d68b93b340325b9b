"""Laptops, phones, keyboards and screen readers."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from msdash.web.links import TABS
from msdash.web.pages import PATHS
from tests.browser.visitor import PHONE
from tests.harness import wait_until


def serious_findings(user):
    violations = (
        Axe().run(user.page, options={"resultTypes": ["violations"]}).response["violations"]
    )
    serious = [v for v in violations if v["impact"] in ("serious", "critical")]
    return [
        (v["id"], node["target"], node["failureSummary"]) for v in serious for node in v["nodes"]
    ]


def overflow(user, extent="Width"):
    return user.page.evaluate(f"document.documentElement.scroll{extent} - inner{extent}")


# The lessons share one layout, and test_reading.py tries each of them on a phone.
LESSON_PATHS = sorted(path for path in PATHS if path.startswith("/lessons/"))


@pytest.mark.parametrize("path", sorted(set(PATHS) - set(LESSON_PATHS[1:-1])))
def test_every_page_passes_axe_in_both_themes_and_fits_a_phone(visit, path):
    user = visit(f"{path}?paths=100")
    if user[".option"].count():
        user["#explanation summary"].click()
        user[".option"].first.click()
    assert serious_findings(user) == []
    user["#theme"].click()
    user.page.set_viewport_size(PHONE)
    wait_until(lambda: overflow(user) <= 0, 10, "no sideways scrolling")
    assert serious_findings(user.settled()) == []


def test_every_tab_dialog_and_message_passes_axe(visit):
    user = visit("/?space=fem&scheme=FE&paths=100&pin=dt:1e-4").click("#more summary")
    for opener in [*(f"#tab-{name}" for name in TABS if name != "variance"), "#share", "#export"]:
        assert serious_findings(user.click(opener)) == [], opener
        user.page.keyboard.press("Escape")
    assert serious_findings(user.type("dt", "x")) == []


def test_one_laptop_screen_shows_the_controls_the_verdict_and_all_three_panels(visit):
    user = visit("/?space=fem")
    for part in (
        "#slider-n_h",
        "#verdict",
        "#region-plot",
        "#curve-plot",
        "#eigenvalue-table tr.deciding >> nth=0",
    ):
        expect(user[part]).to_be_in_viewport(ratio=1)
    assert overflow(user, "Height") <= 0

    def sizes():
        return user[".plots .figure"].evaluate_all(
            "all => all.map((x) => [x.offsetWidth, x.offsetHeight])"
        )

    user.page.set_viewport_size({"width": 1440, "height": 900})
    before = sizes()
    for tab in ("criteria", "field", "eigenvalues"):
        user.click(f"#tab-{tab}")
        assert sizes() == before, tab

    user.open("/system?paths=0#A=[0 1;-4 -0.4]&G=[0 0;-0.5 0]")
    hidden = "all => all.map((x) => x.scrollWidth - x.clientWidth)"
    assert user["#eigenvalue-table .scroll"].evaluate_all(hidden) == [0, 0]


def test_a_phone_shows_the_answer_first_and_every_control_is_found(visit):
    user = visit("/system?scheme=FE&paths=0", viewport=PHONE, has_touch=True, is_mobile=True)

    def assert_on_first_screen(*parts):
        drawer = user[".controls"].bounding_box()["y"]
        for part in ("#headline", "#rho", "#limits", *parts):
            box = user[part].bounding_box()
            assert 0 <= box["y"] < box["y"] + box["height"] <= drawer, part
        for part in ("#drawer", "#slider-dt"):
            expect(user[part]).to_be_in_viewport(ratio=1)
        assert overflow(user) <= 0

    assert_on_first_screen("#matrix-A")
    user.open("/?scheme=FE&dt=0.0005&paths=0")
    assert_on_first_screen("#select-preset")
    expect(user["#limits"]).to_contain_text("Δt <")
    expect(user["#select-scheme"]).not_to_be_in_viewport()
    user["#drawer"].tap()
    expect(user["#drawer"]).to_have_attribute("aria-expanded", "true")
    for part in ("#slider-n_h", "#select-scheme", "#select-integrator", "#more summary"):
        expect(user[part]).to_be_in_viewport(ratio=0.99)
    for name in ("nu", "n_h"):
        user[f"#slider-{name}"].tap(position={"x": 100, "y": 10})
        wait_until(lambda name=name: name in user.query)
        expect(user["#rho"]).to_be_in_viewport(ratio=1)
    user["#drawer"].tap()
    user["#region-plot"].scroll_into_view_if_needed()
    for part in ("#headline", "#slider-dt"):
        expect(user[part]).to_be_in_viewport(ratio=1)


def test_the_theme_follows_the_system_and_the_button(visit):
    def brightness():
        colour = user.page.evaluate("getComputedStyle(document.body).backgroundColor")
        return int(colour.removeprefix("rgb(").split(",")[0])

    user = visit(color_scheme="dark")
    tick = user["#curve-plot .xtick text"].first
    dark = tick.get_attribute("style")
    assert brightness() < 50
    expect(user.click("#theme")["#curve-plot .xtick text"].first).not_to_have_attribute(
        "style", dark
    )
    assert brightness() > 200
    user.open("/lessons")
    assert brightness() > 200


def test_everything_is_reached_by_keyboard_and_the_verdict_is_announced(visit):
    user = visit("/?paths=0")
    keyboard, reached = user.page.keyboard, set()
    program = """() => [...document.querySelectorAll(
        "a, button:not([role=tab]), input, select, summary, [role=slider]")]
      .filter((e) => e.checkVisibility({ visibilityProperty: true }) && !e.disabled)
      .map((e, k) => (e.dataset.stop = k + " " + e.outerHTML.slice(0, 60)))"""
    stops = set(user.page.evaluate(program))
    for _ in range(len(stops) + 10):
        keyboard.press("Tab")
        reached.add(user.page.evaluate("document.activeElement.dataset.stop"))
    assert len(stops) > 30
    assert stops <= reached

    thumb, before = user["#slider-c_mu [role=slider]"], user.rho
    thumb.press("End")
    expect(thumb).to_have_attribute("aria-valuetext", "1000")
    expect(
        user.page.get_by_role("status").filter(has_text="Mean-square unstable")
    ).to_have_attribute("aria-live", "polite")
    assert user.rho > before
    user["#tab-eigenvalues"].press("ArrowRight")
    expect(user["#criteria-table table"]).to_be_visible()
    user["[aria-label='About α']"].focus()
    expect(user["#help-alpha"]).to_be_in_viewport(ratio=1)
