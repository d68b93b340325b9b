"""The operators of a large sparse system."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError, InputError
from msdash.linalg.factorisations import factorised
from msdash.models.limits import Limits, limited, limits
from msdash.models.matrix_model import MatrixModel
from msdash.models.model import Values
from msdash.models.noise import MatrixNoise
from msdash.models.orthonormal import NonNormalEquation, Start
from msdash.models.problem import Problem
from msdash.models.sde import LinearSDE
from msdash.models.system import System
from msdash.moments.operator import MomentOperator, Points, scalars
from msdash.moments.projected.curve import LowRankCurve, low_rank_curve
from msdash.moments.projected.galerkin import GalerkinSolver
from msdash.moments.projected.subspace import Large, Subspace, symmetric_part

_MOST_MILSTEIN_TERMS = 4
_kept = threading.local()


@lru_cache(maxsize=1)
def _large(sde: LinearSDE, milstein: bool) -> Large:
    return Large(sde.matrices, milstein)


def require_reach(problem: Problem) -> None:
    """Raises InputError for what the projection does not cover."""
    above = f"Above {limits().dense:,} unknowns msdash covers"
    if not problem.is_classical or problem.rational.theta is None:
        raise InputError(
            f"scheme: {above} θ-methods for Itô equations, forward Euler and Crank–Nicolson "
            "included. Other steps have no sparse pencil on which a verdict could be checked.",
            "scheme" if problem.calculus == "ito" else "calculus",
        )
    if problem.milstein and problem.noise_terms > _MOST_MILSTEIN_TERMS:
        raise InputError(
            f"integrator: {above} Milstein for up to {_MOST_MILSTEIN_TERMS} noise terms, since "
            f"each "
            "pair of them costs solves of its own.",
            "integrator",
        )
    if (problem.rational.theta or 0) < 0.5 and not _large(
        problem.sde, problem.milstein
    ).is_symmetric:
        raise InputError(
            f"scheme: {above} θ < ½ only for symmetric matrices with Euler–Maruyama. Otherwise "
            "nothing bounds the top of the spectrum.",
            "scheme",
        )


class ProjectedOperator(MomentOperator):
    is_verified = True
    is_projected = True

    @property
    def large(self) -> Large:
        return _large(self.problem.sde, self.problem.milstein)

    @property
    def edges(self) -> list[Array]:
        large = self.large
        return [
            large.slow.vectors,
            *([large.fast.vectors] if (self.problem.rational.theta or 0) < 1 else []),
        ]

    @cached_property
    def space(self) -> Subspace:
        return self._space_from(self.edges)

    def _space_from(self, edges: list[Array]) -> Subspace:
        """Each thread keeps its last, since a neighbouring question needs much the same one.

        One with fast modes is kept apart: their rounding would drown a question on the slow ones.
        """
        if getattr(_kept, "large", None) is not self.large:
            _kept.large, _kept.spaces = self.large, {}
        if len(edges) not in _kept.spaces:
            _, space = self.large.mass, Subspace(self.large)
            for edge, solver in zip(edges, ("slow", "fast"), strict=False):
                space.extend(edge)
                fed = [g @ edge[:, 0] for g in self.large.matrices.terms[:12]]
                if fed:
                    space.extend(getattr(self.large, solver).shifted.solve(np.transpose(fed)))
            _kept.spaces[len(edges)], space.seeds = space, space.rank
        return _kept.spaces[len(edges)]

    @property
    def equation(self) -> NonNormalEquation:
        """On the subspace."""
        drift, forcing, *terms = self.space.projected
        one = np.eye(len(drift))
        return NonNormalEquation(
            drift, forcing, MatrixNoise(terms[: self.problem.noise_terms], one, one)
        )

    @property
    def start(self) -> Start:
        """In the user's own coordinates."""
        state = self.problem.sde.x0
        return Start(state, np.ones(len(state), dtype=bool))

    @property
    def rates(self) -> Array:
        """Ritz values, which span the time scales."""
        return np.sort(-np.linalg.eigvals(self.space.projected[0]))

    def slowest_rates(self, count: int = 6) -> Array:
        given, shift = self.large.matrices, self.large.slow.shift
        solve = factorised(shift * given.mass - given.drift).solve
        inverse = LinearOperator(given.mass.shape, lambda x: solve(given.mass @ x), dtype=float)
        start = np.random.default_rng(0).standard_normal(given.size)
        try:
            rates = np.sort(1 / eigs(inverse, count, v0=start, tol=1e-10, maxiter=50)[0] - shift)
        except ArpackNoConvergence:
            raise ConvergenceError("The slowest modes did not converge.") from None
        return rates.real if abs(rates.imag).max() < 1e-9 * abs(rates).max() else rates

    @property
    def product_cost(self) -> float:
        return 0.02

    def solvers(self, points: Points) -> Iterator[GalerkinSolver]:
        dt, _, c_mu = scalars(self.problem, points)
        space = self._space_from([self.large.slow.vectors]) if self.is_continuous else self.space
        for pair in zip(dt.tolist(), c_mu.tolist(), strict=True):
            yield GalerkinSolver(space, self.at(*pair))

    def is_stable(self, points: Points) -> bool | None:
        return next(self.solvers(points)).is_stable()

    def adapt(self, dt: float) -> bool:
        return next(self.solvers({"dt": np.array([dt])})).adapt()

    @property
    def conserves(self) -> bool:
        if not self.large.is_symmetric:  # The subspace need not hold the conserved mode.
            return self.large.conserves(self.problem.reaction)
        return bool(replace(self, is_continuous=True).deterministic_margin() == 0)

    def _extent(self) -> tuple[bool, float]:
        z = -self.problem.dt * self.rates
        with np.errstate(all="ignore"):
            factors = abs(self.problem.rational(z))
        return not np.isfinite(factors).all(), float(factors.max())

    def curve(self, steps: int) -> LowRankCurve:
        return _curve(replace(self.problem, paths=0, seed=0, t_end=None), steps)

    def closed_curve(self, steps: Array) -> Array:
        return self.curve(int(steps[-1])).logs[steps]

    def small_problem(self, t_end: float) -> Problem:
        """On a subspace that holds the equation's own curve up to t_end."""
        fine = self.problem.at(scheme="backward-euler", integrator="euler-maruyama", dt=t_end / 128)
        operator = ProjectedOperator(fine)
        space = operator.curve(128).space
        return operator.projected_problem(
            space, space.basis @ (space.large.matrices.mass @ self.start.state)
        )

    def projected_problem(self, space: Subspace, start: Array | None = None) -> Problem:
        """For the dense solvers, which must see the symmetry that rounding has blurred."""
        matrices = (
            map(symmetric_part, space.projected) if self.large.is_symmetric else space.projected
        )
        drift, forcing, *terms = matrices
        if (reaction := self.large.matrices.reaction) is not None:
            forcing = reaction * np.eye(space.rank)
        with limited(Limits()):
            system = System(drift, terms, forcing, x0=start)
        return replace(self.problem, model=MatrixModel(system), values=Values(boundary_rows="keep"))


@lru_cache(maxsize=1)
def _curve(problem: Problem, steps: int) -> LowRankCurve:
    operator = ProjectedOperator(problem)
    variation = operator.at(problem.dt, problem.c_mu)
    return low_rank_curve(operator.large, variation, operator.start.state, steps, operator.edges)
