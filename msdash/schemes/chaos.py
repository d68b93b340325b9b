"""The Wiener chaos expansion of a step, found by running the step on polynomials.

For a linear equation, the matrix of one step is a polynomial in independent standard normal
variables. In their orthonormal Hermite polynomials He_α it reads D + Σ M_α·He_α, and the
second-moment operator is then S = D ⊗ D + Σ M_α ⊗ M_α. The expansion is finite and exact. It works
on floats or on balls, and on matrices or on many scalar problems at once.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from msdash.linalg.balls import linear_combinations, midpoint_of, rearranged
from msdash.linalg.matrix_functions import Function, MatrixFunctions
from msdash.schemes import hermite
from msdash.schemes.hermite import CONSTANT, Support
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.scheme import Scheme


@dataclass(frozen=True, eq=False)
class ChaosCoefficients:
    """Square matrices along the last two axes, as floats or as balls."""

    #: The mean of the step, and the identity less that.
    d: Any
    i_minus_d: Any
    #: The matrices M_α, along the first axis.
    noise: Any
    support: Support = CONSTANT


@dataclass(frozen=True, eq=False)
class State:
    """lead·I + Σ rest[α]·He_α. The identity is kept apart, so that I − D does not cancel."""

    support: Support
    rest: Any
    lead: float = 0.0

    def on(self, support: Support, places: Any) -> Any:
        """The coefficients on a wider support, in which this one's monomials are at `places`."""

        def spread(array: Any) -> Any:
            wider = np.zeros((len(support), *array.shape[1:]))
            wider[places] = array
            return wider

        return self.rest if support is self.support else rearranged(spread, self.rest)

    def __add__(self, other: "State") -> "State":
        support, places = hermite.union(self.support, other.support)
        rest = self.on(support, slice(len(self.support))) + other.on(support, places)
        return State(support, rest, self.lead + other.lead)

    def __sub__(self, other: "State") -> "State":
        return self + -1.0 * other

    def __rmul__(self, factor: float) -> "State":
        return State(self.support, factor * self.rest, factor * self.lead)


def _constant(value: Any) -> State:
    return State(CONSTANT, rearranged(lambda array: array[None], value))


def _two_by_two(a: Any, b: Any, c: Any, d: Any) -> Any:
    return np.concatenate([np.concatenate([a, b], -1), np.concatenate([c, d], -1)], -2)


