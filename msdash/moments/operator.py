"""The second-moment operator S of a scheme, and the generator of the equation itself.

One step X⁺ = (D + Σ ξ_α M_α) X, with uncorrelated ξ_α of mean 0 and variance 1, takes the second
moment P = E[XXᵀ] to S(P) = DPDᵀ + Σ M_α P M_αᵀ. The scheme is asymptotically mean-square stable
exactly when the spectral radius ρ(S) is below 1 (Lang, Petersson and Thalhammer, Corollary 2.6).

The equation's second moment obeys P′ = 𝓛(P) = (A + F)P + P(A + F)ᵀ + Σ G_k P G_kᵀ. Its
`MomentOperator` stands for I + 𝓛, so that its margin ρ − 1 is the growth rate of the mean square.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.noise import DiagonalNoise, MatrixNoise
from msdash.models.orthonormal import OrthonormalEquation, SelfAdjointEquation, Start
from msdash.models.problem import Problem
from msdash.models.sde import EigenbasisSDE, LinearSDE
from msdash.moments.dense.basis import OrthonormalBasis, basis_of
from msdash.moments.resolvent import Solution, solve_shifted
from msdash.moments.solvers.solver import PerronRoot, Solver, SpectralSolver, indicator_of
from msdash.schemes.parameter_value import ParameterValue, Time
from msdash.schemes.scheme import Scheme
from msdash.schemes.step_matrices import StepMatrices, dense_step, diagonal_step

#: Values of some parameters, in arrays of one length. Each index is one point.
Points = Mapping[str, Array]


def dt_speed_c_mu(problem: Problem, points: Points) -> list[Array]:
    """Δt, the model's speed and C_μ at each point. Without points, at the problem's own setting."""
    own = [problem.dt, problem.sde.speed, problem.c_mu]
    if not points:
        return list(np.array(own, dtype=float)[:, None])
    ones = np.ones(len(next(iter(points.values()))))
    names = ("dt", problem.model.speed or "", "c_mu")
    return [points[k] if k in points else x * ones for k, x in zip(names, own, strict=True)]


@dataclass(frozen=True, eq=False)
class MomentOperator:
    """S at the problem's setting, and at other `Points` that share its discretisation.

    Each subclass is one form of S. `forms.py` chooses among them.
    """

    problem: Problem
    #: Whether this is the equation's generator, in place of the scheme's S.
    is_continuous: bool = False
    #: Whether its answers come with proved bounds.
    is_verified: ClassVar[bool] = False
    #: Whether it knows S only on a subspace, which must be adapted to each question.
    is_projected: ClassVar[bool] = False

    # What each form supplies.

    def solvers(self, points: Points) -> Iterator[SpectralSolver]:
        """They cover the points in order, one or a batch at a time."""
        raise NotImplementedError

    def euclidean_solver(self) -> Solver:
        """S in the coordinates of `start`, for norms and moments. It is not verified."""
        raise NotImplementedError

    @property
    def product_cost(self) -> float:
        """Rough seconds for one product with S. It sizes grids and horizons, and is never timed."""
        raise NotImplementedError

    # The questions about S.

    def solver(self) -> SpectralSolver:
        """At the problem's own setting."""
        self.require_step()
        return next(self.solvers({}))

    def spectral_radius(self) -> PerronRoot:
        return self.solver().spectral_radius()

    def unverified_radius(self) -> tuple[float, float]:
        """ρ and ρ − 1. A form may skip the check, where that would only confirm a closed form."""
        root = self.spectral_radius()
        if not root.is_decided:
            raise ConvergenceError(
                "There is no verdict: the bounds on ρ(S), the factor by which the mean square "
                "grows in a step, lie on both sides of 1, since rounding has too large an effect "
                "here. Try another dt or fewer unknowns. `analyze` gives the bounds."
            )
        return root.rho, root.margin

    def deterministic_margin(self) -> float:
        """ρ − 1 without the noise."""
        return float(self.solver().deterministic_margin()[0])

    def apply(self, moment: Array) -> Array:
        """S(P) for a stack of second moments, in the coordinates of `start`."""
        return self.euclidean_solver().apply(moment)

    def solve(self, right_side: Array, sigma: float = 1.0) -> Solution:
        """The P with (σ − S)P = right_side, for σ > ρ(S), in the coordinates of `start`.

        For the equation's operator and σ = 1, that is −𝓛(P) = right_side.
        """
        return solve_shifted(self.euclidean_solver(), right_side, sigma)

    def indicators(self, points: Points, tolerance: float) -> Array:
        """With the sign of ρ − 1 at each point, and continuous in the parameters."""
        return np.concatenate([indicator_of(each, tolerance) for each in self.solvers(points)])

    def is_stable(self, points: Points) -> bool | None:
        """As proved at one point. None if that fails, or if this form is not verified."""
        return None

    @property
    def conserves(self) -> bool:
        """Whether D has the eigenvalue 1 at every step size, so that ρ ≥ 1."""
        return False

    def direct_curve(self, steps: Array) -> Array | None:
        """log E‖X‖² at these steps, where this form has a way of its own to find it."""
        return None

    def adapt(self, dt: float) -> bool:
        """Whether the subspace now holds the answer at this step size."""
        return True

    # The equation, in coordinates where the norm is the Euclidean one.

    @cached_property
    def sde(self) -> LinearSDE:
        return self.problem.sde

    @cached_property
    def _coordinates(self) -> EigenbasisSDE | OrthonormalBasis:
        return self.sde if isinstance(self.sde, EigenbasisSDE) else basis_of(self.sde)

    @cached_property
    def equation(self) -> OrthonormalEquation:
        return self._coordinates.equation

    @property
    def self_adjoint(self) -> SelfAdjointEquation | None:
        """The equation in its eigenbasis, if it is self-adjoint."""
        return self.equation if isinstance(self.equation, SelfAdjointEquation) else None

    @cached_property
    def start(self) -> Start:
        start = self._coordinates.start
        is_uncoupled = isinstance(self.sde, EigenbasisSDE) and not self.problem.c_mu
        return Start(start.state, start.state != 0) if is_uncoupled else start

    @property
    def whole_start(self) -> Start:
        """The whole state at the start. For a two-step method that is more than X₀."""
        return self.start

    @property
    def rates(self) -> Array:
        """The eigenvalues of −A_h."""
        return self._coordinates.rates

    def drift_eigenvalues(self, speed: Array, c_mu: Array) -> Array:
        """Of the whole drift that the scheme is given, with a row for each speed and C_μ."""
        return self.problem.reaction - np.outer(speed / self.sde.speed, self.rates)

    @property
    def noise_unit(self) -> float:
        """The factor on the equation's noise variance at C_μ = 1."""
        return self.sde.speed**self.equation.speed_power

    @cached_property
    def noise_strength(self) -> float:
        """Roughly ‖Σ G_k G_kᵀ‖ at C_μ = 1."""
        noise = self.equation.noise
        if isinstance(noise, DiagonalNoise):
            return float(self.noise_unit * noise.first.max())
        return float(np.diagonal(noise.apply(np.eye(self.sde.size), self.noise_unit)).max())

    # The step.

    @property
    def scheme(self) -> Scheme:
        """The step that is taken, which a library's solver may decide from the equation."""
        return self.problem.scheme

    def at(self, dt: float, c_mu: float) -> ParameterValue:
        p = self.problem
        if self.is_continuous:
            return ParameterValue(Time.CONTINUOUS, 1.0, c_mu, p.reaction, p.equation_conversion)
        return ParameterValue(self.scheme, dt, c_mu, p.reaction, p.conversion)

    @property
    def is_classical(self) -> bool:
        """Whether the paper's theory applies."""
        p = self.problem
        return not p.equation_conversion if self.is_continuous else p.is_classical

    @property
    def stage_jumps(self) -> Array:
        """The step sizes, rising, from which on the solver takes more stages. ρ jumps there."""
        return np.empty(0)

    def stages_at(self, points: Points) -> list[int]:
        """The stages of a Chebyshev method at each point."""
        return [self.problem["stages"]] * len(dt_speed_c_mu(self.problem, points)[0])

    def amplification(self, z: Array) -> Array:
        """The factor on a mode with Δt·A = z, without noise."""
        return self.problem.rational(z)

    @cached_property
    def step(self) -> StepMatrices:
        """Of a rational scheme."""
        p, equation = self.problem, self.equation
        with np.errstate(all="ignore"):
            if isinstance(equation, SelfAdjointEquation):
                return diagonal_step(p.rational, self.rates, equation.reaction + p.reaction, p.dt)
            return dense_step(p.rational, equation.drift, equation.explicit_drift, p.reaction, p.dt)

    def projected_step(self, basis: Array) -> tuple[Array, Array]:
        """D on the span of orthonormal columns, and its uncorrelated noise terms there."""
        p, step, noise = self.problem, self.step, self.equation.noise
        assert isinstance(noise, MatrixNoise)
        d, b = (basis.T * m if m.ndim == 1 else basis.T @ m for m in (step.d, step.b))
        terms = np.sqrt(p.dt * p.c_mu) * noise.matrices
        images = b @ terms @ basis
        if p.milstein:
            twice = (b @ terms)[:, None] @ (terms @ basis) / np.sqrt(2)
            images = np.concatenate([images, *twice])
        return d @ basis, images

    def _extent(self) -> tuple[bool, float]:
        """Whether the step meets a pole, and its largest factor."""
        return bool(self.step.singular), float(abs(self.step.d).max())

    def require_step(self) -> None:
        """Raises InputError if the problem's own step does not exist."""
        if self.is_continuous:
            return
        p, (singular, largest) = self.problem, self._extent()
        if singular and not p.scheme.rational:
            raise InputError(
                f"At dt = {p.dt:g} the method's linear system is singular. Change dt.", "dt"
            )
        if singular:
            raise InputError(
                f"At dt = {p.dt:g}, R has a pole on the spectrum of Δt·A (its denominator is "
                f"{list(p.rational.denominator)}), so the step does not exist. Change dt or the "
                "scheme.",
                "denominator" if p.choice.name == "rational" else "dt",
            )
        if not largest < 1e70:
            raise InputError(
                f"At dt = {p.dt:g} one step multiplies a mode by more than 1e70. That is "
                "unstable, and beyond the range of the analysis. Take a smaller dt.",
                "dt",
            )
