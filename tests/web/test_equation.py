"""The callbacks of the page for typed equations, against closed forms and the library."""

import base64
import csv
import io
import json
import shlex
import subprocess
import sys

import numpy as np
import orjson
import pytest

import msdash
from msdash.analysis.region import Region, own_line
from msdash.api import problem_of
from msdash.cli import main
from msdash.models.gallery import gallery
from msdash.models.typed import expansion, reading
from msdash.web import pages  # noqa: F401  It registers the panels.
from msdash.web.answering import answer
from msdash.web.messages import Request, Task

GROWTH = "dx = a*x dt + b*x dW\na = -3\nb = 1 in [0, 3]"
WELL = "dx = (x - x^3) dt + s dW; s = 0.7; x(0) = 3.5"
EULER = {"scheme": "forward-euler", "dt": "0.25"}


def ask(server, panel, text, query=None, **asked):
    return server.ask(panel, query, system={"equation": text}, **asked)


def traces(figure):
    return {trace["name"]: trace for trace in figure["data"]}


def exported(server, text, query, file, **asked):
    reply = ask(server, "export", text, query, argument={"file": file}, **asked)
    return reply.props["download"]["data"]["content"]


@pytest.mark.parametrize("given", [{"set": "a:-2;b:0.5"}, {"set": "a=-2, b=9", "set-b": "1/2"}])
def test_own_parameters_decide_the_verdict(server, given):
    reply = ask(server, "verdict", GROWTH, EULER | given)
    assert reply.rho == pytest.approx((1 - 2 * 0.25) ** 2 + 0.25 * 0.5**2)
    assert "local" not in reply.text("verdict").lower()
    assert ask(server, "verdict", GROWTH, EULER | given)["computed"] == []


def test_a_link_that_sets_no_parameter_of_the_equation_says_so(server):
    reply = ask(server, "verdict", GROWTH, EULER | {"set": "c:1"})
    assert "has no parameter 'c'" in reply.text("message")


def test_a_slider_neither_parses_nor_differentiates(monkeypatch):
    def verdict(value):
        request = Request(query={"set-s": value}, system={"equation": WELL})
        return answer(Task(panel="verdict", request=request), 30)

    assert verdict("0.5").failure is None
    monkeypatch.setattr(reading, "read", None)
    monkeypatch.setattr(expansion, "expand", None)
    assert verdict("0.6").failure is None


