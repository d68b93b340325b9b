"""The link for students."""

import pytest


@pytest.mark.parametrize(
    ("origin", "is_local"),
    [("http://localhost:8050", True), ("http://[::1]", True), ("https://example.org", False)],
)
def test_the_link_keeps_the_setting_and_says_if_others_cannot_open_it(server, origin, is_local):
    setting = "dt=1/50&pin=dt:0.1;scheme:CN&pin=dt:1#A=%5B-1%5D&G=1"
    reply = server.ask("share", href=f"{origin}/system?theme=dark&present=1&embed=1&{setting}")
    assert reply.text("share-link") == f"{origin}/system?{setting}"
    assert ("only on this computer" in reply.text("share-content")) is is_local
    assert reply.find("share-qr")["src"].startswith("data:image/svg+xml")


def test_a_link_that_no_qr_code_holds_is_still_given(server):
    link = "https://example.org/system#A=" + "1+" * 2000
    reply = server.ask("share", href=link)
    assert reply.text("share-link") == link
    assert "too long for a QR code" in reply.text("share-content")