class ChaosAlgebra:
    """The `StepAlgebra` whose states are polynomials in the increments.

    Its inputs carry Δt and C_μ already, and `noise` is a stack of the g_k = √(Δt·C_μ)·G_k.
    The drift gains `conversion`·Σ g_k², which takes it from one calculus to the other.
    """

    def __init__(
        self,
        drift: Any,
        explicit_drift: Any,
        noise: Any,
        conversion: float,
        takes_whole_drift: bool,
        is_scalar: bool,
    ) -> None:
        self.functions = MatrixFunctions(drift, is_scalar)
        self.noise_matrices = noise
        self._count = len(midpoint_of(noise))
        #: Δt·F, with the conversion.
        self.explicit = explicit_drift
        if conversion:
            self.explicit = explicit_drift + conversion * self.sum_of_squares
        if takes_whole_drift:
            self.functions = MatrixFunctions(drift + self.explicit, is_scalar)

    @classmethod
    def at(
        cls, point: ParameterValue, drift: Any, explicit_drift: Any, noise: Any, one: Any
    ) -> "ChaosAlgebra":
        """From the equation's matrices."""
        takes_whole_drift = point.is_continuous or point.scheme.takes_whole_drift
        explicit = point.dt * (explicit_drift + point.reaction * one)
        scaled = math.sqrt(point.dt * point.c_mu) * noise
        return cls(point.dt * drift, explicit, scaled, point.conversion, takes_whole_drift, False)

    def expand_at(self, point: ParameterValue) -> ChaosCoefficients:
        """With both D and I − D accurate. For the generator, −Z takes the place of I − D."""
        if point.is_continuous:
            return ChaosCoefficients(
                self.functions.one, -1.0 * self.functions.z, self.noise_matrices
            )
        coefficients = self.expand(point.scheme)
        if abs(midpoint_of(coefficients.d)).max() < 1e-3:
            near_zero = self.expand(point.scheme, is_near_zero=True)
            return replace(near_zero, i_minus_d=coefficients.i_minus_d)
        return coefficients

    @cached_property
    def sum_of_squares(self) -> Any:
        squares = self.functions.times(self.noise_matrices, self.noise_matrices)
        return rearranged(
            lambda array: array[0], linear_combinations(np.ones((1, self._count)), squares)
        )

    def _whole(self, x: State) -> Any:
        return (x + _constant(x.lead * self.functions.one)).rest if x.lead else x.rest

    def _applied(self, matrix: Any, x: State) -> State:
        return State(x.support, self.functions.times(matrix, self._whole(x)))

    def drift(self, x: State) -> State:
        return self._applied(self.functions.z, x)

    def explicit_drift(self, x: State) -> State:
        return self._applied(self.explicit, x)

    def squares(self, x: State) -> State:
        return self._applied(self.sum_of_squares, x)

    def _each_term(self, support: Support, matrix: Any, stack: Any) -> State:
        hermite.require_terms(
            len(support), 1 if self.functions.is_scalar else len(midpoint_of(self.functions.z))
        )
        images = self.functions.times(
            rearranged(lambda array: array[:, None], self.noise_matrices), stack
        )
        flat = rearranged(lambda array: array.reshape(-1, *array.shape[2:]), images)
        return State(support, linear_combinations(matrix, flat))

    def noise(self, x: State, kind: str = "N") -> State:
        if not self._count:
            return _constant(0.0 * self.functions.one)
        return self._each_term(*hermite.product(x.support, kind, self._count), self._whole(x))

    def iterated(self, x: State) -> State:
        if not self._count:
            return _constant(0.0 * self.functions.one)
        once = self.functions.times(self.noise_matrices, self._whole(x))
        return self._each_term(*hermite.double_integrals(self._count), once)

    def of(self, function: Function, x: State) -> State:
        value, offset = self.functions.of(function)
        moved = State(x.support, self.functions.times(value, x.rest), x.lead)
        return moved + _constant(x.lead * offset) if x.lead else moved

    def stage(self, x: State) -> State:
        return x

    def identity(self, is_near_zero: bool) -> State:
        """With `is_near_zero`, a tiny D comes out accurately. Otherwise a tiny I − D does."""
        if is_near_zero:
            return _constant(self.functions.one)
        return State(CONSTANT, _constant(0.0 * self.functions.one).rest, 1.0)

    def square(self, value: Any) -> Any:
        """The value as square matrices: each number of a scalar problem becomes 1×1."""
        if self.functions.is_scalar:
            return rearranged(lambda array: array[..., None, None], value)
        return value

    def expand(self, scheme: Scheme, is_near_zero: bool = False) -> ChaosCoefficients:
        one, zero = self.identity(is_near_zero), _constant(0.0 * self.functions.one)
        if scheme.memory == 1:
            return self._assembled([[scheme.step(self, one)]])
        columns = scheme.step(self, one, zero), scheme.step(self, zero, one)
        return self._assembled([list(row) for row in zip(*columns, strict=True)])

    def start(self, scheme: Scheme) -> Any:
        """The matrix from X₀ to the second half of the state."""
        assert scheme.start is not None
        return self._whole(scheme.start(self, self.identity(True)))[0]

    def _assembled(self, blocks: list[list[State]]) -> ChaosCoefficients:
        support = CONSTANT
        for block in (block for row in blocks for block in row):
            support = hermite.union(support, block.support)[0]

        def joined(entry_of: Any) -> Any:
            entries = [
                self.square(entry_of(i == j, block))
                for i, row in enumerate(blocks)
                for j, block in enumerate(row)
            ]
            return entries[0] if len(entries) == 1 else rearranged(_two_by_two, *entries)

        def mean(block: State) -> Any:
            return rearranged(lambda array: array[0], block.rest)

        def random(_: bool, block: State) -> Any:
            return rearranged(
                lambda array: array[1:], block.on(support, hermite.union(support, block.support)[1])
            )

        one = self.functions.one
        d = joined(lambda _, block: block.lead * one + mean(block))
        i_minus_d = joined(lambda is_own, block: (is_own - block.lead) * one - mean(block))
        return ChaosCoefficients(d, i_minus_d, joined(random), support)
