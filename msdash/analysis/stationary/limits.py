"""The limits of the mean m and the covariance C of a dense equation, or of a scheme for it.

They solve (I − D) m = shift and then (I − S) C = Q(m), and exist from every start if ρ(S) < 1.
If the equation conserves a linear quantity that no constant term feeds, that quantity keeps its
first value, and the same holds for the remaining directions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy import linalg

from msdash.core.arrays import EPSILON, Array, sandwich
from msdash.core.errors import ConvergenceError
from msdash.models.problem import Problem
from msdash.models.sde import LinearSDE
from msdash.moments.affine import affine_step, constant_terms
from msdash.moments.forms import generator
from msdash.moments.operator import MomentOperator
from msdash.moments.resolvent import Solution, solve_shifted
from msdash.moments.solvers.kronecker_sum import kronecker_sum_solver
from msdash.moments.solvers.solver import TIGHT, Solver
from msdash.schemes.affine import AffineStep

#: A sum counts as zero below this share of its terms. Typed formulas are no more accurate.
_CANCELLED = 1e-11
ON_THE_EDGE = (
    "is on the edge of stability, and not only because a linear quantity is conserved. No limit is "
    "known in that case"
)
_DRIFTS = "has no limit: the source feeds a conserved quantity, so the mean drifts for ever"
_SPREADS = "has no limit: the noise feeds a mode that is not damped, so the variance grows for ever"


class NoLimitError(Exception):
    """Its text completes a sentence about the scheme or the equation, and gives the reason."""


@dataclass(frozen=True, eq=False)
class Limit:
    """Of X alone, in the coordinates of the operator's `start`."""

    mean: Array
    covariance: Array
    #: About the size of the covariance's error, entry by entry.
    doubt: Array
    #: The relative residual of the covariance's equation.
    residual: float
    #: Whether a conserved quantity makes it depend on the start.
    depends_on_start: bool = False

    @property
    def variance(self) -> float:
        return float(np.trace(self.covariance))


def stable_limit(operator: MomentOperator) -> Limit:
    """For an operator that is known to be stable."""
    mean, solution = _solved(affine_step(operator), operator.solve)
    n = operator.sde.size
    return Limit(mean[:n], solution.moment[:n, :n], solution.correction[:n, :n], solution.residual)


def conserving_limit(operator: MomentOperator) -> Limit:
    """For an operator with ρ(S) = 1. Raises NoLimitError."""
    step, basis, origin = _without_conserved(operator)
    n = operator.sde.size
    if not basis.size:
        return Limit(origin[:n], np.zeros((n, n)), np.zeros((n, n)), 0.0, True)
    solver = kronecker_sum_solver(step.linear, operator.is_continuous)
    if not is_stable(solver):
        raise NoLimitError(_why_undamped(step, operator.is_continuous))
    # The offsets hold the noise at the origin, in which terms of this size may have cancelled.
    cancelled = abs(step.linear.noise).max(initial=0) * np.linalg.norm(origin)
    mean, solution = _solved(step, partial(solve_shifted, solver), cancelled)
    covariance, doubt = (sandwich(basis[:n], x) for x in (solution.moment, solution.correction))
    # The change of basis spreads rounding over the conserved directions too.
    doubt = abs(doubt) + EPSILON * sandwich(abs(basis[:n]), abs(solution.moment))
    return Limit((origin + basis @ mean)[:n], covariance, doubt, solution.residual, True)


def settling_rate(problem: Problem) -> float | None:
    """The equation's growth rate once conserved directions are removed, if it can be had."""
    if not problem.sde.is_dense:
        return None
    try:
        step, basis, _ = _without_conserved(generator(problem), is_fed_allowed=True)
    except NoLimitError:
        return None
    return kronecker_sum_solver(step.linear, True).spectral_radius().margin if basis.size else None


def is_stable(solver: Solver) -> bool:
    """Without proof, which suits the many steps of a scan."""
    return bool(solver.splitting_radii(TIGHT)[0] < 1)


