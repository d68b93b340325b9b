"""A numerical failure is told from a bug by its type, and a missing answer says what to try."""

import numpy as np
import pytest

import msdash
from msdash import System
from msdash.core.errors import BreakdownError
from msdash.linalg import krylov
from msdash.linalg.graded import graded_schur
from msdash.linalg.matrix_functions import Exponential, MatrixFunctions
from msdash.moments.dense.bracket import attempt
from msdash.moments.solvers import splitting
from msdash.moments.solvers.non_normal import NonNormalSolver
from msdash.moments.solvers.solver import PerronRoot

SYSTEM = System([[-1, 3], [-0.5, -2]], [[[0.3, 0.2], [0, 0.4]]])
SHAPE_BUGS = {
    "product": lambda *_: np.ones((2, 3)) @ np.ones((2, 3)),
    "reshape": lambda *_: np.ones(5).reshape(2, 2),
    "solve": lambda *_: np.linalg.solve(np.ones((2, 3)), np.ones(2)),
    "eigenvalues": lambda *_: np.linalg.eigvals(np.ones(2)),
}


@pytest.mark.parametrize("bug", SHAPE_BUGS)
@pytest.mark.parametrize("place", ["spectral_radius", "certificate", "norm_squared_minus_one"])
def test_a_bug_in_shapes_does_not_pass_for_ill_conditioning(place, bug, monkeypatch):
    monkeypatch.setattr(NonNormalSolver, place, SHAPE_BUGS[bug])
    with pytest.raises(ValueError, match=r"dimension|reshape"):
        msdash.analyze(system=SYSTEM, dt=0.0123)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize(
    "compute",
    [
        lambda x: PerronRoot(x, x).value,
        lambda x: graded_schur(np.array([[1, 2], [x, 4]])),
        lambda x: MatrixFunctions(np.array([[1, 2], [x, 4]]), False).of(Exponential()),
        lambda x: krylov.rightmost(lambda y: x * y, np.ones((1, 3)), abs),
    ],
    ids=["fraction", "schur", "exponential", "krylov"],
)
def test_a_value_that_is_not_finite_is_a_breakdown(compute, value):
    with np.errstate(all="ignore"), pytest.raises(BreakdownError, match=r"no verdict.*Try"):
        compute(value)


@pytest.mark.parametrize(
    "fail", [lambda: np.linalg.inv(np.zeros((2, 2))), lambda: PerronRoot(np.nan, np.nan).value]
)
def test_a_numerical_failure_only_ends_the_attempt(fail):
    outcome = None
    with attempt():
        outcome = fail()
    assert outcome is None


@pytest.mark.parametrize("radius", [0.5, np.nan, np.inf])
def test_a_critical_intensity_without_a_sign_change_is_found_by_the_check(radius, monkeypatch):
    case = {"system": SYSTEM, "integrator": "milstein", "dt": 0.1}
    expected = msdash.critical(**case).critical_c_mu
    honest = NonNormalSolver._splitting_radius

    def ruined(solver, shift, c_mu, tolerance, rough=3e-3):
        return honest(solver, shift, c_mu, tolerance, rough) if rough else radius

    monkeypatch.setattr(NonNormalSolver, "_splitting_radius", ruined)
    assert msdash.critical(**case).critical_c_mu == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("module", "limit"), [(krylov, "MAX_PRODUCTS"), (splitting, "NEWTON_STEPS")]
)
def test_an_iteration_that_does_not_converge_says_what_to_try(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(msdash.ConvergenceError, match=r"no verdict: .*\. Try "):
        msdash.analyze(space="fem", c_mu=123.5)
