"""What the panels say, without a browser."""

import csv
import json
import random
import re
import shlex
import subprocess
import sys
from urllib.parse import parse_qsl

import numpy as np
import pytest

import msdash
from msdash.models.catalogue import PARAMETERS
from msdash.models.examples import EXAMPLES
from msdash.reporting.figures.styles import legend_entries
from msdash.web.links import OPTIONS, TABS
from msdash.web.matrices import system_texts
from msdash.web.panels.export import PLOTS, TABLES
from msdash.web.presets import PAPER_PRESETS, PRESETS

PANELS = ["verdict", "limits", "region", "curve", "share", *(k for k in TABS if k != "variance")]
CORNERS = [
    "scheme=julia.SOSRI&integrator=milstein&dt=0.004&plot=plane&compare=schemes",
    "scheme=bdf2&space=fem&n_h=3&calculus=stratonovich&x=nu&y=dt",
    "scheme=sk-rock&stages=40&dt=1&c_mu=15&driver=poisson",
    "scheme=reversible-heun&n_h=2&calculus=stratonovich&c_mu=0",
    "n_h=1&space=fem",
    "c_mu=0&space=fem&x=nu&y=alpha",
    "dt=1e-12&refine=1&alpha=1.0001&space=fem&x=n_h&y=dt",
    "dt=1e6&scheme=FE&c_mu=1e9&integrator=milstein",
    "dt=1e6&scheme=CN&space=fem&compare=schemes",
    "nu=1e-6&c_mu=1e9&diffusion=nemytskii&kappa=40&n_h=4&driver=nig",
    "n_h=1&nu=1/pi^2&dt=1&scheme=FE&c_mu=0&plot=plane",
    "numerator=1,1,0.11&denominator=1&reaction=-3&n_h=3&compare=integrators",
]


@pytest.fixture
def ask(server):
    return server.ask


def sampled(ask, query, **body):
    reply = {"more": True}
    while reply["more"]:
        reply = ask("curve", query, more=True, carry=reply.get("carry"), **body)
    return reply


def exported(ask, file, query=None, **body):
    return ask("export", query, argument={"file": file}, **body).props["download"]["data"][
        "content"
    ]


def assert_every_panel_answers(ask, query, **body):
    for panel in PANELS:
        reply = ask(panel, query | {"paths": "64", "levels": "2"}, more=True, **body)
        assert "failure" not in reply or "no orthogonal modes" in reply["failure"], (panel, reply)
        assert not re.search(r"\bnan\b", json.dumps(reply.props)), panel
        for figure in reply.figures.values():
            drawn = [y for trace in figure["data"] for y in trace["y"] if y is not None]
            assert drawn, panel
            assert max(map(abs, drawn)) < 1e300, panel
            names = [entry["name"] for entry in legend_entries(figure)]
            assert len(set(names)) == len(names), panel
            assert set(names) == {
                x["name"]
                for x in figure["data"] + figure["layout"].get("shapes", [])
                if "name" in x
            }


@pytest.mark.parametrize("link", [*PRESETS, *PAPER_PRESETS, *CORNERS], ids=lambda link: link[:50])
def test_every_panel_answers_for_presets_and_corners(ask, link):
    pairs = [*parse_qsl(link), ("zoom", (PRESETS | PAPER_PRESETS).get(link, ("", ""))[1])]
    query = {name: text for name, text in pairs if name != "pin"}
    assert_every_panel_answers(ask, query, pin=[text for name, text in pairs if name == "pin"])


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_panel_answers_for_the_example_systems(ask, name):
    assert_every_panel_answers(ask, {"scheme": "FE"}, system=system_texts(EXAMPLES[name].build()))


def test_every_panel_answers_for_a_sparse_system(ask):
    assert_every_panel_answers(ask, {"grid": "15"}, system={"example": "heat-2d"})


def test_a_request_with_anything_in_it_gets_an_answer_or_a_reason(server):
    rng, before = random.Random(0), server.log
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
    for _ in range(400):
        query = {name: rng.choice(values) for name in rng.sample([*PARAMETERS, *OPTIONS, "?"], 2)}
        extra = rng.choice(
            ["pin", "carry", "scale", "theme", "argument", "files", "system", "query"]
        )
        body = {"query": {"n_h": "2", "paths": "20"} | query, extra: rng.choice(values)}
        assert {"digests", "failure"} & set(
            server.ask(rng.choice([*PANELS, "export", "upload"]), **body)
        )
    assert server.log == before


@pytest.mark.parametrize(
    ("query", "sentence"),
    [
        ({"n_h": "2", "scheme": "FE", "dt": "0.06"}, "the start has nothing in mode 2"),
        ({"scheme": "FE", "dt": "1/1100", "t_end": "0.1"}, "The horizon is too short"),
        ({"dt": "1e-9", "t_end": "1"}, "The horizon is shortened"),
    ],
)
def test_a_curve_that_seems_to_contradict_the_verdict_is_explained(ask, query, sentence):
    assert sentence in ask("curve", query).text("curve-notes")


