"""What the page adds for additive noise and conserved quantities, and only for those."""

import pytest
from playwright.sync_api import expect

from tests.browser.visitor import PROJECTOR


def test_the_variance_appears_where_it_applies_and_its_step_mends_it(visit):
    user = visit("/system?example=noisy-rod&dt=0.01&paths=0&present=1", viewport=PROJECTOR)
    expect(user["#headline"]).to_contain_text("worst variance is 84% too small; below Δt = 1.9e-5")
    expect(user["#tab-variance"]).to_be_in_viewport(ratio=0.999)
    _, ratios = user.click("#tab-variance").traces("variance-plot")["backward Euler"]
    assert ratios[-1] == pytest.approx(1 / (1 + 0.005 * 1014.16), rel=1e-3)
    expect(user.click("#try")["#headline"]).to_contain_text("Stable, and the worst variance")

    user.click("#tab-spectrum").choose("example", "ring")
    expect(user["#headline"]).to_have_text("Bounded, but not decaying")
    assert "scheme's limit" in user.traces("curve-plot")
    expect(user["#tab-variance"]).to_be_hidden()
    user["#tab-spectrum"].press("ArrowRight")
    expect(user["#tab-paths"]).to_be_focused()
