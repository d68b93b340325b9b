"""The `MomentOperator` of a large sparse system, for any scheme and for the equation itself."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError, InputError
from msdash.linalg.factorisations import symmetric_part
from msdash.linalg.threads import without_blas_threads
from msdash.models.derived import with_matrices
from msdash.models.limits import Limits, limited, limits
from msdash.models.matrices import Matrices
from msdash.models.matrix_model import MatrixModel
from msdash.models.model import Values
from msdash.models.noise import MatrixNoise
from msdash.models.orthonormal import NonNormalEquation, Start
from msdash.models.problem import Problem
from msdash.models.sde import LinearSDE
from msdash.models.system import System
from msdash.moments.operator import MomentOperator, Points, dt_speed_c_mu
from msdash.moments.projected.curve import LowRankCurve, low_rank_curve
from msdash.moments.projected.galerkin import GalerkinSolver
from msdash.moments.projected.modes import DriftSpectrum
from msdash.moments.projected.scores import is_decided_by_slow_modes, scores
from msdash.moments.projected.subspace import Subspace
from msdash.moments.projected.system import SparseSystem, system_of
from msdash.moments.projected.workspace import spectrum_of, workspace_of
from msdash.moments.solvers.solver import PerronRoot, indicator_of
from msdash.moments.wiener_chaos import ChaosOperator
from msdash.schemes.catalogue import without_writing
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.scheme import Scheme


class ProjectedOperator(MomentOperator):
    is_verified = True
    is_projected = True

    @cached_property
    def system(self) -> SparseSystem:
        return system_of(self.sde)

    @property
    def spectrum(self) -> DriftSpectrum:
        return spectrum_of(self.system)

    # The step.

    @cached_property
    def scheme(self) -> Scheme:
        return self.scheme_with(self.stages_at({})[0])

    def scheme_with(self, stages: int | None) -> Scheme:
        problem, system = self.problem, self.system
        scheme = (problem.at(stages=stages) if problem.choice.stage_rule else problem).scheme
        terms = [g for g in system.given.terms if g.count_nonzero()]
        if scheme.needs_diagonal_noise and len(terms) > 1:
            if not scheme.for_general_noise or all(g.count_nonzero() == 1 for g in terms):
                raise InputError(
                    f"scheme: above {limits().dense:,} unknowns {scheme.label} is analysed for one "
                    f"noise term only, and there are {len(terms)}. It is defined for one term, or "
                    "for terms that each drive an unknown of their own.",
                    "scheme",
                )
            return scheme.for_general_noise
        is_transposed = len(terms) == 1 and not _is_self_adjoint(system.given, terms[0])
        if problem.choice.is_own or (scheme.written and is_transposed):
            raise InputError(
                f"scheme: the step of {scheme.label} can only be probed one unknown at a time, "
                f"which is done for up to {limits().dense:,} unknowns. Take a coarser grid, or a "
                "scheme from the catalogue.",
                "scheme",
            )
        return without_writing(scheme) if scheme.written else scheme

    def stages_at(self, points: Points) -> list[int]:
        if not (rule := self.problem.choice.stage_rule):
            return super().stages_at(points)
        return [
            rule.stages(dt * self._radius) for dt in dt_speed_c_mu(self.problem, points)[0].tolist()
        ]

    @property
    def stage_jumps(self) -> Array:
        rule = self.problem.choice.stage_rule
        return np.unique(rule.jumps) / self._radius if rule and self._radius else np.empty(0)

    @cached_property
    def _radius(self) -> float:
        """Of the whole drift that the scheme is given, as the deciding modes show it."""
        solver = GalerkinSolver(workspace_of(self.system, "radius"), self.at_equation)
        solver.workspace.seed(self.spectrum.outermost)
        problem, space = self.problem, solver.space
        drift = solver.reduced().drift + problem.reaction * np.eye(space.rank)
        if problem.conversion and self.system.squares is not None:
            drift += problem.conversion * problem.c_mu * space.projected(self.system.squares)
        return float(abs(np.linalg.eigvals(drift)).max())

    @property
    def at_equation(self) -> ParameterValue:
        return replace(self, is_continuous=True).at(1.0, self.problem.c_mu)

    def amplification(self, z: Array) -> Array:
        if self.problem.scheme.rational:
            return super().amplification(z)
        return ChaosOperator(self.problem.at(stages=self.stages_at({})[0])).amplification(z)

    def _extent(self) -> tuple[bool, float]:
        point = self.at(self.problem.dt, 0.0)
        is_slow = is_decided_by_slow_modes(point)
        values = (
            np.array([m.value for m in self.spectrum.slowest])
            if is_slow
            else self.spectrum.spectrum_sample
        )
        margins = scores(point, values, 0 * values, np.zeros(len(values)))
        is_singular = bool(is_slow and margins.max() >= 1e24) or self._passes_a_pole()
        return is_singular, float(np.sqrt(abs(1 + margins)).max())

    def _passes_a_pole(self) -> bool:
        """Whether R has one between the ends of a real spectrum."""
        problem, system = self.problem, self.system
        is_real = system.has_symmetric_drift and not system.matrices.explicit_drift.count_nonzero()
        if not (is_real and problem.scheme.rational):
            return False
        poles = np.roots(problem.rational.denominator[::-1]) / problem.dt
        poles = poles.real[(poles.imag == 0) & (poles.real <= self.spectrum.slowest[0].value.real)]
        return bool(len(poles) and poles.max() >= self.spectrum.spectrum_sample.real.min())

    # The questions about S.

    def _points(self, points: Points) -> Iterator[ParameterValue]:
        dt, _, c_mu = dt_speed_c_mu(self.problem, points)
        for index, pair in enumerate(zip(dt.tolist(), c_mu.tolist(), strict=True)):
            point = self.at(*pair)
            if not self.is_continuous and self.problem.choice.stage_rule:
                point = replace(point, stepping=self.scheme_with(self.stages_at(points)[index]))
            yield point

    def point_at(self, **values: float) -> ParameterValue:
        return next(self._points({name: np.array([x]) for name, x in values.items()}))

    def solvers(self, points: Points) -> Iterator[GalerkinSolver]:
        for point in self._points(points):
            kind = None if is_decided_by_slow_modes(point) else self.problem.choice
            yield GalerkinSolver(workspace_of(self._form_at(point), kind), point)

    def _form_at(self, point: ParameterValue) -> SparseSystem:
        """The one that suits the deciding mode. Neighbouring questions get the same."""
        if is_decided_by_slow_modes(point):
            if point.is_continuous or not self.system.has_split_transport:
                return self.system
            return self.system.suited_to(None, 1.1 ** round(math.log(point.dt, 1.1)))
        if not self.system.has_other_forms:
            return self.system
        form = self.system
        for _ in range(6):  # Each form places the deciding mode better than the one before.
            value = spectrum_of(form).least_damped(point)[0][0].value.real
            if form.misfit(value) < 2 or (better := self.system.suited_to(value)) is form:
                break
            form = better
            if form is self.system:
                break
        return form

    def solver_at(self, **values: float) -> GalerkinSolver:
        return next(self.solvers({name: np.array([x]) for name, x in values.items()}))

    def indicators(self, points: Points, tolerance: float) -> Array:
        return np.concatenate([self._margin(each, tolerance) for each in self.solvers(points)])

    @staticmethod
    def _margin(solver: GalerkinSolver, tolerance: float) -> Array:
        if solver.deterministic_margin()[0] < 0:
            solver.require_settled(max(tolerance / 100, 1e-10))
        return indicator_of(solver, tolerance)

    def spectral_radius(self) -> PerronRoot:
        with without_blas_threads(self.sde.size):
            return super().spectral_radius()

    def unverified_radius(self) -> tuple[float, float]:
        self.require_step()
        root = self.solver_at().estimate()
        return root.rho, root.margin

    def is_stable(self, points: Points) -> bool | None:
        return next(self.solvers(points)).is_stable()

    @property
    def conserves(self) -> bool:
        return self.solver_at().conserves

    @property
    def product_cost(self) -> float:
        return 0.02

    # The equation.

    @property
    def equation(self) -> NonNormalEquation:
        """On the subspace of the slow modes, with a sample of its noise terms."""
        space = workspace_of(self.system).space
        drift, explicit = map(space.projected, self.system.matrices.every[1:3])
        terms, one = list(map(space.projected, self.system.noise.samples)), np.eye(space.rank)
        return NonNormalEquation(drift, explicit, MatrixNoise(terms, one, one))

    @cached_property
    def noise_strength(self) -> float:
        return max(mode.variance for mode in self.spectrum.slowest)

    @property
    def start(self) -> Start:
        """In the user's own coordinates."""
        return Start(self.sde.x0, np.ones(self.sde.size, dtype=bool))

    @property
    def rates(self) -> Array:
        """Ritz values of −A − F, which span the time scales."""
        return np.sort(-self.spectrum.spectrum_sample)

    def slowest_rates(self, count: int = 6) -> Array:
        """The eigenvalues of −A nearest to the slow end of the spectrum."""
        matrices, spectrum = self.system.matrices, self.spectrum
        if matrices.explicit_drift.count_nonzero():
            without = replace(matrices, explicit_drift=0 * matrices.explicit_drift, terms=())
            spectrum = DriftSpectrum(SparseSystem(without, without))
        solve, mass = spectrum.slow_solver.solve, matrices.mass
        inverse = LinearOperator(mass.shape, lambda x: solve(mass @ x), dtype=float)
        start = np.random.default_rng(0).standard_normal(matrices.size)
        try:
            values = eigs(inverse, count, v0=start, tol=1e-10, maxiter=50)[0]
        except ArpackError:
            raise ConvergenceError(
                "The slowest modes of the drift could not be told apart, since many decay at "
                "almost the same rate. The verdict does not need them. Try a coarser grid."
            ) from None
        rates = np.sort(1 / values - spectrum.slow_shift)
        return rates.real if abs(rates.imag).max() < 1e-9 * abs(rates).max() else rates

    def curve(self, steps: int) -> LowRankCurve:
        return _curve(self.sde, self.at(self.problem.dt, self.problem.c_mu), steps)

    def direct_curve(self, steps: Array) -> Array:
        return self.curve(int(steps[-1])).logs[steps]

    def small_problem(self, t_end: float) -> Problem:
        """On a subspace that holds the equation's own curve up to t_end."""
        scheme = "crank-nicolson" if self.system.is_oscillatory else "backward-euler"
        fine = self.problem.at(scheme=scheme, integrator="euler-maruyama", dt=t_end / 128)
        space = ProjectedOperator(fine).curve(128).space
        start = space.basis @ (space.system.metric.matrix @ self.sde.x0)
        return projected_problem(self.problem, space, start)


