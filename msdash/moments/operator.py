"""What the analysis asks of a problem, whatever its equation and method."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.equation import Equation, ModalEquation, Start
from msdash.models.noise import DiagonalNoise, MatrixNoise
from msdash.models.problem import Problem
from msdash.moments.solvers.solver import Operator, Stability, margin_of
from msdash.schemes.parameter_value import Variation
from msdash.schemes.step_matrices import Step, general_step, modal_step

#: Values of some of nu, c_mu, alpha, dt and n_h: arrays of one length, a variation per entry.
Points = Mapping[str, Array]


def scalars(problem: Problem, points: Points) -> list[Array]:
    """dt, nu and c_mu for every variation."""
    if not points:
        return list(np.array([[problem.dt], [problem.nu], [problem.c_mu]], dtype=float))
    ones, names = np.ones(len(next(iter(points.values())))), ("dt", "nu", "c_mu")
    return [points[k] if k in points else getattr(problem, k) * ones for k in names]


@dataclass(frozen=True, eq=False)
class Family:
    """The operators of a problem, at its own dt, nu and c_mu or at others."""

    problem: Problem
    #: Whether its answers pass the check of `certificate`.
    is_checked: ClassVar[bool] = False
    #: Whether it knows S only on a subspace, which must be adapted to each question.
    is_projected: ClassVar[bool] = False

    @property
    def equation(self) -> Equation:
        """In coordinates where the norm is the Euclidean one."""
        raise NotImplementedError

    @property
    def modal(self) -> ModalEquation | None:
        """The same, if it is self-adjoint and in its eigenbasis."""
        return self.equation if isinstance(self.equation, ModalEquation) else None

    @property
    def start(self) -> Start:
        raise NotImplementedError

    @property
    def rates(self) -> Array:
        """The eigenvalues of −A_h."""
        raise NotImplementedError

    @property
    def product_cost(self) -> float:
        """Rough seconds for one product with S. It sizes grids and horizons, and is never timed."""
        raise NotImplementedError

    def operators(self, points: Points, continuous: bool = False) -> Iterator[Stability]:
        raise NotImplementedError

    def in_norm(self, continuous: bool = False) -> Operator:
        """S for norms and moments. Its own idea of its spectrum is not checked."""
        raise NotImplementedError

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

    def margins(self, points: Points, continuous: bool, tolerance: float) -> Array:
        """Negative where stable, and continuous in the parameters."""
        return np.concatenate(
            [margin_of(each, tolerance) for each in self.operators(points, continuous)]
        )

    @property
    def stage_jumps(self) -> Array:
        """The step sizes, rising, from which on the solver takes more stages. ρ jumps there."""
        return np.empty(0)

    def stages_at(self, points: Points) -> list[int]:
        """The stages of a Chebyshev method at each variation."""
        return [self.problem.stages] * len(scalars(self.problem, points)[0])

    def adapt(self, dt: float) -> bool:
        """Whether the subspace now holds the answer at this step size."""
        return True

    def radius(self) -> tuple[float, float]:
        """ρ and ρ − 1."""
        top = self.operator().top()
        if not top.is_decided:
            raise ConvergenceError("The bounds on ρ(S) stay apart.")
        return top.rho, top.excess

    def closed_curve(self, steps: Array) -> Array | None:
        """log E‖X‖² at these steps, where that takes no stepping."""
        return None

    def amplification(self, z: Array) -> Array:
        """The factor on a mode with Δt·A = z, without noise."""
        return self.problem.rational(z)

    @property
    def carried(self) -> Start:
        """The whole state at the start. For a two-step method that is more than X₀."""
        return self.start

    @property
    def is_decoupled(self) -> bool:
        return self.problem.system is None and self.problem.diffusion == "diagonal"

    @cached_property
    def noise_strength(self) -> float:
        """Roughly ‖Σ G_k G_kᵀ‖ at C_μ = 1."""
        noise = self.equation.noise
        if isinstance(noise, DiagonalNoise):
            return float(self.noise_unit * noise.first.max())
        return float(np.diagonal(noise.apply(np.eye(self.problem.size), self.noise_unit)).max())

    def is_stable(self, points: Points, continuous: bool = False) -> bool | None:
        """As the check proves it. None if it cannot, or if this kind of equation has none."""
        return None

    @property
    def conserves(self) -> bool:
        return False

    def operator(self, continuous: bool = False) -> Stability:
        """The scheme's S, or the equation's."""
        if not continuous:
            self.require_step()
        return next(self.operators({}, continuous))

    def variation(self, continuous: bool, dt: float, c_mu: float) -> Variation:
        p = self.problem
        return Variation(None if continuous else p.rational, dt, c_mu, p.reaction, p.milstein)

    @property
    def noise_unit(self) -> float:
        """The factor on the equation's noise variance at C_μ = 1."""
        return self.problem.nu**self.equation.nu_power

    @cached_property
    def step(self) -> Step:
        p, equation = self.problem, self.equation
        with np.errstate(all="ignore"):
            if isinstance(equation, ModalEquation):
                return modal_step(p.rational, self.rates, equation.reaction + p.reaction, p.dt)
            return general_step(p.rational, equation, p.reaction, p.dt)

    def _extent(self) -> tuple[bool, float]:
        """Whether the step meets a pole, and its largest factor."""
        return bool(self.step.singular), float(abs(self.step.d).max())

    def require_step(self) -> None:
        """Raises InputError if the problem's own step does not exist."""
        p, (singular, largest) = self.problem, self._extent()
        if singular and not p.is_rational:
            raise InputError(
                f"At dt = {p.dt:g} the method's linear system is singular. Change dt.", "dt"
            )
        if singular:
            raise InputError(
                f"At dt = {p.dt:g}, R has a pole on the spectrum of Δt·A (its denominator is "
                f"{list(p.rational.denominator)}), so the step does not exist. Change dt or the "
                "scheme.",
                "denominator" if p.scheme == "rational" else "dt",
            )
        if not largest < 1e70:
            raise InputError(
                f"At dt = {p.dt:g} one step multiplies a mode by more than 1e70. That is "
                "unstable, and beyond the range of the analysis. Take a smaller dt.",
                "dt",
            )
