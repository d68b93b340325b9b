"""A scheme's step for an equation with constant terms.

With a last coordinate that stays 1, the equation is linear, and the scheme's own formula applies to
it. The source is the last column of A, so a scheme that solves with A, or takes its exponential,
does the same with the source. The offsets are the last columns of the G_k.

A column of additive noise would be one more G_k, which is zero but for its last column. The product
of two such matrices vanishes, so the step is linear in the columns and treats them all alike. They
are therefore expanded together, as one further process that has a matrix for its coefficient.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.balls import linear_combinations
from msdash.linalg.matrix_functions import Function
from msdash.schemes import hermite
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients, State
from msdash.schemes.hermite import CONSTANT, Support
from msdash.schemes.scheme import Scheme

_MOST_ENTRIES = 2**26


@dataclass(frozen=True, eq=False)
class AffineStep:
    """X⁺ = D X + shift + Σ ξ_α (M_α X + offset_α) + additive·η.

    All the ξ_α and η_j are uncorrelated, with mean 0 and variance 1. For the equation itself,
    I − D stands for minus the drift, and `shift` for the source.
    """

    #: D, I − D and the M_α.
    linear: ChaosCoefficients
    shift: Array
    #: One row for each M_α.
    offsets: Array
    additive: Array
    #: The whole state at the start. For a two-step method that is more than X₀.
    start: Array

    def noise_at(self, mean: Array, constant: float = 1.0) -> Array:
        """The columns M_α·mean + offset_α, of the noise that the mean itself receives."""
        return (self.linear.noise @ mean + constant * self.offsets).T

    def restricted(self, basis: Array, origin: Array) -> "AffineStep":
        """The step of y, where X = origin + basis·y and the columns are orthonormal."""
        d, i_minus_d, noise = (
            basis.T @ m @ basis for m in (self.linear.d, self.linear.i_minus_d, self.linear.noise)
        )
        return AffineStep(
            ChaosCoefficients(d, i_minus_d, noise),
            basis.T @ (self.shift - self.linear.i_minus_d @ origin),
            self.noise_at(origin).T @ basis,
            basis.T @ self.additive,
            basis.T @ (self.start - origin),
        )


def bordered(matrices: Array, columns: Array) -> Array:
    """Each matrix with a last column, and a last row of zeros."""
    n = matrices.shape[-1]
    larger = np.zeros((*matrices.shape[:-2], n + 1, n + 1))
    larger[..., :n, :n], larger[..., :n, n] = matrices, columns
    return larger


def generator_of(algebra: ChaosAlgebra, additive: Array, start: Array) -> AffineStep:
    """The equation itself, from the algebra of its matrices with the constant coordinate."""
    drift, noise = algebra.functions.z[:-1], algebra.noise_matrices[:, :-1]
    linear = ChaosCoefficients(np.eye(len(drift)), -drift[:, :-1], noise[..., :-1])
    return AffineStep(linear, drift[:, -1], noise[..., -1], additive, start)


class AffineAlgebra:
    """A `StepAlgebra` on polynomials in the increments, whose coefficients have n + 1 rows.

    They have a column for each unknown of the state, then one for the constant, and then one for
    each column of additive noise. `additive` carries Δt and C_μ already.
    """

    def __init__(self, augmented: ChaosAlgebra, additive: Array, memory: int) -> None:
        self._augmented, self._additive = augmented, additive
        self._size = n = len(additive)
        self._constant = memory * n
        self._terms = augmented.noise_matrices
        self._count = len(self._terms) + bool(additive.size)
        #: X itself. A state's `lead` multiplies it.
        self._x = self._selection(0, 1.0)

    def _selection(self, first: int, constant: float) -> Array:
        n = self._size
        chosen = np.zeros((n + 1, self._constant + 1 + self._additive.shape[1]))
        chosen[range(n), range(first, first + n)], chosen[n, self._constant] = 1, constant
        return chosen

    def _whole(self, x: State) -> Array:
        if not x.lead:
            return x.rest
        whole = x.rest.copy()
        whole[0] += x.lead * self._x
        return whole

    def _applied(self, matrix: Array, x: State) -> State:
        if not matrix.any():
            return State(CONSTANT, np.zeros((1, *self._x.shape)))
        return State(x.support, matrix @ self._whole(x))

    def drift(self, x: State) -> State:
        return self._applied(self._augmented.functions.z, x)

    def explicit_drift(self, x: State) -> State:
        return self._applied(self._augmented.explicit, x)

    def squares(self, x: State) -> State:
        return self._applied(self._augmented.sum_of_squares, x)

    def _images(self, stack: Array) -> Array:
        """Each noise term applied to each of the stack."""
        if self._count * stack.size > _MOST_ENTRIES:
            raise InputError(
                "scheme: with this many noise terms and unknowns, one step of the method is too "
                "large to expand with its constant terms. Take fewer of either, or a method of "
                "lower order.",
                "scheme",
            )
        images = np.zeros((self._count, *stack.shape))
        images[: len(self._terms)] = self._terms[:, None] @ stack
        if self._additive.size:
            constants = stack[:, -1, self._constant, None, None]
            images[-1, :, :-1, self._constant + 1 :] = constants * self._additive
        return images.reshape(-1, *stack.shape[1:])

    def _combined(self, support: Support, weights: Any, stack: Array) -> State:
        return State(support, linear_combinations(weights, self._images(stack)))

    def noise(self, x: State, kind: str = "N") -> State:
        if not self._count:
            return 0.0 * x
        return self._combined(*hermite.product(x.support, kind, self._count), self._whole(x))

    def iterated(self, x: State) -> State:
        if not len(self._terms):
            return 0.0 * x
        return self._combined(*hermite.double_integrals(self._count), self._images(self._whole(x)))

    def of(self, function: Function, x: State) -> State:
        value, offset = self._augmented.functions.of(function)
        rest = value @ x.rest if x.rest.any() else x.rest.copy()
        rest[0, :, : self._size] += x.lead * offset[:, :-1]
        rest[0, :, self._constant] += x.lead * offset[:, -1]
        return State(x.support, rest, x.lead)

    def stage(self, x: State) -> State:
        return x

    def step(self, scheme: Scheme, start: Array) -> AffineStep:
        n, constant = self._size, self._constant
        given = [State(CONSTANT, np.zeros((1, *self._x.shape)), 1.0)]
        if scheme.start:
            second = self._whole(scheme.start(self, given[0]))[0]
            start = np.r_[start, second[:n, :n] @ start + second[:n, constant]]
            given.append(State(CONSTANT, self._selection(n, second[n, constant])[None]))
        found = scheme.step(self, *given)
        halves = list(found) if scheme.start else [found]
        support = CONSTANT
        for half in halves:
            support = hermite.union(support, half.support)[0]
        stack = np.concatenate(
            [half.on(support, hermite.union(support, half.support)[1])[:, :n] for half in halves], 1
        )
        lead = np.vstack([half.lead * self._x[:n, :constant] for half in halves])
        mean, random = stack[0, :, :constant], stack[1:]
        shared = random[random[..., : constant + 1].any(axis=(1, 2)), :, : constant + 1]
        columns = random[..., constant + 1 :].swapaxes(0, 1).reshape(constant, -1)
        return AffineStep(
            ChaosCoefficients(lead + mean, np.eye(constant) - lead - mean, shared[..., :-1]),
            stack[0, :, constant],
            shared[..., -1],
            columns[:, columns.any(axis=0)],
            start,
        )
