from itertools import permutations

import numpy as np
import pytest
from pytest import approx

import msdash
from msdash.analysis.axes import window
from msdash.analysis.plane import plane
from msdash.models.catalogue import AXES, NUMBERS
from msdash.models.examples import EXAMPLES
from msdash.models.reading import read_problem
from tests.cases import heat_cases, log_uniform, name


def check(p, x, y, samples):
    region, rng = msdash.region(x, y, **p), np.random.default_rng(0)
    low, high = window(NUMBERS[region.along], p.get(region.along, 1))
    for index in rng.integers(len(region.values), size=samples):
        lines = region.scheme[index], region.equation[index], region.paper[index]
        ends = [end for line in lines[:2] for interval in line for end in interval]
        near = [end * f for end in ends for f in (0.995, 1.005) if low < end * f < high]
        for value in [log_uniform(rng, low, high), *near]:
            result = msdash.analyze(
                **p | {region.across: region.values[index], region.along: value}
            )
            shaded = [any(a < value < b for a, b in line) for line in lines]
            assert shaded[:2] == [result.stable, result.equation_stable]
            assert result.stable or not shaded[2]


@pytest.mark.parametrize("p", list(heat_cases(2))[::3], ids=name)
@pytest.mark.slow
def test_shading_agrees_with_the_verdict(p):
    check(p, "dt", "c_mu", 5)


@pytest.mark.parametrize("axes", list(permutations(AXES, 2)), ids="-".join)
@pytest.mark.slow
def test_any_two_sliders_are_axes(axes):
    check({"scheme": "FE", "dt": 1e-4, "c_mu": 5, "alpha": 2, "n_h": 9}, *axes, 8)


@pytest.mark.parametrize("axes", [("nu", "dt"), ("alpha", "c_mu"), ("alpha", "nu")], ids="-".join)
def test_other_axes_with_coupled_modes(axes):
    check(
        {"space": "fem", "integrator": "mil", "dt": 0.1, "c_mu": 90, "alpha": 2, "n_h": 5}, *axes, 6
    )


@pytest.mark.parametrize("example", EXAMPLES)
def test_systems_have_a_region(example):
    check({"system": EXAMPLES[example].build(), "scheme": "FE", "dt": 0.01}, "dt", "c_mu", 4)


def test_forward_eulers_cliff_is_sharp():
    region = msdash.region(space="fem", scheme="FE")
    last = max(dt for dt, line in zip(region.values, region.scheme, strict=True) if line)
    assert last == approx(6.7e-4, rel=3e-3)


def test_bad_axes_are_named():
    with pytest.raises(msdash.InputError, match="'seed' is not an axis"):
        msdash.region("seed", "dt")
    with pytest.raises(msdash.InputError, match="both dt"):
        msdash.region("dt", "dt")


@pytest.mark.parametrize("milstein", [False, True])
def test_the_classical_plane_is_highams(milstein):
    grid = np.linspace(-6, 0, 361)
    problem = read_problem({"theta": 0.25, "integrator": "milstein" if milstein else "EM"})
    found = plane(problem, grid)
    x, y = np.transpose([(x, at[0][1]) for x, at in zip(grid, found.scheme, strict=True) if at])
    assert x.min() == approx(-4, abs=0.02)
    assert ((1 + 0.75 * x) ** 2 + y + milstein * y**2 / 2) / (1 - 0.25 * x) ** 2 == approx(1)
    assert (found.mode_x[1], found.mode_y[1]) == approx((-0.16 * np.pi**2, 0.04 / 8))


def test_a_ladder_names_its_unstable_levels():
    p = {"space": "fem", "scheme": "FE", "n_h": 3, "dt": 0.002}
    halving = msdash.multilevel(5, **p)
    assert [(level.n_h, level.dt) for level in halving[:3]] == [
        (3, 0.002),
        (7, 0.001),
        (15, 0.0005),
    ]
    assert [level.stable for level in halving] == [True, True, True, False, False]
    assert all(level.stable for level in msdash.multilevel(5, 4, **p))
    with pytest.raises(msdash.InputError, match="fewer levels"):
        msdash.multilevel(11, **p)
