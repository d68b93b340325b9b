import json

import pytest

from msdash.cli import main
from msdash.paper.figures import FIGURES
from msdash.simulation.curves import simulate


def test_only_the_known_places_differ_from_the_paper(capsys):
    assert main(["paper", "--json"]) == 0
    tables = json.loads(capsys.readouterr().out)
    differing = [
        (key, row.get("curve") or (row["name"], row["dt"]))
        for key, rows in tables.items()
        if key.startswith(("table", "figure"))
        for row in rows
        if row["agrees"] is False
    ]
    assert differing == [
        ("table_3", ("ρ_CN", 0.15)),
        ("figure_1a", "FE, Δt = 1/1100"),
        ("figure_1b", "BE Milstein, Δt = 1.25"),
    ]
    assert [len(tables[f"table_{k}"]) for k in (1, 2, 3)] == [4, 3, 15]


def test_the_differences_are_printed_with_their_figures(capsys):
    assert main(["paper"]) == 0
    text = capsys.readouterr().out
    figures = "1.037918 1/1110.33 0.999284 1.294283 1.028572 0.886154 0.982293 2.08461e-03 0.8865"
    assert [figure for figure in figures.split() if figure not in text] == []


def test_figure_1a_decays_before_it_grows():
    figure = FIGURES["1a"]
    run = simulate(figure.problem(figure.curves[0], paths=0))
    assert run.t[run.exact.argmin()] == pytest.approx(0.22, abs=0.04)
    assert run.exact[-1] == pytest.approx(68.016, abs=1e-3)
