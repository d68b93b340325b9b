"""What the panels say, without a browser."""

import csv
import json
import random
import shlex
import subprocess
import sys
from urllib.parse import parse_qsl

import numpy as np
import pytest
from msdash.web.jobs import JOBS
from msdash.web.panels.upload import system_texts

import msdash
from msdash.model.examples import EXAMPLES
from msdash.model.parameters import PARAMETERS
from msdash.web.pages.explorer import PRESETS
from msdash.web.panels.export import TABLES
from msdash.web.view import OPTIONS

PANELS = [name for name, job in JOBS.items() if job.has_view and name != "export"]
CORNERS = [
    "n_h=1&space=fem",
    "c_mu=0&space=fem&x=nu&y=alpha",
    "dt=1e-12&refine=1&alpha=1.0001&space=fem&x=n_h&y=dt",
    "dt=1e6&scheme=FE&c_mu=1e9&integrator=milstein",
    "dt=1e6&scheme=CN&space=fem&compare=schemes",
    "nu=1e-6&c_mu=1e9&diffusion=nemytskii&kappa=40&n_h=4&driver=nig",
    "n_h=1&nu=1/pi^2&dt=1&scheme=FE&c_mu=0&plot=plane",
    "numerator=1,1,0.11&denominator=1&reaction=-3&n_h=3&compare=integrators",
]


def words(node):
    if isinstance(node, str):
        return node
    is_element = len(node) > 1 and isinstance(node[1], dict)
    return "".join(map(words, node[2:] if is_element else node))


def element(nodes, name):
    for node in nodes:
        if isinstance(node, list) and (
            found := node if node[1].get("id") == name else element(node[2:], name)
        ):
            return found
    return None


def sampled(ask, query, **body):
    reply = {"data": {"done": False}}
    while not reply["data"]["done"]:
        reply = ask("sampling", query, carry=reply["data"].get("carry"), **body)
    return reply


def assert_every_panel_answers(ask, query, **body):
    for job in PANELS:
        reply = ask(job, query | {"paths": "64", "levels": "2"}, **body)
        assert "error" not in reply, job
        assert "nan" not in words([*reply.get("html", {}).values()]).split(), job
        for figure in reply.get("figures", {}).values():
            drawn = [y for trace in figure["data"] for y in trace["y"] if y is not None]
            assert drawn, job
            assert max(map(abs, drawn)) < 1e300, job


@pytest.mark.parametrize("link", [*PRESETS, *CORNERS], ids=lambda link: link[:50])
def test_every_panel_answers_for_presets_and_corners(ask, link):
    pairs = parse_qsl(link)
    query = {name: text for name, text in pairs if name != "pin"}
    assert_every_panel_answers(ask, query, pins=[text for name, text in pairs if name == "pin"])


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_panel_answers_for_the_example_systems(ask, name):
    assert_every_panel_answers(ask, {"scheme": "FE"}, system=system_texts(EXAMPLES[name].build()))


def test_a_request_with_anything_in_it_gets_an_answer_or_a_reason(ask, caplog):
    rng = random.Random(0)
    values = [
        "",
        "0",
        "1",
        "-1",
        "2",
        "1e999",
        "x",
        "fem",
        "<b>",
        "1,000",
        "nu",
        None,
        3,
        [],
        {},
        [[1]],
    ]
    for _ in range(500):
        query = {name: rng.choice(values) for name in rng.sample([*PARAMETERS, *OPTIONS, "?"], 2)}
        extra = rng.choice(["pins", "carry", "scale", "what", "kind", "files", "system", "query"])
        job = rng.choice([name for name in JOBS if name != "figure"])
        body = {"query": {"n_h": "2", "paths": "20"} | query, extra: rng.choice(values)}
        assert {"computed", "error"} & set(ask(job, **body))
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("query", "sentence"),
    [
        ({"n_h": "2", "scheme": "FE", "dt": "0.06"}, "the start has nothing in mode 2"),
        ({"scheme": "FE", "dt": "1/1100", "t_end": "0.1"}, "The horizon is too short"),
        ({"dt": "1e-9", "t_end": "1"}, "The horizon is shortened"),
    ],
)
def test_a_curve_that_seems_to_contradict_the_verdict_is_explained(ask, query, sentence):
    assert sentence in words(ask("curve", query)["html"]["curve-notes"])


def test_paths_that_decay_under_a_growing_mean_square_are_explained(ask):
    query = {"n_h": "1", "nu": "1/pi^2", "reaction": "1.5", "c_mu": "6", "dt": "0.01", "t_end": "5"}
    notes = words(sampled(ask, query)["html"]["sampling-notes"])
    assert "Most paths decay" in notes
    assert "cannot be trusted" in notes


def test_the_page_never_shows_a_rounded_one_beside_stable(ask):
    html = ask("verdict", {"dt": "1e-12"})["html"]
    assert (html["headline"], html["rho"]) == (["Mean-square stable"], ["1 − 1.874e-11"])


@pytest.mark.parametrize(
    "query",
    [
        {"space": "fem", "scheme": "CN", "dt": "1/30", "c_mu": "7", "seed": "5", "paths": "3000"},
        {"numerator": "1, 1/3", "denominator": "1, -2/3, 1/6", "reaction": "-2", "initial": "ramp"},
        {"theta": "0.7", "driver": "poisson", "system": True},
    ],
)
def test_the_snippet_and_the_commands_reproduce_the_page(ask, query, tmp_path):
    body = {"system": system_texts(EXAMPLES["non-normal"].build())} if "system" in query else {}
    query = {name: text for name, text in query.items() if name != "system"}
    if body:
        saved = ask("export", query, what="system", **body)["data"]
        (tmp_path / saved["name"]).write_text(saved["text"])
    rho = float(ask("verdict", query, **body)["attributes"]["rho"]["data-value"])
    carry = sampled(ask, query, **body)["data"]["carry"]
    table = ask("export", query, what="curves", kind="csv", carry=carry, **body)["data"]["text"]
    *_, last = csv.DictReader(table.splitlines())
    expected = pytest.approx([rho, float(last["exact"]), float(last["estimate"])], rel=1e-12, abs=0)
    code = ask("share", query, **body)["html"]["share-code"]

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, text=True)

    printed = python("-c", words(element(code, "share-python"))).split()
    assert [float(printed[k]) for k in (2, -3, -1)] == expected
    lines = words(element(code, "share-command")).splitlines()
    verdict, _, run = (json.loads(python("-m", *shlex.split(line), "--json")) for line in lines)
    assert [verdict["rho"], run["exact"][-1], run["estimate"][-1]] == expected


@pytest.mark.parametrize("what", TABLES)
@pytest.mark.parametrize("space", ["spectral", "fem"])
def test_every_table_exports_as_csv_and_latex(ask, what, space):
    query = {"space": space, "n_h": "3"}
    rows = list(
        csv.reader(ask("export", query, what=what, kind="csv")["data"]["text"].splitlines())
    )
    assert len(rows) > 3
    assert len(set(map(len, rows))) == 1
    latex = ask("export", query, what=what, kind="tex")["data"]["text"]
    assert [c for c in latex if not c.isascii()] == []
    assert latex.count("\\\\\n") == len(rows)


def test_the_exported_modes_are_the_librarys(ask):
    rows = csv.DictReader(ask("export", what="modes", kind="csv")["data"]["text"].splitlines())
    assert np.array_equal([float(row["Λ_kk"]) for row in rows], msdash.spectrum().factors)
