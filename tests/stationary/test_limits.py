"""The stationary mean and covariance against closed forms, SciPy and dense Kronecker products."""

import json

import numpy as np
import pytest
from scipy import linalg

import msdash
from msdash import InputError, Method, System
from msdash.analysis.stationary.result import stationary_limits
from msdash.api import problem_of
from msdash.models.matrix_sde import MatrixSDE
from msdash.models.model import Model
from msdash.moments.forms import generator, moment_operator
from msdash.schemes.catalogue import LIBRARIES, METHODS, own_name
from tests.harness import ROOT
from tests.schemes import stages
from tests.stationary import reference
from tests.stationary.reference import Equation, random_system

RECORDED = (ROOT / "tests/data/diffrax-constant-terms.jsonl").read_text().splitlines()


class WithOffsets(Model):
    """As a typed equation gives for (a + b·x) dW."""

    title = "a system with offsets"

    def __init__(self, system, offsets):
        self.sde = MatrixSDE(system, offsets=offsets)

    def discretise(self, values):
        return self.sde


def limits(**setting):
    return stationary_limits(problem_of(setting))


def close(expected, rel=1e-9):
    return pytest.approx(np.array(expected), rel=0, abs=rel * abs(np.array(expected)).max())


def second_difference(n):
    return (n + 1) ** 2 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))


@pytest.mark.parametrize("theta", [0, 0.3, 0.5, 1, 2])
def test_the_closed_form_of_a_theta_method(theta):
    system = System([[-3]], source=[6], additive=[2], x0=[0])
    found = msdash.stationary(system=system, theta=theta, dt=0.2, c_mu=1.5)
    ratio = 1 / (1 + (theta - 0.5) * 0.6)
    assert (found.mean[0], found.equation_mean[0]) == pytest.approx((2, 2))
    assert (found.variance, found.equation_variance) == pytest.approx((ratio, 1))
    assert found.signed_variance_error == pytest.approx(ratio - 1, abs=1e-14)
    assert (found.mean_square, found.variance_error) == pytest.approx((4 + ratio, abs(ratio - 1)))
    reached = 1.01 if theta < 0.5 else 0.99
    step = None if theta == 0.5 else pytest.approx((1 / reached - 1) / (3 * theta - 1.5))
    assert found.accurate_dt == step


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.parametrize("scheme", reference.STEPS)
def test_both_kinds_of_noise_against_kronecker_products(scheme, calculus):
    for seed, has_mass in enumerate([False, True]):
        system = random_system(seed, columns=1 + seed, has_mass=has_mass)
        offsets = np.random.default_rng(seed).standard_normal((3, 1))
        setting = {"c_mu": 1.3, "reaction": -0.2}
        q = Equation.of(system, offsets, **setting)
        model = WithOffsets(system, offsets)
        found = limits(system=model, scheme=scheme, calculus=calculus, dt=0.15, **setting)
        mean, own = reference.scheme_limit(reference.scheme_matrix(scheme, q, 0.15, calculus), 3)
        centre, exact = reference.limit(q.converted((calculus != "ito") / 2).generator(), 3)
        assert (found.mean, found.covariance) == (close(mean), close(own))
        assert (found.equation_mean, found.equation_covariance) == (close(centre), close(exact))
        assert found.variance == pytest.approx(np.vdot(q.M, own))
        assert found.variance_error == pytest.approx(abs(linalg.eigh(own, exact)[0] - 1).max())
        assert found.residual < 1e-10


@pytest.mark.parametrize(("scheme", "theta"), [("FE", 0), ("CN", 0.5), ("BE", 1)])
def test_milsteins_term_has_the_areas_between_the_two_kinds(scheme, theta):
    system, offsets = random_system(3, terms=2, columns=2), np.arange(6.0).reshape(3, 2)
    found = limits(system=WithOffsets(system, offsets), scheme=scheme, integrator="mil", dt=0.2)
    matrix = reference.milstein_matrix(Equation.of(system, offsets), 0.2, theta)
    mean, covariance = reference.scheme_limit(matrix, 3)
    assert (found.mean, found.covariance) == (close(mean), close(covariance))


@pytest.mark.parametrize("line", RECORDED, ids=lambda line: json.loads(line)["solver"])
def test_the_values_of_diffraxs_own_step(line):
    case = json.loads(line)
    system = System(case["A"], case["G"], source=case["source"], additive=case["additive"])
    setting = {"system": system, "dt": case["dt"], "calculus": case["calculus"]}
    for scheme in {f"diffrax.{case['solver']}", own_name(f"diffrax.{case['solver']}")}:
        found = limits(scheme=scheme, **setting)
        assert msdash.analyze(scheme=scheme, **setting).rho == pytest.approx(case["rho"])
        assert found.mean == pytest.approx(case["mean"])
        assert found.covariance == close(case["covariance"])


