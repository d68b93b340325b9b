"""Rational functions, the exponential and Chebyshev polynomials of a matrix Z.

Z is a matrix, or an array of numbers that are each a problem of their own, held as floats or as
balls. Each function f has f(0) = 1, and both f(Z) and f(Z) − I are formed, so that neither a stiff
nor a slow mode loses digits to cancellation. A rational function is applied one pole at a time, and
the exponential by scaling and squaring.

Source: N. J. Higham, Functions of Matrices (2008).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polysub

from msdash.core.arrays import EPSILON
from msdash.core.errors import BreakdownError
from msdash.linalg.balls import Ball, midpoint_of
from msdash.linalg.graded import graded_inverse
from msdash.linalg.rational import RationalFunction


@dataclass(frozen=True)
class Ratio:
    """numerator(Z) over the denominator of a rational function."""

    numerator: tuple[float, ...]
    over: RationalFunction


@dataclass(frozen=True)
class Exponential:
    """exp(Z), or with `is_phi` (exp(Z) − I)/Z."""

    is_phi: bool = False


@dataclass(frozen=True)
class Chebyshev:
    """T_degree(centre + slope·Z) over its value at Z = 0, or the same of U_(degree − 1)."""

    degree: int
    centre: float
    slope: float
    is_second_kind: bool = False


#: Each is the identity at Z = 0.
Function = Ratio | Exponential | Chebyshev


#: A value at Z = 0 and the rest, which therefore does not cancel.
Pair = tuple[float, Any]


@dataclass(eq=False)
class MatrixFunctions:
    z: Any
    #: Whether products are entry by entry, each entry being a problem of its own.
    is_scalar: bool
    _known: dict[Function, tuple[Any, Any]] = field(default_factory=dict)
    _factors: dict[RationalFunction, tuple[list[Any], list[Any]]] = field(default_factory=dict)
    _kinds: dict[tuple[int, float, float], tuple[Pair, Pair]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shape = midpoint_of(self.z).shape
        one = np.ones(shape) if self.is_scalar else np.eye(shape[0])
        self.one: Any = Ball(one, 0 * one) if isinstance(self.z, Ball) else one

    @property
    def has_functions(self) -> bool:
        return bool(self._known)

    def times(self, left: Any, right: Any) -> Any:
        return left * right if self.is_scalar else left @ right

    def of(self, function: Function) -> tuple[Any, Any]:
        """Its value, and that less the identity, each free of cancellation where it can be."""
        if function not in self._known:
            ways: dict[type, Callable[[Any], Any]] = {
                Ratio: self._ratio,
                Exponential: self._exponential,
                Chebyshev: self._chebyshev,
            }
            self._known[function] = ways[type(function)](function)
        return self._known[function]

    def _better(self, near: Any, far: Any, offset: Any) -> Any:
        """`near` where `offset` is small, and otherwise `far`."""
        if isinstance(near, Ball):
            return near.tighter(far)
        if self.is_scalar:
            return np.where(abs(offset) < 0.5, near, far)
        is_slow = abs(np.diagonal(offset)) < 0.5
        return np.where(is_slow[:, None] | is_slow, near, far)

    def _inverse(self, value: Any) -> Any:
        if isinstance(value, Ball):
            return value.reciprocal() if self.is_scalar else value.inverse()
        return 1 / value if self.is_scalar else graded_inverse(value)

    def ratio(self, numerator: Any, over: RationalFunction) -> Any:
        """numerator(Z) over the function's denominator, from one bounded factor for each pole."""
        one, z, poles = self.one, self.z, over.poles
        if over not in self._factors:
            inverses = [self._inverse(one - (1 / pole) * z) for pole in poles]
            pairs = zip(poles, inverses, strict=True)
            with_z = [
                self._better(self.times(b, z), pole * (b - one), b - one) for pole, b in pairs
            ]
            self._factors[over] = inverses, with_z
        inverses, with_z = self._factors[over]
        factors = (
            [*with_z[:j], *inverses[j:], *[z] * (j - len(poles))] for j in range(len(numerator))
        )
        terms = (
            c * reduce(self.times, each or [one]).real
            for c, each in zip(numerator, factors, strict=True)
            if c
        )
        return sum(terms, 0.0 * one)

    def _ratio(self, function: Ratio) -> tuple[Any, Any]:
        numerator, over = function.numerator, function.over
        return self.ratio(numerator, over), self.ratio(polysub(numerator, over.denominator), over)

    def _exponential(self, function: Exponential) -> tuple[Any, Any]:
        """By a series for Z/2ᵏ, which is then doubled."""
        if self.is_scalar:
            return self._scalar_exponential(function.is_phi)
        one = self.one
        reach = abs(midpoint_of(self.z)) + getattr(self.z, "radius", 0)
        norm = reach.sum(axis=1).max()
        if not np.isfinite(8 * norm):
            raise BreakdownError
        halvings = max(math.ceil(math.log2(8 * norm + 1e-300)), 0)
        z = 2.0**-halvings * self.z
        tail = 0.0 * one
        for n in range(14, 1, -1):
            tail = (1 / n) * (z @ (one + tail))
        if isinstance(tail, Ball):  # The rest of the series has no entry above 1e-23 of its row.
            rest = 1e-23 * 2.0**-halvings * reach.sum(axis=1, keepdims=True)
            tail = Ball(tail.midpoint, tail.radius + rest)
        phi = one + tail
        offset = z @ phi
        value = one + offset
        for _ in range(halvings):
            if function.is_phi:
                phi, tail = 0.5 * (phi @ (one + value)), tail + 0.5 * (phi @ offset)
            doubled, squared = offset @ (one + value), value @ value
            offset = self._better(doubled, squared - one, doubled)
            value = self._better(one + doubled, squared, doubled)
        return (phi, tail) if function.is_phi else (value, offset)

    def _scalar_exponential(self, is_phi: bool) -> tuple[Any, Any]:
        z = midpoint_of(self.z)
        value, offset = np.exp(z), np.expm1(z)
        if is_phi:
            value = np.where(z == 0, 1, offset / np.where(z == 0, 1, z))
            series = np.polyval(
                [1 / math.factorial(n) for n in range(15, 1, -1)], np.where(abs(z) < 0.5, z, 0)
            )
            offset = np.where(abs(z) < 0.5, z * series, value - 1)
        if not isinstance(self.z, Ball):
            return value, offset
        moved = value * np.expm1(self.z.radius)  # Neither function has a slope above its value.
        return (
            Ball(value, moved + 8 * EPSILON * value + 1e-300),
            Ball(offset, moved + 16 * EPSILON * abs(offset)),
        )

    def _chebyshev(self, function: Chebyshev) -> tuple[Any, Any]:
        key = function.degree, function.centre, function.slope
        if key not in self._kinds:
            self._kinds[key] = self._both_kinds(*key)
        at_zero, rest = self._kinds[key][function.is_second_kind]
        offset = (1 / at_zero) * rest
        return self.one + offset, offset

    def _both_kinds(self, degree: int, centre: float, slope: float) -> tuple[Pair, Pair]:
        """By doubling, whose errors grow as the square of the degree, not exponentially."""

        def product(a: Pair, b: Pair) -> Pair:
            return a[0] * b[0], a[0] * b[1] + b[0] * a[1] + self.times(a[1], b[1])

        def total(a: Pair, b: Pair) -> Pair:
            return a[0] + b[0], a[1] + b[1]

        x = t = (centre, slope * self.z)
        u = (1.0, 0.0 * self.one)
        square = product(x, x)
        for bit in bin(degree)[3:]:
            tt, tu = product(t, t), product(t, u)
            t, u = (2 * tt[0] - 1, 2.0 * tt[1]), (2 * tu[0], 2.0 * tu[1])
            if bit == "1":
                t, u = (
                    total(product(x, t), product((square[0] - 1, square[1]), u)),
                    total(product(x, u), t),
                )
        return t, u
