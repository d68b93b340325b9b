"""Links, embedding and files."""

import csv
import re
import struct
from itertools import combinations
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

import msdash


def test_the_link_the_code_and_the_citation_are_copied(visit):
    user = visit().type("dt", "1/50").click("#share")

    def copied(name):
        user[f"[data-action=copy][data-value=share-{name}]"].click()
        expect(user["#share-dialog .dialog-status"]).to_have_text("Copied.")
        return user.page.evaluate("navigator.clipboard.readText()")

    assert copied("link") == f"{user.root}/?dt=1/50"
    assert "dt=0.02" in copied("python")
    assert "msdash analyze --c-mu 1 --dt 0.02" in copied("command")
    assert "Annika Lang" in copied("citation")
    assert copied("bibtex").startswith("@article")


def test_the_embedding_works_in_slides_with_chosen_controls_hidden(visit, tmp_path):
    user = visit("/?c_mu=25&dt=0.1&paths=0").click("#share")
    for name in ("nu", "details"):
        user[f"[data-action=toggle-hidden][data-value={name}]"].click()
    expect(user["#share-embed"]).to_contain_text("hide=nu,details")
    (slides := tmp_path / "slides.html").write_text(user["#share-embed"].inner_text())
    user.page.goto(slides.as_uri())
    frame = user.page.frame_locator("iframe")
    expect(frame.locator("#rho")).to_contain_text("0.8865")
    for hidden in ("#slider-nu", "#eigenvalue-table", "header nav"):
        expect(frame.locator(hidden)).to_be_hidden()
    frame.locator("#input-dt").fill("0.01")
    frame.locator("#input-dt").press("Enter")
    expect(frame.locator("#verdict")).to_have_attribute("data-state", "unstable")


def test_figures_and_tables_are_saved(visit):
    user = visit("/?space=fem&t_end=0.4&paths=500&theme=dark").sampled().click("#export")
    svg = ElementTree.fromstring(user.download("[aria-label='Stability region as SVG']"))
    assert "both stable" in "".join(svg.itertext())
    text = ElementTree.tostring(svg, "unicode")
    assert float(svg.get("width")) == pytest.approx(85 / 25.4 * 96, abs=1)
    assert min(map(float, re.findall(r"font-size: ?([\d.]+)px", text))) * 72 / 96 >= 7
    assert all(x in text for x in ("both unstable", "current setting", "Finite elements"))
    png = user.download("[aria-label='Mean square over time as PNG']")
    assert png[1:4] == b"PNG"
    assert struct.unpack(">I", png[16:20])[0] == pytest.approx(85 / 25.4 * 600, abs=3)

    run = msdash.simulate(space="fem", t_end=0.4, paths=500)
    for dialect, delimiter in (("csv", ","), ("csv-comma", ";")):
        data = user.choose("dialect", dialect).download("[aria-label='Curves as CSV']")
        assert data.startswith(b"\xef\xbb\xbfstep")
        rows = csv.DictReader(data.decode("utf-8-sig").splitlines(), delimiter=delimiter)
        estimates = [float(row["estimate"].replace(",", ".")) for row in rows]
        assert estimates == pytest.approx(run.estimate, rel=1e-12)
    assert user.download("[aria-label='Criteria as LaTeX']").startswith(b"\\begin{tabular}")


@pytest.mark.parametrize("link", ["compare=schemes&c_mu=10", "compare=integrators&scheme=CN"])
def test_nothing_collides_in_a_printed_figure(visit, link):
    user = visit(f"/?{link}&paths=500").sampled().click("#export")
    pictures = [user.download(f"[data-value='{x}-plot.svg']") for x in ("region", "curve", "mode")]
    sheet = user.page.context.browser.new_page()
    for picture in pictures:
        sheet.set_content(picture.decode())
        frame = sheet.locator("svg").first.bounding_box()
        texts = sheet.locator(
            ".legendtext, .legend2text, .xtitle, .ytitle, .gtitle, .xtick text"
        ).all()
        boxes = [text.bounding_box() for text in texts]
        assert len(boxes) > 5
        assert sheet.locator(".ytitle").bounding_box()["x"] < frame["x"] + 20
        for at, size in (("x", "width"), ("y", "height")):
            assert all(box[at] + box[size] <= frame[at] + frame[size] for box in boxes)
        for a, b in combinations(boxes, 2):
            assert any(
                min(a[at] + a[size], b[at] + b[size]) < max(a[at], b[at]) + 1
                for at, size in (("x", "width"), ("y", "height"))
            )
    sheet.close()
