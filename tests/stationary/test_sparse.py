"""Sparse systems with constant terms, against the same systems held dense."""

from copy import deepcopy

import numpy as np
import pytest
from scipy import sparse

import msdash
from msdash import InputError, System
from msdash.analysis.flow import log_equation_curve
from msdash.api import problem_of
from msdash.models.limits import Limits, limited
from msdash.moments.forms import generator
from msdash.simulation.steppers import stepper_of
from tests.meshes import assembled, square
from tests.stationary.test_curves import assert_agrees
from tests.stationary.test_limits import WithOffsets, close, limits


def both(*matrices, **given):
    """The system held sparse, as if it were large, and held dense."""
    with limited(Limits(dense=50)):
        large = System(*matrices, **given)
    return large, System(*matrices, **given)


def on_a_square(terms=0, wind=0.0, columns=2):
    stiffness, mass, noise = assembled(square(13), terms, wind)
    loads = mass @ np.random.default_rng(0).uniform(0, 1, (144, columns + 1))
    return both(-stiffness, noise, M=mass, source=loads[:, 0], additive=loads[:, 1:])


@pytest.mark.parametrize(
    ("terms", "wind", "setting"),
    [
        (0, 0, {"dt": 0.01}),
        (2, 0, {"scheme": "FE", "dt": 4e-4}),
        (1, 5, {"scheme": "CN", "integrator": "milstein", "reaction": 3, "dt": 0.01}),
        (0, 0, {"scheme": "etd", "dt": 0.01}),
        (0, 0, {"scheme": "julia.SKSROCK", "dt": 0.01}),
    ],
)
def test_the_limits_in_low_rank(terms, wind, setting):
    found, whole = (limits(system=x, **setting) for x in on_a_square(terms, wind))
    assert (found.covariance, found.mean) == (None, close(whole.mean, 1e-6))
    assert found.variance == pytest.approx(whole.variance, rel=1e-7)
    assert found.equation_variance == pytest.approx(whole.equation_variance, rel=1e-7)
    assert "computed in rank" in found.notes[0]


def line(n):
    return sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)).tocsr() * (n + 1) ** 2


def test_a_long_line_against_its_modes():
    n = 3000
    k, points = np.arange(1, n + 1), np.arange(1, n + 1) / (n + 1)
    rates, weights = (2 * (n + 1) * np.sin(k * np.pi / (2 * n + 2))) ** 2, np.eye(2, n, 1).sum(0)
    noise = np.sin(2 * np.pi * points) + np.sin(3 * np.pi * points)
    found = msdash.stationary(system=System(line(n), additive=noise), dt=0.01)
    shares = weights * (n + 1) / 2
    assert found.variance == pytest.approx((shares / (2 * rates + 0.01 * rates**2)).sum())
    assert found.equation_variance == pytest.approx((shares / (2 * rates)).sum())
    small = msdash.stationary(system=System(-np.diag(rates[1:3]), additive=[1, 1]), dt=0.01)
    assert found.variance_error == pytest.approx(small.variance_error)
    assert found.accurate_dt == pytest.approx(small.accurate_dt)


def test_insulated_ends():
    drift = line(200) + sparse.diags_array(np.r_[201.0**2, np.zeros(198), 201.0**2])
    wave = np.linspace(-1, 1, 200)
    found, whole = (limits(system=x) for x in both(drift, additive=wave, x0=1 + wave))
    assert (found.mean, found.variance) == (
        close(np.ones(200), 1e-7),
        pytest.approx(whole.variance),
    )
    fed = limits(system=both(drift, source=1 + wave)[0])
    assert "drifts for ever" in fed.notes[0]
    assert limits(system=both(drift, x0=1 + wave)[0]).mean == close(np.ones(200), 1e-7)


@pytest.mark.parametrize("terms", [0, 1])
def test_the_curves(terms):
    pair, setting = on_a_square(terms), {"scheme": "CN", "dt": 0.01, "t_end": 0.2}
    run, whole = (msdash.simulate(system=x, paths=0, **setting) for x in pair)
    assert run.exact == pytest.approx(whole.exact, rel=1e-5)
    flow, whole = (log_equation_curve(problem_of({"system": x}), 0.2)[1] for x in pair)
    assert flow == pytest.approx(whole, abs=1e-4)


def test_white_noise_is_answered_in_full_or_refused():
    large, whole = both(line(80), additive=np.eye(80))
    found, expected = (msdash.stationary(system=x, scheme="etd") for x in (large, whole))
    assert found.covariance == close(expected.covariance)
    assert found.accurate_dt == pytest.approx(expected.accurate_dt)
    system = System(line(3000), additive=np.eye(3000, 100))
    for function in (msdash.stationary, msdash.simulate):
        with pytest.raises(InputError, match="does not have low rank"):
            function(system=system)


@pytest.mark.parametrize(
    "setting",
    [
        {"scheme": "CN", "integrator": "milstein", "calculus": "stratonovich"},
        *({"scheme": name} for name in ("pade-1-2", "lawson", "etd", "split-step", "bdf2")),
        *({"scheme": name, "dt": 1e-4} for name in ("slowrk", "sk-rock", "julia.ISSEM", "sriw1")),
    ],
    ids=str,
)
def test_a_path_is_that_of_the_dense_system(setting):
    stiffness, mass, noise = assembled(square(9), 1)
    load = mass @ np.linspace(0, 9, 64)
    has_own_noise = "integrator" not in setting and setting["scheme"] != "sriw1"
    pair = both(-stiffness, noise, M=mass, source=load, additive=load[::-1] * has_own_noise)
    large, whole = (
        problem_of({"system": WithOffsets(x, load[:, None]), "reaction": 2} | setting) for x in pair
    )
    ends = []
    for stepper in (deepcopy(stepper_of(x)) for x in (large, whole)):
        states, rng = stepper.start[:, None], np.random.default_rng(0)
        ends.append(stepper.advance(stepper.advance(states, rng), rng)[:64])
    assert ends[0] == close(generator(whole).start.basis @ ends[1])


def test_paths_agree_with_the_curve():
    assert_agrees(msdash.simulate(system=on_a_square(1)[0], dt=0.02, t_end=0.1, paths=1000))


def test_a_damped_wave():
    """A mode with the spring λ has the variances 1/(2λ) and 1/2 for unit noise."""
    one, points = sparse.eye_array(550), np.linspace(0, 1, 552)[1:-1]
    drift, shape = sparse.block_array([[None, one], [line(550), -one]]), points * (1 - points)
    found = limits(system=System(drift, additive=np.r_[0 * shape, shape]), scheme="CN")
    expected = (shape @ shape - shape @ np.linalg.solve(line(550).toarray(), shape)) / 2
    assert (found.variance, found.equation_variance) == pytest.approx((expected, expected))
