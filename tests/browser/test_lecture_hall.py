"""The projector, the students' link and the printed page."""

import numpy as np
import pypdfium2
import pytest
import zxingcpp
from playwright.sync_api import expect

from tests.browser.test_in_the_room import overflow, serious_findings
from tests.browser.visitor import PROJECTOR
from tests.harness import wait_until

_TYPE = "part => parseFloat(getComputedStyle(part).fontSize)"


def assert_fills_the_projector(user):
    """The heights are those between the ends of an axis, without the labels."""
    areas = user[".plots .nsewdrag:visible"]
    wait_until(lambda: min(area.bounding_box()["height"] for area in areas.all()) >= 300, 10)
    assert areas.count() == 2
    for part in (*areas.all(), *user[".plots .xtitle:visible"].all(), user["#why"]):
        expect(part).to_be_in_viewport(ratio=0.999)
    assert overflow(user) <= 0
    assert overflow(user, "Height") <= 0


def pixels(document):
    """The first page, as rows of red, green and blue."""
    return pypdfium2.PdfDocument(document)[0].render(rev_byteorder=True).to_numpy()[..., :3]


def test_a_lecture_on_a_small_projector(visit, browser):
    user = visit("/?compare=schemes&paths=100&theme=dark", viewport=PROJECTOR).click("#present")
    keyboard = user.page.keyboard
    assert_fills_the_projector(user)
    for part, least in {"#headline": 26, "#why": 18, "#limits": 16, ".xtick text": 15}.items():
        assert user[part].first.evaluate(_TYPE) >= least, part
    assert serious_findings(user) == []

    # The arrows move the step size unless another slider has been chosen.
    keyboard.press("ArrowRight")
    wait_until(lambda: "dt" in user.query)
    assert float(user.query["dt"][0]) > 0.04
    for key in ("ArrowUp", "ArrowUp", "PageUp"):
        keyboard.press(key)
    wait_until(lambda: "c_mu" in user.query)
    assert float(user.query["c_mu"][0]) > 1
    assert "alpha" not in user.query
    assert_fills_the_projector(user.choose("scheme", "forward-euler"))

    assert len({tab.bounding_box()["y"] for tab in user["[role=tab]:visible"].all()}) == 1
    expect(user.click("#tab-eigenvalues")["tr.deciding"]).to_be_in_viewport(ratio=0.999)
    expect(user.click("#tab-paths")["#paths-plot"]).to_be_in_viewport(ratio=0.999)
    expect(user["#curve-plot"]).to_be_hidden()
    assert_fills_the_projector(user.click("#to-plots"))

    link = user.click("#share")["#share-link"].inner_text()
    expect(user["#share-qr"]).to_be_in_viewport(ratio=0.999)
    expect(user["#share-embed"]).to_contain_text("theme=dark")
    shown = browser.new_page()
    shown.set_content(f'<img width="400" src="{user["#share-qr"].get_attribute("src")}">')
    assert [code.text for code in zxingcpp.read_barcodes(pixels(shown.pdf()))] == [link]
    shown.close()
    setting = {k: v for k, v in user.query.items() if k not in ("theme", "present")}

    keyboard.press("Escape")  # The first closes only the dialog.
    assert "present" in user.query
    keyboard.press("Escape")
    wait_until(lambda: "present" not in user.query)
    expect(user["header nav"]).to_be_visible()
    assert user.open(link).query == setting


@pytest.mark.parametrize("path", ["/system?example=non-normal&", "/lessons/milstein?"])
def test_the_other_pages_fill_the_projector(visit, path):
    user = visit(f"{path}present=1&compare=schemes&paths=100", viewport=PROJECTOR)
    assert_fills_the_projector(user)
    expect(user["#slider-dt"]).to_be_in_viewport(ratio=0.999)


def test_the_explorer_prints_on_one_light_page(visit):
    def printed(paper):
        document = user.page.pdf(format=paper)
        (page,) = pypdfium2.PdfDocument(document)
        return " ".join(page.get_textpage().get_text_range().split()), pixels(document)

    user = visit("/?nu=0.75&n_h=25&compare=schemes&paths=0&theme=light")
    rho, last_row = user["#rho"].inner_text(), user["#eigenvalue-table tr"].last.inner_text()
    text, light = printed("A4")
    for words in ("diffusivity 0.75", "Backward Euler", rho, "time t", " ".join(last_row.split())):
        assert words in text
    assert text.count("step size") == 2  # The control and the region's axis.
    assert "Lessons" not in text
    assert printed("Letter")[0] == text

    # From the dark theme the very same picture comes out, and the screen stays as it was.
    user.click("#theme")
    expect(user["#curve-plot .xtick text"].first).to_have_css("fill", "rgb(230, 234, 240)")
    assert np.array_equal(printed("A4")[1], light)
    expect(user[".printed"]).to_have_count(0)
    expect(user["#more"]).not_to_have_attribute("open", "")

    user.page.emulate_media(media="print")
    expect(user[".figure .printed .xtitle"]).to_have_count(2)
    for frame in user[".figure"].all():
        drawn = frame.locator(".printed .main-svg").first.bounding_box()
        assert drawn == pytest.approx(frame.bounding_box(), abs=2)
    expect(user[".legend-row > span"].first).to_have_css("print-color-adjust", "exact")
    user.page.emulate_media(media="null")

    user.open("/system?example=advection-diffusion&paths=0")
    text, _ = printed("Letter")
    for words in ("20.4 -28.8]", "Eigenvalue of S", "time t"):
        assert words in text
