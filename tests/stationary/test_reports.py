"""The command, the notebook's display, and the ranking of methods."""

import json
import re

import numpy as np
import pytest

import msdash
from msdash import InputError, System
from msdash.analysis.comparison import row_of
from msdash.api import problem_of
from msdash.cli import main
from msdash.reporting.stationary import variance_verdict
from msdash.reporting.tabulate import readable_comparison
from tests.stationary.test_limits import limits

PROCESS = System([[-3]], additive=[1])
PAIR = System(np.diag([-1, -3]), additive=np.eye(2))


@pytest.mark.parametrize(
    ("setting", "sentence"),
    [
        (
            {"system": PROCESS, "scheme": "FE", "dt": 0.2},
            "Stable, but the variance is 43% too large; below Δt = 0.0066 it is within 1%.",
        ),
        (
            {"system": PAIR, "dt": 0.01, "tolerance": 0.1},
            "Stable, and the worst variance is 1.5% too small; below Δt = 0.074 it is within 10%.",
        ),
        (
            {"system": PAIR, "scheme": "CN"},
            "Stable, and the variance is exact; at every Δt it is within 1%.",
        ),
        (
            {"system": PROCESS, "scheme": "FE", "dt": 1},
            "No limit is found for the scheme; below Δt = 0.0066 the variance is within 1%.",
        ),
        ({"system": System([[-3]], source=[1])}, "The scheme settles with no variance."),
        ({}, "The scheme settles at zero."),
    ],
)
def test_the_sentence(setting, sentence):
    found = msdash.stationary(**setting)
    assert variance_verdict(found) == sentence
    assert sentence[:20] in found._repr_html_()


def test_the_figure_has_the_ratio_of_each_mode():
    figure = msdash.stationary(system=PAIR, dt=2).figure()
    assert figure.data[-1].y == pytest.approx([1 / 2, 1 / 4])
    assert limits(system=PAIR).accurate_dt is None
    with pytest.raises(InputError, match="no two variances"):
        msdash.stationary().figure()


def test_the_command_with_a_typed_equation(capsys):
    command = ["stationary", "--equation", "dx = (6 - 3*x) dt + (1 + x) dW", "--scheme", "CN"]
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["mean"], found["covariance"]) == ([pytest.approx(2)], [[pytest.approx(9 / 5)]])
    assert (found["accurate_dt"], found["tolerance"]) == (None, 0.01)
    assert main(command) == 0
    assert "mean of x  " in capsys.readouterr().out
    assert main([*command, "--tolerance", "-1"]) == 2


def test_the_table_names_the_parts_of_a_complex_unknown():
    html = msdash.stationary(equation="dz = (i - 1)*z dt + dW; dy = (7 - y) dt")._repr_html_()
    assert re.findall("mean of ([^<]*)", html) == ["Re z", "y", "Im z"]
    assert "<td>mean of y</td><td>7</td>" in html
    assert "mean of unknown 2" in msdash.stationary(system=PAIR)._repr_html_()


def test_the_verdict_of_the_command_and_of_a_notebook_has_the_variance(capsys):
    text, clause = "dx = -3*x dt + dW", "but the variance is 43% too large"
    assert main(["analyze", "--equation", text, "--scheme", "FE", "--dt", "0.2"]) == 0
    assert capsys.readouterr().out.startswith(f"Stable, {clause}; below Δt = 0.0066 it is")
    assert clause in msdash.analyze(equation=text, scheme="FE", dt=0.2)._repr_html_()
    local = msdash.stationary(equation="dx = (-3*x - x^3) dt + dW", scheme="FE", dt=0.2)
    assert variance_verdict(local).startswith(f"Locally stable, {clause}")
    large = msdash.analyze(system=System(-np.eye(65), additive=np.ones(65)))
    assert "“stationary” gives" in large._repr_html_()


@pytest.mark.slow
def test_compare_gives_each_reason_for_leaving_out_once():
    rows = msdash.compare(equation="dx = -x dt + dW1 + 0.3*x dW2", tolerance=0.05)
    html, refused = rows._repr_html_(), [row.label for row in rows if row.reason]
    assert len(refused) > 1
    assert html.count("is defined for one noise term") == 1
    assert f"Left out: {', '.join(refused)}. Each is defined" in html
    assert "within 5% of" in html


@pytest.mark.slow
@pytest.mark.parametrize("explicit", [None, [[0, 0], [-3, -1]]])
def test_methods_that_share_a_scan_have_the_same_stable_steps(explicit):
    setting = {"system": System([[-1, 2], [0, -6]], F=explicit)}
    for row in msdash.compare(**setting):
        alone = row_of(problem_of(setting | {"scheme": row.scheme, "integrator": row.integrator}))
        ends = [np.array(found.stable_dt, float) for found in (row, alone)]
        assert ends[0] == pytest.approx(ends[1], rel=1e-8, nan_ok=True), row.scheme


def test_a_source_that_is_typed_as_explicit():
    text = "dx = (-3*x + explicit(6)) dt + dW"
    found = msdash.stationary(equation=text, scheme="lawson", dt=0.5)
    assert found.mean == pytest.approx([3 / np.expm1(1.5)])


@pytest.mark.slow
def test_compare_ranks_by_the_accurate_step():
    rows = msdash.compare(system=PROCESS, tolerance=0.05)
    by_name = {row.scheme: row for row in rows if row.integrator != "milstein"}
    assert (rows[0].scheme, rows[0].accurate_work) == ("crank-nicolson", 0)
    works = [row.accurate_work for row in rows if row.accurate_work is not None]
    assert (works, len(works)) == (sorted(works), len(rows) - 1)
    assert by_name["backward-euler"].accurate_dt == pytest.approx(2 / 3 / 19)
    assert by_name["shark"].accurate_work < by_name["sea"].accurate_work
    shown = dict(zip(readable_comparison(rows)[0], readable_comparison(rows)[1][0], strict=True))
    assert (shown["Accurate for"], shown["Cost if accurate"]) == ("every Δt", "tends to 0")
    assert (shown["Stable for"], shown["Least cost"]) == ("every Δt", "tends to 0")
