"""A slider, its box and the link agree, in whatever order events and replies come."""

from contextlib import contextmanager, nullcontext

import pytest
from playwright.sync_api import expect

from tests.harness import wait_until

THUMB = "#slider-dt [role=slider]"


@contextmanager
def late_controls(user):
    """Holds back the replies that set the controls, and yields their requests."""
    held = []

    def handle(route):
        if route.request.post_data_json["inputs"][0]["id"] != "latest-controls":
            return route.continue_()
        held.append(route)

    user.page.route("**/_dash-update-component*", handle)
    yield held
    while held:
        held.pop().continue_()
    user.page.unroute_all()


def press(user, key, text):
    user[THUMB].press(key)
    wait_until(lambda: user.query.get("dt") == [text], what=f"dt={text} in the link")


def expect_everywhere(user, text, position):
    wait_until(lambda: user.script("propsOf('input-dt').value") == text, what="the box")
    expect(user.settled()["#input-dt"]).to_have_value(text)
    expect(user[THUMB]).to_have_attribute("aria-valuenow", position)
    assert user.query["dt"] == [text]


def test_a_box_that_is_drawn_again_during_a_drag_gets_the_dragged_value(visit):
    user = visit("/?paths=0&dt=0.1")
    user.script("""() => new MutationObserver((_, observer) => {
      if (settings().dt !== "10") return;
      observer.disconnect();
      setProps("input-dt", { className: "drawn-again" });
    }).observe(byId("slider-dt"), { subtree: true, attributeFilter: ["aria-valuetext"] })""")
    press(user, "End", "10")
    expect(user[".drawn-again"]).to_be_attached()
    expect_everywhere(user, "10", "1")


def test_a_slider_may_return_to_its_start_before_any_reply(visit):
    user = visit("/?paths=0&dt=0.1", locale="en-GB")
    with late_controls(user):
        press(user, "ArrowRight", "0.102")
        press(user, "ArrowLeft", "0.1")
    expect_everywhere(user, "0.1", "-1")


@pytest.mark.parametrize("typed", ["0.1", "soon"], ids=["readable", "unreadable"])
def test_a_late_reply_to_a_typed_value_does_not_undo_a_drag(visit, typed):
    user = visit("/?paths=0", locale="en-GB")
    with late_controls(user) as held:
        user["#input-dt"].fill(typed)
        user["#input-dt"].press("Enter")
        wait_until(lambda: user.query.get("dt") == [typed] and held)
        press(user, "End", "10")
        wait_until(lambda: user.script("propsOf('input-dt').value") == "10")
    expect_everywhere(user.settled(), "10", "1")


@pytest.mark.parametrize("is_late", [False, True])
def test_back_straight_after_a_drag_restores_the_slider_and_its_box(visit, is_late):
    user = visit("/?paths=0&dt=0.1", locale="en-GB")
    with late_controls(user) if is_late else nullcontext():
        user["#input-nu"].fill("2")
        user["#input-nu"].press("Enter")
        press(user, "End", "10")
        user.page.go_back()
    expect_everywhere(user.settled(), "0.1", "-1")