def _solved(
    step: AffineStep, solve: Callable[[Array], Solution], cancelled: float = 0.0
) -> tuple[Array, Solution]:
    mean, matrix = 0 * step.shift, step.linear.i_minus_d
    if step.shift.any():
        scale = abs(matrix).max(axis=1)
        factors = linalg.lu_factor(matrix / scale[:, None], check_finite=False)
        for _ in range(2):
            change = linalg.lu_solve(factors, (step.shift - matrix @ mean) / scale)
            mean = mean + change
        if not abs(change).max() <= 1e-6 * abs(mean).max():
            raise ConvergenceError("The stationary mean is too ill-conditioned to be computed.")
    # Where the noise vanishes at the mean, rounding must not pass for a variance.
    noise = step.noise_at(mean)
    terms = (abs(step.linear.noise) @ abs(mean) + abs(step.offsets)).T
    noise = noise[:, abs(noise).max(axis=0) > 1e-13 * terms.max(initial=cancelled)]
    return mean, solve(noise @ noise.T + step.additive @ step.additive.T)


def _without_conserved(
    operator: MomentOperator, is_fed_allowed: bool = False
) -> tuple[AffineStep, Array, Array]:
    """The step on the plane that the conserved quantities fix, a basis of it and a point in it."""
    sde, frame = operator.sde, operator.start.basis
    assert frame is not None
    functionals = _conserved(sde, operator.problem.reaction, bool(operator.problem.c_mu))
    if not is_fed_allowed:
        _require_unfed(operator, functionals)
    step = affine_step(operator)
    if not functionals.size:
        raise NoLimitError(_why_undamped(step, operator.is_continuous))
    count, memory = functionals.shape[1], 1 if operator.is_continuous else operator.scheme.memory
    whole = linalg.qr(frame.T @ (sde.matrices.mass @ functionals))[0]
    kept, basis = (np.kron(np.eye(memory), x) for x in (whole[:, :count], whole[:, count:]))
    origin = kept @ (kept.T @ step.start)
    return step.restricted(basis, origin), basis, origin


@lru_cache(maxsize=4)
def _conserved(sde: LinearSDE, reaction: float, is_noisy: bool) -> Array:
    """Columns w with wᵀA = wᵀF = wᵀG_k = 0, for which wᵀMX changes by the constant terms alone."""
    given = sde.matrices
    explicit_drift = given.explicit_drift + reaction * given.mass
    return _left_null_space([given.drift, explicit_drift, *given.terms * is_noisy])


def _left_null_space(matrices: list[Array]) -> Array:
    """Rows and columns are scaled first, so that a slow mode of a graded mesh is not lost."""
    joined = np.hstack([matrices[0], *(m for m in matrices[1:] if m.any())])
    rows = np.sqrt(abs(joined).max(axis=1))
    rows[rows == 0] = 1
    joined = joined / rows[:, None]
    columns = abs(joined).max(axis=0)
    joined = joined / np.where(columns > 0, columns, 1)
    vectors, values, _ = np.linalg.svd(joined, full_matrices=False)
    return vectors[:, values <= 64 * EPSILON * values[0]] / rows[:, None]


def _require_unfed(operator: MomentOperator, functionals: Array) -> None:
    problem, given = operator.problem, operator.sde.matrices
    source, explicit_source, offsets, additive = constant_terms(operator.sde)
    sources = [source, explicit_source]
    drifts = [given.drift, given.explicit_drift, problem.reaction * given.mass]
    if conversion := problem.equation_conversion * problem.c_mu:
        for term, offset in zip(given.terms, offsets.T, strict=True):
            sources.append(conversion * term @ np.linalg.solve(given.mass, offset))
            drifts.append(conversion * term @ np.linalg.solve(given.mass, term))
    undamped = _left_null_space([np.sum(drifts, axis=0)])
    if _feeds(undamped, np.sum(sources, axis=0)[:, None]) or _feeds(functionals, source[:, None]):
        raise NoLimitError(_DRIFTS)
    if problem.c_mu and (_feeds(undamped, additive) or _feeds(functionals, offsets)):
        raise NoLimitError(_SPREADS)


def _why_undamped(step: AffineStep, is_continuous: bool) -> str:
    """For ρ(S) = 1, where no conserved quantity is the cause."""
    values, vectors = np.linalg.eig(step.linear.i_minus_d.T)
    loss = 2 * values.real - (not is_continuous) * abs(values) ** 2
    is_neutral = abs(loss) <= 1e-12 * abs(values)
    return _SPREADS if _feeds(vectors[:, is_neutral], step.additive) else ON_THE_EDGE


def _feeds(functionals: Array, columns: Array) -> bool:
    sizes = np.outer(np.linalg.norm(functionals, axis=0), np.linalg.norm(columns, axis=0))
    return bool((abs(functionals.T @ columns) > _CANCELLED * sizes).any())
