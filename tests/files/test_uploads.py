"""Exported files as uploads to a running dashboard."""

import base64
import json
import re

import numpy as np
import pytest
from scipy import sparse

import msdash
from msdash.files.systems import read_system
from tests.files.test_constant_terms import NAMED
from tests.files.test_exported import CASES, FOLDER
from tests.files.test_systems import written


def uploaded(server, files, query):
    """The reply to the upload, and the files as the page keeps them."""
    urls = [[name, "data:;base64," + base64.b64encode(x).decode()] for name, x in files.items()]
    argument = {"files": urls, "target": "system"}
    return server.ask("upload", query, argument=argument, system={"example": "non-normal"}), urls


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['flags']}")
def test_an_upload_gives_the_librarys_answer(case, server, monkeypatch):
    monkeypatch.chdir(FOLDER)
    flags = {k.replace("-", "_"): v for k, v in re.findall(r"--(\S+) (\S+)", case["flags"])}
    names = re.findall(r"\w+\.(?:txt|dat|mtx|mat|rua|npz)", case["file"])
    query = flags | ({"variables": case["file"]} if ":" in case["file"] else {})
    reply, _ = uploaded(server, {name: (FOLDER / name).read_bytes() for name in names}, query)
    verdict = server.ask("verdict", query, system=reply["system"])
    system = read_system(case["file"].split(), flags.pop("layout", None))
    assert verdict.rho == pytest.approx(msdash.analyze(system=system, **flags).rho, rel=1e-9)
    assert case.get("note", "") in reply.text("upload-message") + verdict.text("message")


@pytest.mark.parametrize("size", [8, 250], ids=["in the boxes", "too large for them"])
def test_the_layout_may_be_chosen_after_the_upload(size, server):
    upper = sparse.diags_array([-3.0, 1.0], offsets=[0, 1], shape=(size, size)).tocoo()
    upper.data[0] = -0.5
    text = "".join(f"{i} {j} {x}\n" for i, j, x in zip(*upper.coords, upper.data, strict=True))
    reply, files = uploaded(server, {"A.txt": text.encode()}, {})
    assert "layout=symmetric" in reply.text("upload-message")
    verdict = server.ask("verdict", {"layout": "symmetric"}, system=reply["system"], files=files)
    slowest = np.linalg.eigvalsh(upper.toarray(), "U")[-1]
    assert verdict.rho == pytest.approx((1 - slowest / 25) ** -2, rel=1e-8)


def test_every_panel_follows_the_layout(server):
    page = json.dumps(server.ask("page", argument="/system").props)
    ignored = [names.split() for names in re.findall(r'"data-ignores": "([^"]*)"', page)]
    assert len(ignored) > 3
    assert not any("layout" in names for names in ignored)


def test_constant_terms_reach_their_boxes(server):
    reply, _ = uploaded(server, {"mine.npz": written(np.savez, **NAMED)}, {})
    assert reply["system"]["source"] == "[1 2 3]"
    assert reply["system"]["additive"] == "[1 2;\n 2 0.5;\n 3 0]"


def test_a_file_that_was_not_uploaded_cannot_be_named(server):
    reply, _ = uploaded(server, {"A.txt": b"-1"}, {"variables": "M=pyproject.toml"})
    assert "names none of the files" in reply["fault"]