@pytest.mark.parametrize("scheme", [k for k in [*METHODS, *LIBRARIES] if "ersible" not in k])
def test_every_method_tends_to_the_equation_and_finds_its_mean(scheme):
    system = random_system(4, terms=0, columns=2, is_split=False)
    found = limits(system=system, scheme=scheme, dt=1e-4)
    drift, noise = (np.linalg.solve(system.M, x) for x in (system.A, system.additive))
    assert found.covariance == close(
        linalg.solve_continuous_lyapunov(drift, -noise @ noise.T), 1e-3
    )
    assert found.mean == close(-np.linalg.solve(system.A, system.source))


@pytest.mark.parametrize("scheme", ["platen", "sri2", "sriw1", "sriw2", "sosri", "julia.SROCK1"])
def test_an_offset_only_moves_the_origin(scheme):
    """dx = −3(x − 2) dt + (x − 2) dW, whose noise vanishes at the limit."""
    above, below = (
        WithOffsets(System([[-3]], [[[1]]], source=[6], x0=[x]), np.array([[-2.0]])) for x in (3, 1)
    )
    found = msdash.stationary(system=above, scheme=scheme, dt=0.1)
    assert (found.mean[0], found.variance, found.variance_error) == (pytest.approx(2), 0, None)
    *moved, plain = (
        msdash.simulate(system=system, scheme=scheme, dt=0.1, t_end=0.5, paths=0).exact
        for system in (above, below, System([[-3]], [[[1]]]))
    )
    assert np.mean(moved, axis=0) == pytest.approx(plain + 4)


def test_a_method_for_diagonal_noise_takes_what_its_library_takes():
    drift, term = [[-2, 1], [0.5, -3]], [[0.8, 0], [0, 0]]
    apart = System(drift, [term], source=[1, 2], additive=[0, 1])
    matrix = reference.kronecker(reference.plain(stages.platen), Equation.of(apart), 0.2)
    found = limits(system=apart, scheme="platen", dt=0.2)
    assert found.covariance == close(reference.scheme_limit(matrix, 2)[1])
    for scheme in ("platen", "sriw1", "julia.SROCK1", "torchsde.milstein"):
        for function in (msdash.stationary, msdash.simulate):
            with pytest.raises(InputError, match="diagonal noise"):
                function(system=System(drift, [term], additive=[1, 1]), scheme=scheme)


def test_torchsdes_transposed_term_with_an_offset():
    def step(q, x, dt, dw, _):
        return stages.euler(q.f, q.g, x, dt, dw) + q.G[0].T @ q.g(x) @ (dw**2 - dt) / 2

    system, offsets = random_system(5, columns=0), np.array([[1.0], [0], [-2]])
    found = limits(system=WithOffsets(system, offsets), scheme="torchsde.milstein", dt=0.2)
    matrix = reference.kronecker(step, Equation.of(system, offsets), 0.2)
    assert found.covariance == close(reference.scheme_limit(matrix, 3)[1])


@pytest.mark.slow
@pytest.mark.parametrize("terms", [0, 2])
def test_a_users_step(terms):
    model = WithOffsets(random_system(6, terms=terms, columns=2), np.ones((3, terms)))
    own, named = (
        msdash.stationary(system=model, scheme=scheme, dt=0.2, c_mu=0.7)
        for scheme in (Method(stages.heun, "stratonovich"), "heun")
    )
    assert (own.mean, own.covariance) == (close(named.mean), close(named.covariance))
    assert own.accurate_dt == pytest.approx(named.accurate_dt)


def test_a_users_step_that_takes_the_drift_for_linear_is_refused():
    def implicit(f, g, x, dt, dw):
        return (x + g(x) @ dw) / (1 - dt * f(np.ones(1)))

    with pytest.raises(InputError, match="assume that f"):
        limits(system=System([[-3]], source=[1]), scheme=Method(implicit))


@pytest.mark.parametrize("seed", range(4))
def test_against_scipys_lyapunov_solvers(seed):
    system = random_system(seed, 40, 0, [1, 3, 40, 60][seed], has_mass=seed % 2, is_split=False)
    q = Equation.of(system)
    found, solve = limits(system=system, dt=0.3), np.linalg.inv(np.eye(40) - 0.3 * q.A)
    own = linalg.solve_discrete_lyapunov(solve, 0.3 * solve @ q.o @ q.o.T @ solve.T)
    assert found.covariance == close(own)
    assert found.equation_covariance == close(linalg.solve_continuous_lyapunov(q.A, -q.o @ q.o.T))
    exact = msdash.stationary(system=system, scheme="CN", dt=5)
    assert (exact.variance_error < 1e-8, exact.accurate_dt) == (True, None)


