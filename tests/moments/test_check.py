"""Structured systems against 400-bit arithmetic, and solvers that are made to lie."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from skfem import Basis, ElementTriP1, MeshTri, enforce, penalize
from skfem.models.poisson import laplace, mass

import msdash
from msdash import System
from msdash.analysis import steps
from msdash.linalg.balls import Ball
from msdash.moments.solvers.non_normal import NonNormalSolver
from msdash.moments.solvers.self_adjoint import SelfAdjointSolver
from tests.campaign import outcomes
from tests.dense import Dense
from tests.structured import FAMILIES, Precise, elements, faults, structured_case


@pytest.mark.parametrize("name", FAMILIES)
def test_value_bounds_verdict_and_rate_are_right(name):
    for seed in range(12):
        case = structured_case(name, seed)
        result = msdash.analyze(**case)
        assert faults(case, result) == [], seed
        assert result.certified or result.rho == 1, seed


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.slow
def test_critical_values_and_sufficient_conditions_are_right(name):
    for seed in range(3):
        case = structured_case(name, seed, sizes=(2, 4, 6))
        limits = msdash.critical(**case)
        for dt in np.geomspace(1.1e-4, 9, 7):
            inside = any(low < dt < (high or np.inf) for low, high in limits.stable_dt)
            precise = Precise(case | {"dt": dt})
            assert precise.is_below(1e-12) if inside else not precise.is_below(-1e-12), (seed, dt)
        if c_mu := limits.critical_c_mu:
            sides = [Precise(case | {"c_mu": c_mu * f}).is_below(0) for f in (0.9999, 1.0001)]
            assert sides == [True, False], seed
        for row in msdash.criteria(**case):
            if row.outcome == "proves stability":
                assert Precise(case, continuous="scheme" not in row.subject).is_below(0), row


def mapped(system, left, right):
    weight = np.eye(system.size) if system.M is None else system.M
    drift, explicit_drift, weight, *noise = (
        m if m is None else left @ m @ right for m in (system.A, system.F, weight, *system.G)
    )
    return System(drift, noise, explicit_drift, weight)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.slow
def test_the_radius_does_not_depend_on_how_the_system_is_written(name):
    rng = np.random.default_rng(0)
    for seed in range(20, 24):
        case = structured_case(name, seed)
        s, first = case["system"], msdash.analyze(**case)
        order = np.eye(s.size)[rng.permutation(s.size)]
        units = np.diag(2.0 ** rng.integers(-8, 9, s.size))
        slower = System(s.A / 64, [g / 8 for g in s.G], None if s.F is None else s.F / 64, s.M)
        variants = [
            {"system": mapped(s, order, order.T)},
            {"system": mapped(s, units, units)},
            {"system": slower, "dt": 64 * case["dt"]},
        ]
        if name in ("oscillators", "complex_valued"):  # Elsewhere its rounding changes the system.
            turn = np.linalg.qr(rng.standard_normal((s.size, s.size)))[0]
            variants.append({"system": mapped(s, turn, turn.T)})
        for change in variants:
            other = msdash.analyze(**case | change)
            assert other.rho == pytest.approx(first.rho, rel=1e-7, abs=1e-15), seed
            assert other.stable == first.stable or abs(first.rho_minus_one) < 1e-12, seed


def lying_cases():
    stiffness, weight, wind = elements(np.geomspace(0.01, 0.3, 13))
    for solver, drift in ((SelfAdjointSolver, -stiffness), (NonNormalSolver, -stiffness - wind)):
        yield solver, {"system": System(drift, [4 * weight], M=weight), "dt": 0.01}


@pytest.mark.parametrize("wrong", [0.5, 0.999999, 3.0])
@pytest.mark.parametrize("index", [0, 1])
def test_a_wrong_value_from_a_solver_is_caught_and_put_right(index, wrong, monkeypatch):
    solver, case = list(lying_cases())[index]
    honest = solver.spectral_radius
    monkeypatch.setattr(
        solver, "spectral_radius", lambda s: replace(honest(s), rho=wrong, margin=wrong - 1)
    )
    result, rho = msdash.analyze(**case), Dense(**case).rho()
    assert rho > 1
    assert (result.stable, result.certified) == (False, True)
    assert result.rho == pytest.approx(rho, rel=1e-7)


@pytest.mark.parametrize("index", [0, 1])
def test_with_no_honest_solver_there_is_no_verdict(index, monkeypatch):
    solver, case = list(lying_cases())[index]
    honest = solver.spectral_radius
    monkeypatch.setattr(
        solver, "spectral_radius", lambda s: replace(honest(s), rho=0.5, margin=-0.5)
    )
    monkeypatch.setattr(solver, "certificate", lambda s, *_: np.eye(s.size))
    with pytest.raises(msdash.ConvergenceError, match="no verdict"):
        msdash.analyze(**case)


def test_a_wrong_range_of_steps_is_caught(monkeypatch):
    monkeypatch.setattr(steps, "_solved_steps", lambda *_: steps.StableSteps([(0, 0.5)]))
    found = msdash.critical(system=System([[-3]], [[[3**0.5]]]), scheme="FE")
    assert found.stable_dt == [(0, pytest.approx(1 / 3))]


@pytest.mark.parametrize("dt", [1e-6, 1, 1e5])
def test_a_conserved_quantity_is_named(dt):
    result = msdash.analyze(system=System([[-1e3, 2], [1e3, -2]]), dt=dt)
    assert (result.rho, result.stable, result.conserved) == (1, False, True)


def test_a_norm_that_cannot_be_computed_is_left_out_with_a_note(monkeypatch):
    monkeypatch.setattr(NonNormalSolver, "norm_squared_minus_one", lambda _: 1 / 0)
    result = msdash.analyze(system=System([[-1, 3], [0, -2]]))
    assert (result.stable, result.norm) == (True, None)
    assert "‖S‖ could not be computed" in result.notes[0]


@pytest.mark.parametrize("kind", ["penalize", "FreeFEM", "no mass", "unit mass"])
def test_dirichlet_rows_give_the_answer_of_the_condensed_system(kind):
    basis = Basis(MeshTri().refined(2), ElementTriP1())
    fixed, k, m = basis.get_dofs().all(), laplace.assemble(basis), mass.assemble(basis)
    inner = np.ix_(*[basis.complement_dofs(fixed)] * 2)
    meant = System(-k.toarray()[inner], [5 * m.toarray()[inner]], M=m.toarray()[inner])
    stiffness, weight = {
        "penalize": (penalize(k, D=fixed), m),
        "FreeFEM": (k + sparse.diags(1e30 * np.isin(range(basis.N), fixed)), m),
        "no mass": (enforce(k, D=fixed), enforce(m, D=fixed, diag=0)),
        "unit mass": (enforce(k, D=fixed), enforce(m, D=fixed)),
    }[kind]
    for scheme in ("backward-euler", "forward-euler"):
        result = msdash.analyze(system=System(-stiffness, [5 * m], M=weight), scheme=scheme)
        assert result.rho == pytest.approx(Dense(system=meant, scheme=scheme).rho(), rel=1e-9)
        assert "16 rows" in result.notes[0]


def test_one_fast_unknown_is_kept_and_the_doubt_is_told():
    result = msdash.analyze(system=System([[-1, 1], [1, -1e12]]), scheme="FE")
    assert not result.stable
    assert "ambiguous" in result.notes[0]


def test_a_forgotten_sign_is_hinted_at():
    stiffness, weight, _ = elements(np.full(6, 1 / 6))
    assert "give A = −K" in msdash.analyze(system=System(stiffness, M=weight)).notes[0]


def test_the_complex_test_equation():
    p, q = -0.3 + 0.8j, 0.2 - 0.5j
    result = msdash.analyze(system=System([[p]], [[[q]]], x0=[1j]), theta=0.3, dt=1)
    assert result.rho == pytest.approx(
        (abs(1 + 0.7 * p) ** 2 + abs(q) ** 2) / abs(1 - 0.3 * p) ** 2
    )


@pytest.mark.parametrize("index", [3979, 8362, 9037, 5119])
def test_a_value_with_wide_bounds_is_never_given_in_silence(index):
    """Beside a rate of 1e22, bounds on both sides of zero must not pass for a growth rate of 0."""
    assert set(outcomes(index)[2]) <= {"proved", "inexact, and said to be", "no growth rate"}


@pytest.mark.parametrize(
    ("diagonal", "coupling", "radius", "expected"),
    [
        (1, 0.5, 0.1, True),
        (1, 2, 0.1, False),
        (1, 0.95, 0.1, None),
        (1, 1e200, 0, False),
        (1e-300, 0, 1e100, None),
        (1e-300, 1e100, 0, None),
    ],
)
def test_a_ball_is_judged_only_where_nothing_overflows(diagonal, coupling, radius, expected):
    middle = np.where(np.eye(3), diagonal, coupling).astype(float)
    with np.errstate(all="ignore"):
        assert Ball(middle, np.full((3, 3), radius)).is_definite() is expected
