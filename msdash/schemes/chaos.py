"""A method's step, run on polynomials in the increments: the matrices M_α of S = Σ M_α ⊗ M_α."""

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
    #: The other terms, along the first axis.
    noise: Any
    support: Support = CONSTANT


@dataclass(frozen=True, eq=False)
class State:
    """lead·I + Σ rest[α]·He_α. The identity is kept apart, so that I − D does not cancel."""

    support: Support
    rest: Any
    lead: float = 0.0

    def on(self, support: Support, places: Any) -> Any:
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


def _first(value: Any) -> State:
    return State(CONSTANT, rearranged(lambda array: array[None], value))


def _two_by_two(a: Any, b: Any, c: Any, d: Any) -> Any:
    return np.concatenate([np.concatenate([a, b], -1), np.concatenate([c, d], -1)], -2)


class ChaosAlgebra:
    """The kit. Its inputs carry Δt and C_μ already, and `noise` is a stack of the g_k.

    The drift gains `conversion`·Σ g_k², which takes it from one calculus to the other.
    """

    def __init__(
        self,
        drift: Any,
        forcing: Any,
        noise: Any,
        conversion: float,
        takes_whole_drift: bool,
        is_scalar: bool,
    ) -> None:
        self.functions, self.noise_matrices, self._count = (
            MatrixFunctions(drift, is_scalar),
            noise,
            len(midpoint_of(noise)),
        )
        self.explicit = forcing + conversion * self.sum_of_squares if conversion else forcing
        if takes_whole_drift:
            self.functions = MatrixFunctions(drift + self.explicit, is_scalar)

    @classmethod
    def at(
        cls, v: ParameterValue, drift: Any, forcing: Any, noise: Any, one: Any
    ) -> "ChaosAlgebra":
        """From the equation's matrices."""
        takes_whole_drift = v.is_continuous or v.scheme.takes_whole_drift
        forced, scaled = v.dt * (forcing + v.reaction * one), math.sqrt(v.dt * v.c_mu) * noise
        return cls(v.dt * drift, forced, scaled, v.conversion, takes_whole_drift, False)

    def expand_at(self, v: ParameterValue) -> ChaosCoefficients:
        """Those of the generator stand for the equation itself."""
        if v.is_continuous:
            return ChaosCoefficients(
                self.functions.one, -1.0 * self.functions.z, self.noise_matrices
            )
        terms = self.expand(v.scheme)
        is_tiny = abs(midpoint_of(terms.d)).max() < 1e-3
        return replace(self.expand(v.scheme, True), i_minus_d=terms.i_minus_d) if is_tiny else terms

    @cached_property
    def sum_of_squares(self) -> Any:
        squares = self.functions.times(self.noise_matrices, self.noise_matrices)
        return rearranged(
            lambda array: array[0], linear_combinations(np.ones((1, self._count)), squares)
        )

    def _whole(self, x: State) -> Any:
        return (x + _first(x.lead * self.functions.one)).rest if x.lead else x.rest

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
            return _first(0.0 * self.functions.one)
        return self._each_term(*hermite.product(x.support, kind, self._count), self._whole(x))

    def iterated(self, x: State) -> State:
        if not self._count:
            return _first(0.0 * self.functions.one)
        once = self.functions.times(self.noise_matrices, self._whole(x))
        return self._each_term(*hermite.double_integrals(self._count), once)

    def of(self, function: Function, x: State) -> State:
        value, offset = self.functions.of(function)
        moved = State(x.support, self.functions.times(value, x.rest), x.lead)
        return moved + _first(x.lead * offset) if x.lead else moved

    def stage(self, x: State) -> State:
        return x

    def identity(self, is_near_zero: bool) -> State:
        """Plain, D is accurate near 0. Otherwise I − D is, near the identity."""
        return (
            _first(self.functions.one)
            if is_near_zero
            else State(CONSTANT, _first(0.0 * self.functions.one).rest, 1.0)
        )

    def square(self, value: Any) -> Any:
        return (
            rearranged(lambda array: array[..., None, None], value)
            if self.functions.is_scalar
            else value
        )

    def expand(self, method: Scheme, is_near_zero: bool = False) -> ChaosCoefficients:
        one, zero = self.identity(is_near_zero), _first(0.0 * self.functions.one)
        if method.memory == 1:
            return self._assembled([[method.step(self, one)]])
        columns = method.step(self, one, zero), method.step(self, zero, one)
        return self._assembled([list(row) for row in zip(*columns, strict=True)])

    def start(self, method: Scheme) -> Any:
        """The matrix from X₀ to the second half of the state."""
        assert method.start is not None
        return self._whole(method.start(self, self.identity(True)))[0]

    def _assembled(self, blocks: list[list[State]]) -> ChaosCoefficients:
        support = CONSTANT
        for block in (block for row in blocks for block in row):
            support = hermite.union(support, block.support)[0]

        def joined(part: Any) -> Any:
            parts = [
                self.square(part(i == j, block))
                for i, row in enumerate(blocks)
                for j, block in enumerate(row)
            ]
            return parts[0] if len(parts) == 1 else rearranged(_two_by_two, *parts)

        def mean(block: State) -> Any:
            return rearranged(lambda array: array[0], block.rest)

        def random(_: bool, block: State) -> Any:
            return rearranged(
                lambda array: array[1:], block.on(support, hermite.union(support, block.support)[1])
            )

        one = self.functions.one
        d = joined(lambda _, block: block.lead * one + mean(block))
        below = joined(lambda is_own, block: (is_own - block.lead) * one - mean(block))
        return ChaosCoefficients(d, below, joined(random), support)

    # The names by which `simulation.any_method` still asks for these.
    ring = property(lambda self: self.functions)
    forced = property(lambda self: self.explicit)
    terms_of_noise = property(lambda self: self.noise_matrices)
