import subprocess
import sys

import numpy as np
import pytest

import msdash
from msdash import InputError
from msdash.models.catalogue import PARAMETERS
from msdash.models.reading import read_problem
from tests.cases import heat_cases


def test_defaults_follow_the_space_and_the_operator():
    def chosen(**given):
        p = msdash.analyze(**given).parameters
        return p["diffusion"], p["noise_space"], p["kappa"]

    assert chosen() == ("diagonal", "l2", 15)
    assert chosen(space="fem", n_h=7) == ("nemytskii", "h1", 7)
    assert chosen(space="fem", diffusion="diagonal", kappa=3) == ("diagonal", "l2", 3)
    assert chosen(diffusion="nemytskii") == ("nemytskii", "h1", 15)


def test_choices_ignore_case_and_take_the_papers_names():
    problem = read_problem({"scheme": "cn", "integrator": " Em ", "space": "FEM"})
    assert (problem["scheme"], problem["integrator"], problem["space"]) == (
        "crank-nicolson",
        "euler-maruyama",
        "fem",
    )


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("nu", 0, "from 1e-6 to 1e6"),
        ("alpha", 1, "above 1"),
        ("dt", "fast", "'fast' is not a number"),
        ("dt", np.nan, "finite"),
        ("dt", True, "not a number"),
        ("c_mu", "1,000", "ambiguous"),
        ("c_mu", 10**400, "too large"),
        ("n_h", 2.5, "whole"),
        ("n_h", 2048, "1 to 2047"),
        ("kappa", 4097, "1 to 4096"),
        ("scheme", "leapfrog", "backward-euler"),
        ("numerator", "1, x", "not a number"),
        ("cmu", 1, "Did you mean c_mu"),
    ],
)
def test_a_refusal_names_the_parameter_and_what_is_accepted(name, value, words):
    with pytest.raises(InputError, match=words) as refusal:
        msdash.analyze(**{name: value})
    assert refusal.value.name == name
    assert name in str(refusal.value)


def test_a_problem_survives_being_written_as_text():
    for case in heat_cases():
        problem = read_problem(case | {"t_end": 1 / 3})
        for keywords in (problem.parameters(), problem.changes()):
            texts = {name: PARAMETERS[name].text(value) for name, value in keywords.items()}
            assert read_problem(texts).parameters() == problem.parameters()


def test_the_library_does_not_import_dash():
    program = "import sys, msdash; print({'dash', 'plotly', 'flask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
