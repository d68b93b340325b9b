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
from msdash.methods.rational import Scheme
from msdash.model.matrices import Matrices
from msdash.operators.balls import Ball
from msdash.operators.variation import Variation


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
    def forcing(self) -> Ball:
        return self.over_mass(self.matrices.forcing)

    @cached_property
    def _terms(self) -> list[Ball]:
        return [self._scaled(term) for term in self.matrices.terms]

    def noise(self, moment: Ball) -> Ball:
        physical = Ball(self.right).around(moment)
        return self._into.around(_total(term.around(physical) for term in self._terms))


@dataclass(frozen=True, eq=False)
class _Step:
    d: Ball
    below: Ball
    above: Ball
    noise: Callable[[Ball], Ball] | None


class Check:
    def __init__(self, enclosure: Enclosure, variation: Variation) -> None:
        self._enclosure, self._variation = enclosure, variation

    def is_below(self, level: Fraction, witness: Array) -> bool | None:
        """Whether ρ(S) < level. None if this witness does not prove it either way."""
        moment = Ball((witness + witness.T) / 2)
        with np.errstate(all="ignore"):
            if (step := self._step) is None or not self._slack(step, level, moment).is_definite():
                return None
            return moment.is_definite()

    def _slack(self, step: _Step, level: Fraction, moment: Ball) -> Ball:
        if self._variation.scheme and not 0.5 < level < 2:
            slack = float(level) * moment - step.d.around(moment)
        else:  # P − DPDᵀ without cancellation.
            half = step.below @ (step.above @ moment).T
            slack = float(level - 1) * moment + 0.5 * (half + half.T)
        return slack - step.noise(moment) if step.noise else slack

    @cached_property
    def _step(self) -> _Step | None:
        try:
            return self._formed_step()
        except np.linalg.LinAlgError:
            return None

    def _formed_step(self) -> _Step:
        given, v = self._enclosure, self._variation
        identity = Ball(np.eye(given.matrices.size))
        forcing = given.forcing + v.reaction * identity
        is_noisy = v.c_mu > 0 and bool(given.matrices.terms)
        if v.scheme is None:
            noise = (lambda moment: v.c_mu * given.noise(moment)) if is_noisy else None
            return _Step(identity, -1.0 * (given.drift + forcing), 2.0 * identity, noise)
        powers = _powers(v.scheme, v.dt * given.drift, identity)
        forced = powers[0] @ (v.dt * forcing) if forcing.middle.any() else 0.0 * identity

        def polynomial(coefficients: Any) -> Ball:
            return _total(c * power for c, power in zip(coefficients, powers, strict=False))

        def noise_part(moment: Ball) -> Ball:
            added = v.dt * v.c_mu * given.noise(moment)
            if v.milstein:
                added = added + v.dt * v.c_mu / 2 * given.noise(added)
            return powers[0].around(added)

        return _Step(
            d=polynomial(v.scheme.numerator) + forced,
            below=polynomial(v.scheme.difference) - forced,
            above=polynomial(v.scheme.total) + forced,
            noise=noise_part if is_noisy else None,
        )


def _total(balls: Any) -> Ball:
    return reduce(Ball.__add__, balls)


def _powers(scheme: Scheme, z: Ball, identity: Ball) -> list[Ball]:
    """r_d(Z)⁻¹·Zʲ, from one bounded factor for each pole."""
    inverses = [(identity - (1 / pole) * z).inverse() for pole in scheme.poles]
    with_z = [
        (inverse @ z).tighter(pole * (inverse - identity))
        for pole, inverse in zip(scheme.poles, inverses, strict=True)
    ]
    degrees = range(max(len(scheme.numerator), len(scheme.denominator)))
    factors = ([*with_z[:j], *inverses[j:], *[z] * (j - len(inverses))] for j in degrees)
    return [reduce(Ball.__matmul__, each or [identity]).real for each in factors]
