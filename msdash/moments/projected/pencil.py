"""A θ-method as B·X⁺ = E·X + noise, on the whole space or on a subspace.

With `below` = B − E and `above` = B + E, an eigenvalue 1 + μ of S solves
noise(Σ) − (below·Σ·aboveᵀ + its mirror)/2 = μ·B·Σ·Bᵀ. The equation itself is the case B = M,
below = −(A + F) and above = 2M, with μ its growth rate.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gmres

from msdash.core.arrays import EPSILON, Array, sandwich
from msdash.core.budget import check_budget
from msdash.linalg.graded import graded_eigh
from msdash.moments.projected.subspace import Subspace
from msdash.moments.solvers.kronecker_sum import StackedNoise
from msdash.moments.solvers.non_normal import NonNormalSolver
from msdash.moments.solvers.self_adjoint import SelfAdjointSolver
from msdash.moments.solvers.solver import PerronRoot
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.step_matrices import StepMatrices


@dataclass(frozen=True, eq=False)
class Pencil:
    variation: ParameterValue
    mass: Any
    drift: Any
    explicit_drift: Any
    terms: Any
    #: How many of the terms are the G_k themselves. Milstein's products of them follow.
    noise_terms: int

    def _mixed(self, mass: float, drift: float, forcing: float) -> Any:
        v = self.variation
        parts = [
            (mass + forcing * v.reaction, self.mass),
            (drift, self.drift),
            (forcing, self.explicit_drift),
        ]
        return sum(
            (weight * matrix for weight, matrix in parts[1:] if weight), parts[0][0] * self.mass
        )

    def side(self, level: Fraction, sign: int) -> Any:
        """√level·B + sign·E: `above` or `below`, shifted so that the level takes the place of 1."""
        v = self.variation
        if v.rational is None:
            return self._mixed(2, 0, 0) if sign > 0 else self._mixed(float(level - 1) / 2, -1, -1)
        theta, root = v.rational.theta or 0.0, float(level) ** 0.5
        of_mass = root + 1 if sign > 0 else float(level - 1) / (root + 1)
        of_drift = (
            sign * (1 - theta) - theta * root if sign > 0 or root < 0.5 else -1 - theta * of_mass
        )
        return self._mixed(of_mass, v.dt * of_drift, sign * v.dt)

    @cached_property
    def b(self) -> Any:
        scheme = self.variation.rational
        return self._mixed(1, -(scheme.theta or 0) * self.variation.dt if scheme else 0, 0)

    @cached_property
    def e(self) -> Any:
        v = self.variation
        return (
            self._mixed(1, (1 - (v.rational.theta or 0)) * v.dt, v.dt) if v.rational else self.mass
        )

    @cached_property
    def weights(self) -> Array:
        """Of the terms."""
        v, count = self.variation, len(self.terms)
        first = v.c_mu * (1.0 if v.is_continuous else v.dt)
        plain = self.noise_terms
        return np.r_[np.full(plain, first), np.full(count - plain, first**2 / 2 * v.milstein)]

    @property
    def noise(self) -> list[tuple[float, Any]]:
        return [(float(w), g) for w, g in zip(self.weights, self.terms, strict=True) if w]


def whole_pencil(space: Subspace, variation: ParameterValue) -> Pencil:
    given = space.large.matrices
    return Pencil(
        variation,
        given.mass,
        given.drift,
        given.explicit_drift,
        space.large.terms,
        len(given.terms),
    )


class Reduced:
    """S on the subspace as it is now. Moments are in the subspace's own coordinates."""

    def __init__(self, space: Subspace, variation: ParameterValue) -> None:
        drift, forcing, *terms = space.projected.copy()
        self.pencil = p = Pencil(
            variation, np.eye(space.rank), drift, forcing, terms, len(space.large.matrices.terms)
        )
        below, above, one = p.side(Fraction(1), -1), p.side(Fraction(1), 1), np.eye(space.rank)
        stack = np.reshape([w**0.5 * g for w, g in p.noise], (-1, *one.shape))
        self._doubt = space.large.rounding
        scale = np.maximum(abs(np.diagonal(p.b)), 1e-100) ** -0.5
        even = p.b * np.outer(scale, scale)
        self.is_modal = space.large.is_symmetric and bool(np.linalg.eigvalsh(even)[0] > 1e-13)
        self.operator: SelfAdjointSolver | NonNormalSolver
        if self.is_modal:
            frame = scale[:, None] * linalg.inv(linalg.cholesky(even))
            self._right = frame @ graded_eigh(frame.T @ below @ frame)[1]
            self._left = self._right.T
            d, low, high = (np.diagonal(sandwich(self._left, m))[None] for m in (p.e, below, above))
            step, unit = StepMatrices(d, 0 * d + 1, low, high, np.zeros(1, bool)), np.ones(1)
            self.operator = SelfAdjointSolver(
                step, StackedNoise(sandwich(self._left, stack)), unit, unit, None
            )
        else:
            self._left, self._right = np.linalg.inv(p.b), one
            whole = StepMatrices(
                self._left @ p.e, one, self._left @ below, self._left @ above, np.array(False)
            )
            noise: Any = StackedNoise(self._left @ stack)
            self.operator = NonNormalSolver(
                lambda: whole, len(one), noise, 1.0, 1.0, None, variation.is_continuous
            )

    @cached_property
    def eigenpair(self) -> tuple[PerronRoot, Array]:
        if isinstance(self.operator, SelfAdjointSolver):
            top, moment = self.operator.dominant_eigenpair()
        else:
            top, moment = self._general_eigenpair(self.operator)
        if self.pencil.variation.is_continuous:
            top = PerronRoot(1 + top.margin, top.margin, scale=top.scale)
        moment = sandwich(self._right, moment)
        return top, moment / np.trace(moment)

    def _general_eigenpair(self, operator: NonNormalSolver) -> tuple[PerronRoot, Array]:
        scheme = not self.pencil.variation.is_continuous
        for operator.starts_cold in (False, True):
            top = operator.spectral_radius()
            gap = Fraction(min(top.scale, top.rho) if scheme else top.scale) / 10**9
            moment = operator.certificate(top.value + gap, 1.0, not scheme)
            # Otherwise a larger eigenvalue was missed.
            if np.linalg.eigvalsh(moment / np.trace(moment))[0] > -1e-7:
                break
        return top, moment

    @property
    def unit(self) -> float:
        """The size of what cancels in the eigenvalue."""
        top = self.eigenpair[0]
        return (
            min(top.scale, top.rho) if not self.pencil.variation.is_continuous else top.scale
        ) or 1e-300

    @property
    def rounding(self) -> float:
        """How far the rounding of the drift's entries may have moved the eigenvalue."""
        (top, moment), v = self.eigenpair, self.pencil.variation
        rate = abs(float(np.vdot(self.pencil.drift, moment)))
        doubt = self._doubt + 16 * EPSILON * (rate + abs(v.reaction))
        if v.rational is None:
            return doubt
        implicit = (v.rational.theta or 0) * v.dt
        damping = 1 + implicit * rate
        return doubt * (top.rho**0.5 * v.dt / damping + implicit * self.unit) / damping

    @property
    def allowance(self) -> Fraction:
        return Fraction(self.rounding + 1e-12 * self.unit)

    def solved(self, level: Fraction, right_side: Array) -> Array:
        """The Y with level·B·Y·Bᵀ − E·Y·Eᵀ − noise(Y) = right_side."""
        op, n = self.operator, len(right_side)
        undamp = op.resolvent(float(level - 1) - float(op.deterministic_margin()[0]))
        side = sandwich(self._left, right_side)

        def apply(flat: Array) -> Array:
            check_budget()
            return flat - op.noise.apply(undamp(flat.reshape(1, n, n)), 1.0).ravel()

        flat = gmres(
            LinearOperator((n * n,) * 2, apply, dtype=float),
            side.ravel(),
            rtol=1e-7,
            restart=80,
            maxiter=2,
        )[0]
        moment = sandwich(self._right, undamp(flat.reshape(1, n, n))[0])
        return (moment + moment.T) / 2
