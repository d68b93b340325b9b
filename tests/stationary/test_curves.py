"""Exact curves and Monte Carlo for equations with constant terms."""

import numpy as np
import pytest
from scipy.linalg import expm

import msdash
from msdash import InputError, Method, System
from msdash.analysis.flow import log_equation_at, log_equation_curve
from msdash.api import problem_of
from msdash.schemes import additive
from msdash.schemes.catalogue import METHODS
from tests.schemes import stages
from tests.stationary import reference
from tests.stationary.reference import Equation, random_system
from tests.stationary.test_limits import WithOffsets, close, limits, second_difference


def assert_agrees(run):
    assert run.reliable.all()
    assert np.all(abs(run.estimate - run.exact) <= 4.5 * run.std_error + 1e-12 * run.exact)


@pytest.mark.parametrize("n", [3, 22])
@pytest.mark.parametrize("scheme", ["backward-euler", "pade-1-2", "lawson", "heun", "sk-rock"])
def test_the_schemes_curve(scheme, n):
    system, offsets = random_system(1, n, x0=np.arange(n) * (n == 3)), np.ones((n, 1))
    q = Equation.of(system, offsets)
    matrix = reference.scheme_matrix(scheme, q, 0.2)
    run = msdash.simulate(system=WithOffsets(system, offsets), scheme=scheme, dt=0.2, paths=0)
    for j in (0, 1, 4):
        expected = reference.mean_square(q, np.linalg.matrix_power(matrix, j))
        assert run.exact[j] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.parametrize(("n", "terms", "size"), [(3, 1, 1), (12, 0, 0), (12, 2, 0), (12, 1, 1e6)])
def test_the_equations_curve(n, terms, size, calculus):
    system, offsets = random_system(2, n, terms, 2, x0=np.full(n, size)), np.ones((n, terms))
    q = Equation.of(system, offsets).converted((calculus != "ito") / 2)
    problem = problem_of({"system": WithOffsets(system, offsets), "calculus": calculus, "dt": 0.1})
    for times, logs in (
        (x[[0, 1, 50, 128]] for x in log_equation_curve(problem, 3.0)),
        ([0, 0.3, 0.7], log_equation_at(problem, np.array([0, 3, 7]))),
    ):
        expected = [reference.mean_square(q, expm(t * q.generator())) for t in times]
        assert np.exp(logs) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("n", [2, 24])
def test_stiff_and_unstable_curves_stay_in_range(n):
    rates = np.r_[0.5, np.full(n - 1, 1e13)]
    stiff = System(-np.diag(rates), additive=np.eye(n), x0=np.zeros(n))
    times, logs = log_equation_curve(problem_of({"system": stiff}), 4.0)
    assert np.exp(logs[1:]) == pytest.approx(1 - np.exp(-times[1:]), rel=1e-9)
    growing = System(np.eye(n), additive=np.eye(n)[0], x0=np.zeros(n))
    run = msdash.simulate(system=growing, scheme="FE", dt=1, t_end=2000, paths=200)
    assert run.log10_exact[-1] == pytest.approx(2000 * np.log10(4) - np.log10(3))
    assert run.log10_estimate[-1] == pytest.approx(run.log10_exact[-1], abs=0.2)
    logs = log_equation_curve(problem_of({"system": growing}), 2000.0)[1]
    assert logs[-1] == pytest.approx(4000 - np.log(2))


def test_bdf2_starts_with_the_mean_of_backward_euler():
    system = System([[-3]], source=[6], x0=[0])
    run = msdash.simulate(system=system, scheme="bdf2", dt=0.5, t_end=1, paths=4)
    assert run.exact == pytest.approx([0, 1.2**2, 1.8**2])
    assert run.estimate == pytest.approx(run.exact)
    assert not run.std_error.any()


def test_unequal_steps():
    system, steps = random_system(3), [0.1, 0.3, 0.1]
    q, product = Equation.of(system), np.eye(16)
    for dt in steps:
        product = reference.scheme_matrix("etd", q, dt) @ product
    found = msdash.analyze_steps(steps, system=system, scheme="etd")
    assert found.mean_square[-1] == pytest.approx(reference.mean_square(q, product))
    plain = System(system.A, system.G, system.F, system.M)
    assert (
        found.product_norm == msdash.analyze_steps(steps, system=plain, scheme="etd").product_norm
    )


