"""The check on ρ(S), from the user's own matrices.

S keeps positive semidefinite matrices so. Let r·P − S(P) be positive definite for a symmetric P.
Then ρ(S) < r if P is positive definite, and ρ(S) ≥ r if it is not. The same holds for the
generator, with r − 1 as the growth rate.

A solver proposes P, and the coordinates in which it is written. Nothing here trusts either: the
step is formed again from the matrices, with every rounding error bounded. A wrong proposal proves
nothing, and can never prove a wrong thing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np

from msdash.core.arrays import Array, thinned
from msdash.linalg.balls import Ball, linear_combinations
from msdash.linalg.matrix_functions import MatrixFunctions
from msdash.models.matrices import Matrices
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients
from msdash.schemes.parameter_value import ParameterValue


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The matrices as left·2⁻ᵉ·matrix·2ᵉ·right, which is exact for any left, right and e."""

    matrices: Matrices
    exponents: Array
    left: Array
    right: Array

    def _scaled(self, matrix: Array) -> Ball:
        return Ball(thinned(np.ldexp(matrix, self.exponents - self.exponents[:, None])))

    @cached_property
    def _into(self) -> Ball:
        mass = Ball(self.left) @ (self._scaled(self.matrices.mass) @ Ball(self.right))
        return mass.inverse() @ Ball(self.left)

    def over_mass(self, matrix: Array) -> Ball:
        if not matrix.any():
            return Ball(np.zeros(matrix.shape), np.zeros(matrix.shape))
        return self._into @ (self._scaled(matrix) @ Ball(self.right))

    @cached_property
    def drift(self) -> Ball:
        return self.over_mass(self.matrices.drift)

    @cached_property
    def explicit_drift(self) -> Ball:
        return self.over_mass(self.matrices.explicit_drift)

    @cached_property
    def _terms(self) -> list[Ball]:
        return [self._scaled(term) for term in self.matrices.terms]

    @cached_property
    def _balls(self) -> list[Ball]:
        n, terms = self.matrices.size, list(map(self.over_mass, self.matrices.terms))
        stack = Ball(
            *(
                np.reshape([getattr(g, k) for g in terms], (-1, n, n))
                for k in ("midpoint", "radius")
            )
        )
        return [self.drift, self.explicit_drift, stack, Ball(np.eye(n), np.zeros((n, n)))]

    @cached_property
    def _values(self) -> list[Array]:
        """What could be zero is."""
        return [np.where(abs(x.midpoint) > x.radius, x.midpoint, 0.0) for x in self._balls]

    def expand(self, point: ParameterValue, as_balls: bool = False) -> ChaosCoefficients:
        return ChaosAlgebra.at(point, *(self._balls if as_balls else self._values)).expand_at(point)

    def noise(self, moment: Ball) -> Ball:
        physical = Ball(self.right).congruence(moment)
        return self._into.congruence(_total(term.congruence(physical) for term in self._terms))


@dataclass(frozen=True, eq=False)
class _Step:
    d: Ball
    i_minus_d: Ball
    i_plus_d: Ball
    noise: Callable[[Ball], Ball] | None


class Check:
    def __init__(self, enclosure: Enclosure, point: ParameterValue) -> None:
        self._enclosure, self._point = enclosure, point

    def is_below(self, level: Fraction, witness: Array) -> bool | None:
        """Whether ρ(S) < level. None if this witness does not prove it either way."""
        moment = Ball((witness + witness.T) / 2)
        with np.errstate(all="ignore"):
            if not self._point.is_classical:
                total = certificate_residual(self._terms, level, moment, self._point.is_continuous)
                return moment.is_definite() if total.is_definite() else None
            if (step := self._step) is None or not self._slack(step, level, moment).is_definite():
                return None
            return moment.is_definite()

    @cached_property
    def _terms(self) -> ChaosCoefficients:
        return self._enclosure.expand(self._point, as_balls=True)

    def _slack(self, step: _Step, level: Fraction, moment: Ball) -> Ball:
        if not self._point.is_continuous and not 0.5 < level < 2:
            total = float(level) * moment - step.d.congruence(moment)
        else:  # P − DPDᵀ without cancellation.
            half = step.i_minus_d @ (step.i_plus_d @ moment).T
            total = float(level - 1) * moment + 0.5 * (half + half.T)
        return total - step.noise(moment) if step.noise else total

    @cached_property
    def _step(self) -> _Step | None:
        try:
            return self._formed_step()
        except np.linalg.LinAlgError:
            return None

    def _formed_step(self) -> _Step:
        given, v = self._enclosure, self._point
        identity = Ball(np.eye(given.matrices.size))
        forcing = given.explicit_drift + v.reaction * identity
        is_noisy = v.c_mu > 0 and bool(given.matrices.terms)
        if v.rational is None:
            noise = (lambda moment: v.c_mu * given.noise(moment)) if is_noisy else None
            return _Step(identity, -1.0 * (given.drift + forcing), 2.0 * identity, noise)
        ring, scheme = MatrixFunctions(v.dt * given.drift, False), v.rational
        solve = ring.ratio((1.0,), scheme)
        forced = solve @ (v.dt * forcing) if forcing.midpoint.any() else 0.0 * identity

        def polynomial(coefficients: Any) -> Ball:
            return ring.ratio(coefficients, scheme)

        def noise_part(moment: Ball) -> Ball:
            added = v.dt * v.c_mu * given.noise(moment)
            if v.milstein:
                added = added + v.dt * v.c_mu / 2 * given.noise(added)
            return solve.congruence(added)

        return _Step(
            d=polynomial(v.rational.numerator) + forced,
            i_minus_d=polynomial(v.rational.difference) - forced,
            i_plus_d=polynomial(v.rational.total) + forced,
            noise=noise_part if is_noisy else None,
        )


def _total(balls: Any) -> Ball:
    return reduce(Ball.__add__, balls)


def certificate_residual(
    terms: ChaosCoefficients, level: Fraction, moment: Ball, continuous: bool
) -> Ball:
    """level·P − S(P), for terms that are balls."""
    if continuous or 0.5 < level < 2:  # P − DPDᵀ without cancellation.
        moved = terms.i_minus_d @ moment
        kept = moved + moved.T if continuous else moved + moved.T - terms.i_minus_d @ moved.T
        total = float(level - 1) * moment + kept
    else:
        total = float(level) * moment - terms.d.congruence(moment)
    count = len(terms.noise.midpoint)
    fed = linear_combinations(np.ones((1, count)), terms.noise.congruence(moment))[0]
    return total - fed
