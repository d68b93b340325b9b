"""Inputs with the structure and the formats that people really have, through the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from msdash.cli import main
from msdash.files.systems import read_system

FOLDER = Path(__file__).parents[1] / "data" / "cases"
CASES = [json.loads(line) for line in (FOLDER / "expected.jsonl").read_text().splitlines()]
PAIR = [[-3, 1], [0.5, -2]]
MEANT = {
    "octave_two.mat": {"A": PAIR, "G": [[[-0.75, 0.25], [0.125, -0.5]]]},
    "pandas_noidx.csv": {"A": PAIR},
    "julia.txt": {"A": PAIR},
    "latex.txt": {"A": PAIR},
    "matlab_columns.txt": {"A": np.arange(16).reshape(4, 4)},
    "lumped.json": {"A": PAIR, "M": np.diag([0.5, 0.25])},
}


def meant(file):
    if file in MEANT:
        return MEANT[file]
    stored = loadmat(FOLDER / file)
    return {"A": stored["A"], "F": None} | ({"G": [stored["G"]]} if "G" in stored else {})


def digits(value):
    """A tolerance of the last digit that is given, and never below 1e-9."""
    return max(10.0 ** -len(np.format_float_positional(value).split(".")[1]), 1e-9 * abs(value))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_answer_is_the_right_one(case, capsys):
    path, right = str(FOLDER / case["file"]), case["right"]

    def run(command):
        assert main([command, "--system", path, *case["flags"].split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    if isinstance(right, str) and right.startswith("refused"):
        assert main(["analyze", "--system", path]) == 2
        assert "left out" in capsys.readouterr().err
        return
    result = run("analyze")
    if isinstance(right, str):
        system = read_system([path])
        for name, matrix in meant(case["file"]).items():
            assert np.array_equal(getattr(system, name), matrix), name
        return
    for key in right.keys() & {"rho", "growth_rate"}:
        assert result[key] == (
            1 if right[key] == 1 else pytest.approx(right[key], abs=digits(right[key]))
        )
    assert result["stable"] == right.get("stable", result["rho"] < 1)
    assert result["certified"] == (right.get("rho") != 1)
    assert result["rho_low"] <= result["rho"] <= (result["rho_high"] or np.inf)
    assert result["stable"] or not result["bound_proves_stability"]
    if "stable_dt" in right:
        found = run("critical")["stable_dt"]
        assert len(found) == len(right["stable_dt"])
        assert np.allclose(found, right["stable_dt"], rtol=1e-3, atol=0)