def test_sympy_waits_for_an_equation():
    program = """
import sys
from msdash.web.pages import EXPLORERS, page
from msdash.web.answering import answer
from msdash.web.messages import Request, Task
from msdash.web.server.settings import read_settings
for path in EXPLORERS:
    page(path, read_settings())
for system in (None, {"A": "-1"}, {"equation": "dx = -x^3 dt - x dt"}):
    assert answer(Task(panel="verdict", request=Request(system=system)), 30).outputs
    print("sympy" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["False", "False", "True"]


@pytest.mark.parametrize(
    ("text", "query", "words"),
    [
        pytest.param("dx = -x dt" + " " * 20_000, {}, "20,000", id="long"),
        ("du = laplace(u) dt; x in [0,1], neumann; y in [0,1], neumann", {"n_h": "999"}, "limit"),
        ("du = u_xx dt; x in [0, 1], dirichlet", {"n_h": "5000"}, "This server goes up to 1023"),
        ("dx = 9^9^9^9*x dt", {}, "line 1"),
        ("pyproject.toml", {}, "line 1"),
        (" ", {}, "Type an equation"),
        (GROWTH, {"set": "a"}, "NAME=NUMBER"),
        (GROWTH, {"set-a": "<b>"}, "'<b>'"),
    ],
)
def test_bad_input_is_refused_with_its_reason(server, text, query, words):
    reply = ask(server, "verdict", text, query)
    assert reply.find("verdict")["data-state"] == "error"
    assert words in reply.text("message")


@pytest.mark.parametrize("c_mu", [0, 0.5])
def test_a_noise_amplitude_spans_the_region_that_a_scan_finds(c_mu):
    def lines(noise):
        text = f"dx = -3*x dt + ({noise})*x dW + s dW2; s = 1 in [-4, 4]"
        problem = problem_of({"equation": text, "scheme": "BE", "reaction": 2, "c_mu": c_mu})
        frame = Region("dt", "s", [], [], [], [], {"s": (-4, 4)})
        return problem.model.amplitudes, own_line(problem, frame)[:2]

    (solved, found), (scanned, expected) = lines("-2*s"), lines("2*abs(s)")
    assert (solved, scanned) == (("set-s",), ())
    assert np.array(found) == pytest.approx(np.array(expected), rel=1e-3)
    assert [lines(noise)[0] for noise in ("s + 1", "s^2", "s*s", "1/s")] == [()] * 4


def test_a_grid_within_the_slider_has_all_of_its_noise_modes(server):
    rho = ask(server, "verdict", gallery()["allen-cahn"].text, {"n_h": "33"}).rho
    assert rho == pytest.approx(msdash.analyze(equation="allen-cahn", n_h=33).rho)


def test_own_parameters_are_axes_and_win_a_clash_of_names(server):
    text = "dx = alpha*x dt + nu*x dW; alpha = -3; nu = 1 in [0, 2]"
    query = {"scheme": "FE", "x": "dt", "y": "nu", "zoom": "dt:0.1:1;nu:0:2"}
    figure = ask(server, "region", text, query).figures["region-plot"]
    limit = traces(figure)["limit of forward Euler"]
    dt, nu = (np.array(limit[k], float) for k in "xy")
    is_shown = (dt >= 0.1) & (nu >= 0) & (nu <= 2)
    assert is_shown.sum() > 5
    assert dt[is_shown] == pytest.approx((6 - nu[is_shown] ** 2) / 9, rel=2e-3)


def test_a_nonlinear_answer_is_local_and_heeds_the_start(server):
    verdict = ask(server, "verdict", WELL, EULER)
    assert verdict.rho == pytest.approx((1 - 2 * 0.25) ** 2)
    assert verdict.text("headline").startswith("Locally")
    table = ask(server, "export", WELL, EULER, argument={"file": "modes.csv"})
    assert table.props["download"]["data"]["filename"] == "msdash-modes-local.csv"
    assert "equilibrium x = 1." in verdict.text("message")
    assert "faster than linearly" in verdict.text("message")
    assert "x = −1." in ask(server, "verdict", WELL, EULER | {"around": "x=-2"}).text("message")
    limits, at_start = ask(server, "limits", WELL, EULER), 2 / (3 * 3.5**2 - 1)
    assert limits.text("limits").startswith("Locally stable for Δt < 1 ")
    assert limits.text("limit-at-start") == "At the start, stable only for Δt < 0.055944"
    assert at_start / 2 < float(json.loads(limits.find("try")["data-value"])["dt"]) < at_start


@pytest.mark.parametrize(
    ("text", "dt", "headline"),
    [
        ("dx = (-x - x^3) dt + x/2 dW; x(0) = 10", "0.04", "Locally stable, but all trial"),
        ("dx = (-x - x^3) dt + x/2 dW; x(0) = 10", "0.005", "Locally mean-square stable"),
        ("dx = 2*(0.04 - x) dt + sqrt(x)/2 dW; x(0) = 0.04", "0.005", "Locally stable, but some"),
        ("dx = -x^3 dt + dW", "0.01", "Locally on the edge"),
    ],
)
def test_the_headline_heeds_what_the_linearisation_cannot_see(server, capsys, text, dt, headline):
    query = {"scheme": "FE", "dt": dt}
    assert ask(server, "verdict", text, query).get("more") or "edge" in headline
    assert ask(server, "verdict", text, query, more=True).text("headline").startswith(headline)
    assert main(["analyze", "--equation", text, "--scheme", "FE", "--dt", dt]) == 0
    assert capsys.readouterr().out.startswith(headline)
    if "edge" not in headline:
        escaped = msdash.simulate(equation=text, paths=300, **query).escaped[-1]
        assert (escaped > 0) == ("but" in headline)


def test_a_trial_that_cannot_be_made_is_owned_up_to(capsys, monkeypatch):
    def refused(_):
        raise msdash.ConvergenceError("No step.")

    def verdict(dt):
        request = Request(query={"dt": dt}, system={"equation": text}, more=True)
        return orjson.dumps(answer(Task(panel="verdict", request=request), 30).outputs).decode()

    text, words = "dx = (-x - x^3) dt + x/3 dW; x(0) = 10", "No trial of the nonlinear paths"
    assert words not in verdict("0.01")
    for module in ("web.settling", "reporting.answer"):
        monkeypatch.setattr(f"msdash.{module}.trial_escapes", refused)
    assert words in verdict("0.02")
    assert main(["analyze", "--equation", text]) == 0
    assert words in " ".join(capsys.readouterr().out.split())


def test_a_misspelt_name_points_to_the_unused_one(server):
    reply = ask(server, "verdict", "dx = -lamda*x dt; lambda = 50")
    assert "Did you mean lambda" in reply.text("message")


def test_the_curve_samples_the_equation_itself_and_counts_escapes(server):
    text, query = WELL.replace("3.5", "2.9"), EULER | {"paths": "400", "t_end": "5"}
    run = msdash.simulate(equation=text, **query)
    assert 0.05 < run.escaped[-1] < 0.95
    reply = ask(server, "curve", text, query, more=True)
    assert f"{100 * run.escaped[-1]:.3g}% escaped" in reply.text("progress-text")
    assert "forward Euler, linearised" in traces(reply.figures["curve-plot"])
    table = exported(server, text, query, "curves.csv", carry=reply["carry"])
    rows = list(csv.DictReader(io.StringIO(table.lstrip("\ufeff"))))
    for column, values in (("estimate", run.estimate), ("escaped", run.escaped)):
        assert [float(row[column]) for row in rows] == pytest.approx(values)
    assert [float(row["linearised"]) for row in rows] == pytest.approx(run.exact)


def test_an_equation_with_no_linearisation_still_has_paths(server):
    text, query = "dx = -x dt + 0.1*sqrt(x) dW; x(0) = 4", {"paths": "200", "t_end": "0.4"}
    verdict = ask(server, "verdict", text, query)
    assert "no derivative" in verdict.text("message")
    assert "failure" not in verdict
    drawn = traces(ask(server, "curve", text, query, more=True).figures["curve-plot"])
    assert drawn["Monte Carlo"]["y"][-1] == pytest.approx(16 / 1.04**20, rel=0.05)
    assert not any("linearised" in name for name in drawn)


def test_unknowns_go_by_their_names(server):
    query = {"scheme": "CN", "c_mu": "0", "dt": "0.01", "t_end": "1"}
    drawn = traces(ask(server, "field", gallery()["kubo"].text, query).figures["field-plot"])
    ends = [drawn[name]["y"][-1] for name in ("Re z", "Im z")]
    assert ends == pytest.approx([np.cos(2), np.sin(2)], abs=1e-3)


def test_each_field_is_drawn_on_its_rectangle(server):
    text = """du = laplace(u) dt; dv = (laplace(v) - v^3) dt
    x in [0, 2], dirichlet; y in [1, 2], neumann
    u(x, y, 0) = 1; v(x, y, 0) = 1e-3*sin(pi*x)*cos(pi*y)"""
    query = {"n_h": "4", "unknown": "v", "t_end": "0.08"}
    reply = ask(server, "field", text, query)
    (picture,), layout = reply.figures["field-plot"].values()
    x, y = (np.array(picture[k]) for k in "xy")
    shape = np.outer(np.cos(np.pi * y), np.sin(np.pi * x))
    assert np.array(picture["z"]) == pytest.approx(shape / shape.max(), abs=2e-3)
    assert (layout["xaxis"]["range"], layout["yaxis"]["range"]) == ([0, 2], [1, 2])
    assert reply.text("field-choice") == "Field:uv"


def test_the_copied_code_and_the_saved_file_give_the_same_result(server, capsys, tmp_path):
    text = "# Two wells\ndx = (a*x - x^3) dt + σ*x o dW; x(0) = 0.1; a = 1"
    query = EULER | {"set": "a:2;sigma:0.3", "around": "x=-2", "paths": "10"}
    rho = ask(server, "verdict", text, query).rho
    shared, names = ask(server, "share", text, query, href="http://localhost/equation"), {}
    exec(shared.text("share-python"), names)
    assert (names["result"].rho, names["result"].equilibrium["x"] < 0) == (rho, True)
    capsys.readouterr()
    main([*shlex.split(shared.text("share-command").splitlines()[0])[1:], "--json"])
    assert json.loads(capsys.readouterr().out)["rho"] == rho

    (path := tmp_path / "saved.txt").write_text(
        exported(server, text, query, "system.txt"), "utf-8"
    )
    assert msdash.analyze(equation=path, around="x=-2", **EULER).rho == rho
    files = [["", "data:text/plain;base64," + base64.b64encode(path.read_bytes()).decode()]]
    opened = ask(server, "file", "", argument={"files": files})
    assert server.ask("verdict", opened["settings"], system=opened["system"]).rho == rho


def test_a_pin_keeps_own_values_and_the_equilibrium(server):
    text = "dx = (a*x - x^3) dt; dy = -y dt; a = 1"
    setting = EULER | {"set-a": "2", "around": "x=1; y=0"}
    pins = ask(server, "verdict", text, setting)["pinned"]["pin"]
    query = EULER | {"paths": "0", "t_end": "1", "around": "x=-1"}
    names = traces(ask(server, "curve", text, query, pin=pins).figures["curve-plot"])
    assert "forward Euler, a = 2, around x = 1;y = 0" in names