def test_the_heat_equation_with_white_noise():
    n, dt = 63, 1e-3
    system = System(second_difference(n) / (n + 1), M=np.full(n, 1 / (n + 1)), additive=np.eye(n))
    found = msdash.stationary(system=system, dt=dt, c_mu=1 / (n + 1))
    rates = (2 * (n + 1) * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2))) ** 2
    assert found.equation_variance == pytest.approx(1 / 12, rel=1e-3)
    assert (found.mode_kind, found.directions) == ("eigenmodes", n)
    assert found.variance_ratios == pytest.approx(1 / (1 + dt * rates / 2))
    assert found.accurate_dt == pytest.approx(2 / 99 / rates[-1])


@pytest.mark.parametrize("coupling", [0, 0.5])
def test_a_stiff_mode_counts_in_full(coupling):
    rates = np.array([1e-3, 1, 1e6, 1e12])
    system = System(-np.diag(rates) + coupling * np.eye(4, k=1) * 1e-9, additive=np.eye(4))
    found = msdash.stationary(system=system, dt=1e-12)
    assert np.diagonal(found.covariance) == pytest.approx(
        1 / (2 * rates + 1e-12 * rates**2), rel=1e-9, abs=0
    )
    assert found.signed_variance_error == pytest.approx(1 / 1.5 - 1)
    assert found.accurate_dt == pytest.approx(2e-12 / 99, abs=0, rel=1e-6)


def test_a_graded_mesh():
    nodes = np.linspace(0, 1, 32) ** 4
    widths, incidence = np.diff(nodes), (np.eye(31, 30) - np.eye(31, 30, -1))
    stiffness, mass = incidence.T / widths @ incidence, (widths[1:] + widths[:-1]) / 2
    system = System(-stiffness, M=mass, source=mass, additive=np.diag(np.sqrt(mass)))
    found = msdash.stationary(system=system, dt=0.01)
    inner = nodes[1:-1]
    green = np.minimum.outer(inner, inner) * (1 - np.maximum.outer(inner, inner))
    assert found.mean == pytest.approx(inner * (1 - inner) / 2, rel=1e-8, abs=0)
    assert found.equation_covariance == pytest.approx(green / 2, rel=1e-7, abs=0)
    fastest = linalg.eigvalsh(stiffness, np.diag(mass))[-1]
    assert found.accurate_dt == pytest.approx(2 / 99 / fastest, rel=1e-6, abs=0)


def test_directions_without_variance_are_left_out():
    n = 31
    noise = np.sin(2 * np.pi * np.arange(1, n + 1) / (n + 1))
    for drift in (second_difference(n), np.diag(2.0 ** np.arange(n) % 7 + 1)):
        scale = np.eye(n) if drift[0, 1] else drift
        system = System(scale @ second_difference(n) @ linalg.inv(scale), additive=scale @ noise)
        found, rate = msdash.stationary(system=system, dt=0.01), (64 * np.sin(np.pi / 32)) ** 2
        assert found.signed_variance_error == pytest.approx(1 / (1 + 0.005 * rate) - 1)
        assert (found.directions, found.accurate_dt) == (1, pytest.approx(2 / 99 / rate))
        assert "1 of 31 directions" in found.notes[0]


def test_a_complex_system_and_its_boundary_rows():
    found = limits(system=System([[-1 + 2j]], source=[5j], additive=[1 + 1j]), scheme="FE", dt=0.1)
    assert found.mean == pytest.approx([-2 + 1j])
    assert found.covariance[0, 0] == pytest.approx(0.2 / (1 - abs(0.9 + 0.2j) ** 2))
    assert found.equation_variance == pytest.approx(1)
    drift = second_difference(7)
    drift[0, 0] = drift[-1, -1] = -1e30
    held = limits(system=System(drift, source=np.ones(7), additive=np.eye(7)))
    inner = limits(system=System(drift[1:-1, 1:-1], source=np.ones(5), additive=np.eye(5)))
    assert held.mean == close(np.pad(inner.mean, 1))
    assert held.covariance == close(np.pad(inner.covariance, 1))


@pytest.mark.parametrize("setting", [{}, {"scheme": "bdf2"}, {"calculus": "stratonovich"}])
def test_an_operator_solves_with_a_shift(setting):
    for model in ({"system": random_system(7, 5, 2)}, {"space": "fem", "n_h": 5}):
        problem = problem_of(model | setting)
        for operator in (moment_operator(problem), generator(problem)):
            side = np.eye(operator.euclidean_solver().size) + 1
            moment = operator.solve(side, sigma=1.5).moment
            assert 0.5 * moment - operator.euclidean_solver().change(moment[None])[0] == close(side)