def test_paths_that_decay_under_a_growing_mean_square_are_explained(ask):
    query = {"n_h": "1", "nu": "1/pi^2", "reaction": "1.5", "c_mu": "6", "dt": "0.01", "t_end": "5"}
    notes = sampled(ask, query).text("sampling-notes")
    assert "Most paths decay" in notes
    assert "cannot be trusted" in notes


def test_the_page_never_shows_a_rounded_one_beside_stable(ask):
    reply = ask("verdict", {"dt": "1e-12"})
    assert (reply.text("headline"), reply.text("rho")) == ("Mean-square stable", "1 − 1.874e-11")


def test_the_equation_shows_the_terms_that_are_switched_on(ask):
    text = ask("verdict", {"reaction": "1.5", "driver": "poisson"}).text("equation")
    assert all(part in text for part in ("+ 1.5X", "dL", "Itô", "jumps"))
    assert "Σ" not in ask("verdict", {"c_mu": "0"}).text("equation")


def test_the_limit_that_a_refusal_names_is_the_servers(ask):
    assert "2047" not in ask("verdict", {"n_h": "5000"})["failure"]


def test_the_curves_file_holds_every_curve_that_is_drawn(ask):
    pairs = parse_qsl(next(iter(PAPER_PRESETS)))
    query, pins = {k: v for k, v in pairs if k != "pin"}, [v for k, v in pairs if k == "pin"]
    drawn = ask("curve", query, pin=pins).figures["curve-plot"]["data"]
    rows = list(csv.DictReader(exported(ask, "curves.csv", query, pin=pins).splitlines()))
    assert len(drawn) == 7
    for trace, name in zip(drawn, ["exact", *(trace["name"] for trace in drawn[1:])], strict=True):
        values = [float(row[name]) for row in rows if row[name]]
        assert values[-1] == pytest.approx(trace["y"][-1], rel=1e-4) or values[-1] > 1e12, name


@pytest.mark.parametrize("plot", [name for name in PLOTS if name.endswith("-plot")])
def test_a_figure_for_print_is_light_and_names_its_parameters(ask, plot):
    body = {"system": {"example": "noisy-rod"}} if plot == "variance-plot" else {}
    reply = ask("export", {"c_mu": "7"}, theme="dark", argument={"file": f"{plot}.svg"}, **body)
    layout = reply.props["print"]["data"]["figure"]["layout"]
    assert layout["paper_bgcolor"] == "#ffffff"
    assert "C<sub>μ</sub>\u00a0=\u00a07" in layout["title"]["text"]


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
        (tmp_path / "system.json").write_text(exported(ask, "system.json", query, **body))
    rho = ask("verdict", query, **body).rho
    table = exported(ask, "curves.csv", query, carry=sampled(ask, query, **body)["carry"], **body)
    *_, last = csv.DictReader(table.splitlines())
    expected = pytest.approx([rho, float(last["exact"]), float(last["estimate"])], rel=1e-12, abs=0)
    code = ask("share", query, **body)

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, text=True)

    printed = python("-c", code.text("share-python")).split()
    assert [float(printed[k]) for k in (2, -3, -1)] == expected
    lines = code.text("share-command").splitlines()
    verdict, _, run = (json.loads(python("-m", *shlex.split(line), "--json")) for line in lines)
    assert [verdict["rho"], run["exact"][-1], run["estimate"][-1]] == expected


@pytest.mark.parametrize(
    "setting",
    [
        {"query": {"n_h": "3", "c_mu": "0"}},
        {
            "query": {"space": "fem", "n_h": "3", "scheme": "CN", "integrator": "milstein"},
            "pin": ["dt:1e-3;c_mu:2"],
        },
        {"query": {"scheme": "FE"}, "system": {"A": "[-1 5; -5 -1]"}},
    ],
    ids=["modes", "elements", "system"],
)
def test_every_table_exports_as_csv_and_as_latex_that_compiles(ask, setting, tmp_path):
    tables = []
    for name in TABLES:
        rows = list(csv.reader(exported(ask, f"{name}.csv", **setting).splitlines()))
        assert len(rows) > 2
        assert len(set(map(len, rows))) == 1
        tables.append(latex := exported(ask, f"{name}.tex", **setting))
        assert [c for c in latex if not c.isascii()] == []
        assert latex.count("\\\\\n") == len(rows)
        assert not re.search(r"\binf\b|surd|\$_|\$\(S|\$\$", latex), name
    body = "\n\\clearpage\n".join(tables)
    (tmp_path / "tables.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    result = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables"],
        cwd=tmp_path,
        capture_output=True,
    )
    assert result.returncode == 0, result.stdout[-1000:]


def test_the_exported_modes_are_the_librarys(ask):
    rows = csv.DictReader(exported(ask, "modes.csv").splitlines())
    assert np.array_equal([float(row["Λ_kk"]) for row in rows], msdash.spectrum().factors)
