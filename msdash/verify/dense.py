"""Proved bounds on ρ(S), from the user's own matrices and a Lyapunov certificate.

S maps positive semidefinite matrices to positive semidefinite matrices. For a trial bound r, call a
symmetric P a *certificate* if its *residual* r·P − S(P) is positive definite. Then ρ(S) < r if P is
positive definite, and ρ(S) ≥ r if it is not. The same holds for the generator, with r − 1 as the
bound on the growth rate.

A solver proposes P, and the coordinates in which it is written. Neither is trusted here: the step
is formed again from the matrices in ball arithmetic, which bounds every rounding error. A wrong
proposal therefore proves nothing, and cannot prove anything false.

Source: H. Schneider, Positive operators and an inertia theorem, Numer. Math. 7 (1965).
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np

from msdash.core.arrays import Array, thinned
from msdash.linalg.balls import Ball, linear_combinations
from msdash.linalg.matrix_functions import MatrixFunctions
from msdash.models.matrices import Matrices
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.step_matrices import StepMatrices


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Balls around the equation's matrices, each transformed to left·2⁻ᵉ·matrix·2ᵉ·right.

    The mass matrix is transformed too, and then divided out. So ρ(S) is unchanged for any
    invertible `left` and `right`, and any integer exponents e.
    """

    matrices: Matrices
    exponents: Array
    left: Array
    right: Array

    def _scaled(self, matrix: Array) -> Ball:
        return Ball(thinned(np.ldexp(matrix, self.exponents - self.exponents[:, None])))

    @cached_property
    def _inverse_mass(self) -> Ball:
        mass = Ball(self.left) @ (self._scaled(self.matrices.mass) @ Ball(self.right))
        return mass.inverse() @ Ball(self.left)

    def over_mass(self, matrix: Array) -> Ball:
        if not matrix.any():
            return Ball(np.zeros(matrix.shape), np.zeros(matrix.shape))
        return self._inverse_mass @ (self._scaled(matrix) @ Ball(self.right))

    @cached_property
    def drift(self) -> Ball:
        return self.over_mass(self.matrices.drift)

    @cached_property
    def explicit_drift(self) -> Ball:
        return self.over_mass(self.matrices.explicit_drift)

    @cached_property
    def _noise_terms(self) -> list[Ball]:
        return [self._scaled(term) for term in self.matrices.terms]

    @cached_property
    def _balls(self) -> list[Ball]:
        """A, F, the stack of the G_k, and the identity."""
        n = self.matrices.size
        terms = [self.over_mass(term) for term in self.matrices.terms]
        midpoints = np.reshape([term.midpoint for term in terms], (-1, n, n))
        radii = np.reshape([term.radius for term in terms], (-1, n, n))
        identity = Ball(np.eye(n), np.zeros((n, n)))
        return [self.drift, self.explicit_drift, Ball(midpoints, radii), identity]

    @cached_property
    def _values(self) -> list[Array]:
        """The midpoints, with zero for each entry whose ball contains zero."""
        return [np.where(abs(x.midpoint) > x.radius, x.midpoint, 0.0) for x in self._balls]

    def expand(self, point: ParameterValue, as_balls: bool = False) -> ChaosCoefficients:
        """The Wiener chaos coefficients of the step, in these coordinates."""
        matrices = self._balls if as_balls else self._values
        return ChaosAlgebra.at(point, *matrices).expand_at(point)

    def noise(self, moment: Ball) -> Ball:
        """Σ G_k P G_kᵀ. The sum is taken in the user's coordinates, where the G_k may be sparse."""
        physical = Ball(self.right).congruence(moment)
        total = reduce(Ball.__add__, (term.congruence(physical) for term in self._noise_terms))
        return self._inverse_mass.congruence(total)


class Check:
    """Tests certificates for one system at one parameter value."""

    def __init__(self, enclosure: Enclosure, point: ParameterValue) -> None:
        self._enclosure = enclosure
        self._point = point

    def is_below(self, bound: Fraction, certificate: Array) -> bool | None:
        """Whether ρ(S) < bound. None if this proposal does not prove it either way."""
        moment = Ball((certificate + certificate.T) / 2)
        with np.errstate(all="ignore"):
            residual = self._residual(bound, moment)
            if residual is None or not residual.is_definite():
                return None
            return moment.is_definite()

    def _residual(self, bound: Fraction, moment: Ball) -> Ball | None:
        """bound·P − S(P). None if the step could not be proved to exist."""
        point = self._point
        if not point.is_classical:
            return certificate_residual(self._coefficients, bound, moment, point.is_continuous)
        if (step := self._step) is None:
            return None
        if point.is_continuous or 0.5 < bound < 2:  # P − DPDᵀ without cancellation.
            half = step.i_minus_d @ (step.i_plus_d @ moment).T
            residual = float(bound - 1) * moment + 0.5 * (half + half.T)
        else:
            residual = float(bound) * moment - step.d.congruence(moment)
        if point.c_mu > 0 and self._enclosure.matrices.terms:
            return residual - self._noise(step, moment)
        return residual

    def _noise(self, step: StepMatrices, moment: Ball) -> Ball:
        """The noise's contribution to S(P)."""
        given, point = self._enclosure, self._point
        if point.is_continuous:
            return point.c_mu * given.noise(moment)
        added = point.dt * point.c_mu * given.noise(moment)
        if point.milstein:
            added = added + point.dt * point.c_mu / 2 * given.noise(added)
        return step.b.congruence(added)

    @cached_property
    def _coefficients(self) -> ChaosCoefficients:
        return self._enclosure.expand(self._point, as_balls=True)

    @cached_property
    def _step(self) -> StepMatrices | None:
        """Of a rational scheme or the generator, as balls. None if a pole cannot be ruled out."""
        given, point, function = self._enclosure, self._point, self._point.rational
        try:
            identity = Ball(np.eye(given.matrices.size))
            explicit_drift = given.explicit_drift + point.reaction * identity
            if function is None:
                decay = -1.0 * (given.drift + explicit_drift)
                return StepMatrices(identity, identity, decay, 2.0 * identity)
            functions = MatrixFunctions(point.dt * given.drift, is_scalar=False)
            b = functions.ratio((1.0,), function)
        except np.linalg.LinAlgError:
            return None
        has_explicit_drift = explicit_drift.midpoint.any()
        explicit = b @ (point.dt * explicit_drift) if has_explicit_drift else 0.0 * identity
        return StepMatrices(
            d=functions.ratio(function.numerator, function) + explicit,
            b=b,
            i_minus_d=functions.ratio(function.difference, function) - explicit,
            i_plus_d=functions.ratio(function.total, function) + explicit,
        )


def certificate_residual(
    coefficients: ChaosCoefficients, bound: Fraction, moment: Ball, continuous: bool
) -> Ball:
    """bound·P − S(P), for Wiener chaos coefficients that are balls."""
    if continuous or 0.5 < bound < 2:  # P − DPDᵀ without cancellation.
        half = coefficients.i_minus_d @ moment
        stein = half + half.T
        if not continuous:
            stein = stein - coefficients.i_minus_d @ half.T
        residual = float(bound - 1) * moment + stein
    else:
        residual = float(bound) * moment - coefficients.d.congruence(moment)
    ones = np.ones((1, len(coefficients.noise.midpoint)))
    return residual - linear_combinations(ones, coefficients.noise.congruence(moment))[0]