@pytest.mark.parametrize("scheme", [*METHODS, "CN", Method(stages.heun, "stratonovich")], ids=str)
def test_the_paths_of_every_method(scheme):
    systems = [random_system(4, terms=0, columns=2, x0=np.zeros(3))]
    if scheme not in additive.METHODS:
        systems.append(WithOffsets(random_system(5, columns=0), np.ones((3, 1))))
    if scheme in ("heun", "slowrk", "bdf2", "CN") or isinstance(scheme, Method):
        systems.append(random_system(5, terms=2))
    for system in systems:
        assert_agrees(msdash.simulate(system=system, scheme=scheme, dt=0.2, t_end=0.8, paths=20000))


@pytest.mark.parametrize(
    "setting",
    [{}, {"scheme": "heun"}, {"scheme": "bdf2", "driver": "poisson"}, {"driver": "nig"}],
    ids=str,
)
def test_a_long_run_lands_on_the_stationary_values(setting):
    setting = setting | {"system": random_system(6, n=8, columns=8), "dt": 0.05}
    run = msdash.simulate(**setting, t_end=15, paths=1500)
    assert_agrees(run)
    assert run.exact[-1] == pytest.approx(msdash.stationary(**setting).mean_square)
    assert np.std(run.estimate[100:] - run.exact[100:]) == pytest.approx(run.std_error[-1], rel=0.4)


def test_additive_noise_is_wieners_whatever_the_driver():
    setting = {"system": System([[-1]], additive=[1]), "paths": 2000, "integrator": "milstein"}
    runs = [msdash.simulate(**setting, **x) for x in ({}, {"driver": "nig", "jump_rate": 0.001})]
    assert np.array_equal(runs[0].estimate, runs[1].estimate)
    assert_agrees(runs[1])


@pytest.mark.parametrize("driver", ["wiener", "poisson"])
def test_milsteins_paths_where_they_need_no_areas(driver):
    apart = System([[-2, 1], [0, -3]], [[[1, 0], [0, 0]]], additive=[0, 1])
    setting = {"integrator": "milstein", "driver": driver, "dt": 0.3, "t_end": 0.9, "paths": 40000}
    assert_agrees(msdash.simulate(system=WithOffsets(apart, np.array([[2.0], [1]])), **setting))
    with pytest.raises(InputError, match="Lévy areas"):
        msdash.simulate(system=System([[-3]], [[[1]]], additive=[1]), **setting)


def test_a_stationary_state_with_a_heavy_tail_is_marked():
    """The variance settles, but the fourth moment grows."""
    hidden = System(-np.eye(10), [np.diag([1.3] + [0] * 9)], additive=np.diag([0.3] + [1] * 9))
    for system in (System([[-1]], [[[1.3]]], additive=[1]), hidden):
        run = msdash.simulate(system=system, dt=0.05, t_end=5, paths=3000)
        assert run.reliable[:3].all()
        assert not run.reliable[-1]


def test_the_default_horizon_sees_the_run_settle():
    neumann = second_difference(6) + 49 * np.diag([1, 0, 0, 0, 0, 1])
    systems = [
        System([[-0.1]], [[[0.4]]], additive=[1], x0=[0]),
        System([[-2]], source=[1], x0=[0]),
        System(neumann / 100, additive=[1, 0, 0, 0, 0, -1]),
    ]
    for system in systems:
        run = msdash.simulate(system=system, dt=0.1, paths=0)
        limit = msdash.stationary(system=system, dt=0.1).mean_square
        assert run.exact[-1] == pytest.approx(limit, rel=0.03)
        assert run.figure().data


@pytest.mark.parametrize(
    "scheme", [k for k in [*METHODS, "CN", "FE", "pade-1-3"] if k[:3] != "rev"]
)
@pytest.mark.slow
def test_the_closed_forms_of_a_symmetric_drift(scheme):
    """A noise matrix of zeros changes nothing, but takes the general way."""
    noise, mass = np.arange(6.0).reshape(3, 2) + np.eye(3, 2), [1, 2, 3]
    for drift, dt in ((second_difference(3), 0.02), (np.diag([1, -0.5, -80]), 0.1)):
        given = {"M": mass, "source": [1, -2, 0.5], "additive": noise}
        closed, general = (
            {"system": System(drift, terms, **given), "scheme": scheme, "dt": dt, "reaction": -1}
            for terms in ([], [np.zeros((3, 3))])
        )
        runs = [msdash.simulate(**x, t_end=7 * dt, paths=0).exact for x in (closed, general)]
        assert runs[0] == pytest.approx(runs[1], rel=1e-9)
        flows = [log_equation_curve(problem_of(x), 1.0)[1] for x in (closed, general)]
        assert flows[0] == pytest.approx(flows[1], abs=1e-9)
        if drift[0, 1]:
            found, expected = limits(**closed), limits(**general)
            assert (found.mean, found.covariance) == (
                close(expected.mean),
                close(expected.covariance),
            )