def projected_problem(problem: Problem, space: Subspace, start: Array | None = None) -> Problem:
    """The projection, for the dense solvers. Given a start, it keeps the user's own norm."""
    system, one = space.system, np.eye(space.rank)
    mass, *others = map(space.projected, system.matrices.every)
    others = [np.linalg.solve(mass, matrix) for matrix in others]
    if system.is_symmetric:  # The solvers must see the symmetry that rounding has blurred.
        others = list(map(symmetric_part, others))
    if (reaction := system.matrices.reaction) is not None:
        others[1] = reaction * one
    norm = one
    if system.is_wave and start is not None:
        norm = symmetric_part(space.projected(system.given.mass))
    drift, explicit, *terms = (norm @ matrix for matrix in others)
    if start is None:
        explicit += problem.reaction * norm
        return with_matrices(problem, Matrices(norm, drift, explicit, tuple(terms)))
    with limited(Limits(terms=len(terms))):
        model = MatrixModel(System(drift, terms, explicit, norm, start))
    return replace(problem, model=model, values=Values(boundary_rows="keep"))


def _is_self_adjoint(given: Matrices, term: Any) -> bool:
    """Whether M⁻¹·term is symmetric, which it is just when term·M = M·termᵀ."""
    product = term @ given.mass
    return bool(abs(product - product.T).max() <= 1e-13 * abs(product).max())


@lru_cache(maxsize=1)
def _curve(sde: LinearSDE, point: ParameterValue, steps: int) -> LowRankCurve:
    system = system_of(sde).with_couplings
    if system.log_scales is None:
        return low_rank_curve(spectrum_of(system), point, sde.x0, steps)
    # The norm is the user's, in which scaled unknowns would have no accuracy.
    return low_rank_curve(
        DriftSpectrum(SparseSystem(sde.matrices, sde.matrices)), point, sde.x0, steps
    )
