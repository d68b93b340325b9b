"""The page for typed equations, as a new user meets it."""

import pypdfium2
import pytest
from playwright.sync_api import expect

import msdash
from msdash.models.gallery import gallery
from tests.browser.visitor import PHONE, PROJECTOR

LOGISTIC = "/equation?example=logistic&scheme=FE&dt=0.1&paths=200"


def write(user, text):
    user["#equation-text"].fill(text)
    user["#equation-text"].press("Control+Enter")
    return user.settled()


def euler(a, b, dt):
    return pytest.approx((1 + a * dt) ** 2 + b**2 * dt)


def test_from_the_front_page_and_an_empty_box_to_a_safe_step(visit):
    user = visit("/?paths=0").click("#to-equation")
    write(user, "")
    expect(user["#message"]).to_contain_text("Type an equation")
    write(user, "dx = a*x dt + σ*x dW")
    expect(user["#typeset mjx-container"]).to_have_count(1)
    user.click("#add-a").click("#add-sigma").type("set-a", "-3")
    user.choose("scheme", "forward-euler").type("dt", "1")
    assert (user.state, user.rho) == ("unstable", euler(-3, 1, 1))
    user.click("#try")
    assert (user.state, user.query["dt"]) == ("stable", ["0.44"])
    user["#slider-set-sigma [role=slider]"].press("ArrowRight")
    assert user.settled().rho == euler(-3, 1.02, 0.44)
    assert user.query["set"] == ["a:-3;sigma:1.02"]

    text = user["#equation-text"].input_value()
    assert text == "dx = a*x dt + σ*x dW\na = 1\nsigma = 1"
    user.page.evaluate("sessionStorage.clear()")  # The link holds everything.
    user.page.reload()
    assert user.settled().rho == euler(-3, 1.02, 0.44)
    expect(user["#equation-text"]).to_have_value(text)
    expect(user["#input-set-sigma"]).to_have_value("1.02")

    # An edit of a parameter's line overrides its slider, and leaves the other as it is.
    write(user, text.replace("sigma = 1", "sigma = 0.5"))
    expect(user["#input-set-sigma"]).to_have_value("0.5")
    assert (user.settled().rho, user.query["set"]) == (euler(-3, 0.5, 0.44), ["a:-3"])
    user.page.go_back()
    expect(user["#input-set-sigma"]).to_have_value("1.02")
    expect(user["#equation-text"]).to_have_value(text)


def test_a_fault_leaves_the_text_and_the_old_result(visit):
    user = visit(LOGISTIC)
    rho, faulty = user.rho, "dx = -x dt\ndy = <b>y dt"
    write(user, faulty)
    expect(user["#message"]).to_contain_text("line 2, column 6")
    expect(user["#old"]).to_contain_text("Old result")
    for part in ("#curve-plot .trace", "#limits", "#eigenvalue-table table"):
        expect(user[part].first).to_be_visible()
    assert (user.state, user.rho, user["#equation-text"].input_value()) == ("error", rho, faulty)
    expect(user["[data-figure=curve-plot]"]).to_have_css("opacity", "0.35")
    user["#fault-place"].click()
    assert user["#equation-text"].evaluate("box => box.selectionStart") == faulty.index("<")
    user.page.keyboard.press("Control+A")
    user.page.keyboard.type("dx = -x dt + x dW")  # The pause applies it.
    expect(user["#old"]).to_be_hidden()
    assert user.settled().rho == euler(-1, 1, 0.1)
    expect(user["#own-controls .control"]).to_have_count(0)


def test_examples_bring_their_settings_and_a_saved_file_brings_them_back(visit, tmp_path):
    user = visit(LOGISTIC + "&y=r")
    expect(user["#details-local"]).to_be_visible()
    expect(user["#select-y"]).to_have_value("r")
    user["#region-plot .nsewdrag"].click(position={"x": 60, "y": 30})
    assert float(user.settled().query["set"][0].removeprefix("r:")) > 7
    expect(user["#example-try"]).to_be_visible()

    for name in ("heat-on-a-square", "allen-cahn"):
        user.click("#gallery").click(f".card[data-value={name}]")
        example = gallery()[name]
        assert user.rho == pytest.approx(msdash.analyze(equation=name, **example.settings).rho)
        expect(user["#input-n_h"]).to_have_value(example.settings["n_h"])
        expect(user["#example-about"]).to_have_text(example.notice, use_inner_text=True)

    rho = user.type("n_h", "5").type("set-nu", "0.3").rho
    (path := tmp_path / "saved.txt").write_bytes(user.download("#save"))
    user.choose("example", "kubo")
    user["#files-equation input"].set_input_files(path)
    expect(user["#input-set-nu"]).to_have_value("0.3")
    assert user.settled().rho == rho


def test_on_a_projector_on_paper_and_on_a_phone(visit):
    user = visit(LOGISTIC + "&present=1&theme=dark", viewport=PROJECTOR)
    assert user.page.evaluate("document.documentElement.scrollHeight") <= PROJECTOR["height"]
    heights = [plot.bounding_box()["height"] for plot in user[".plots .nsewdrag"].all()]
    assert len(heights) == 2
    assert min(heights) >= 300
    user.page.keyboard.press("Escape")
    user.settled()
    (paper,) = pypdfium2.PdfDocument(user.page.pdf(format="Letter"))
    assert "equilibrium x = 10" in paper.get_textpage().get_text_range()

    user.page.set_viewport_size(PHONE)
    for part in ("#headline", "#limits", "#slider-dt [role=slider]", "#equation-text"):
        expect(user[part]).to_be_in_viewport(ratio=0.9)
    assert user.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
