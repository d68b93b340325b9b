"""The Wiener chaos coefficients of a step function that can only be called: a user's own.

The step is assumed to be linear in the state and a polynomial in the increments, and both are
tested at random arguments. Its matrix is then evaluated at as many increments as the polynomial has
coefficients, and interpolated in the Hermite basis of `hermite.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.schemes import hermite
from msdash.schemes.chaos import ChaosCoefficients

#: Of the coefficients, relative to the largest.
ACCURACY = 1e-12
_MOST_DEGREE, _MOST_CALLS = 9, 40_000
_REACH = 8  # Standard deviations. An increment that is cut off shows within them.


def _refusal(reason: str) -> InputError:
    return InputError(f"scheme: the step {reason}.", "scheme")


@dataclass(frozen=True, eq=False)
class Probe:
    step: Callable[..., Any]
    drift: Array
    noise: Array
    dt: float

    def f(self, x: Array) -> Array:
        return self.drift @ x

    def g(self, x: Array) -> Array:
        return (self.noise @ x).T

    def __call__(self, x: Array, draws: Array) -> Array:
        try:
            new = self.step(self.f, self.g, x.copy(), self.dt, np.sqrt(self.dt) * draws)
            new = np.asarray(new)
        except Exception as error:  # The user's code may raise anything, and is told of it.
            raise _refusal(
                f"raised {type(error).__name__}: {error}. It is called as step(f, g, x, dt, dW)"
            ) from error
        if new.shape != x.shape or new.dtype.kind not in "fiu":
            raise _refusal(
                f"returned {new.dtype} of shape {new.shape}, where real numbers of shape "
                f"{x.shape} are needed"
            )
        if not np.isfinite(new).all():
            raise _refusal(f"returned a value that is not finite at dt = {self.dt:g}")
        return new

    def degree(self) -> int:
        """In the increments. Raises InputError for a step that the analysis does not cover."""
        rng = np.random.default_rng(0)
        x, y = rng.standard_normal((2, len(self.drift)))
        draws = rng.standard_normal(len(self.noise))
        first, second = self(x, draws), self(y, draws)
        if not np.array_equal(first, self(x, draws)):
            raise _refusal(
                "gives different results for the same arguments. All its randomness must come "
                "from dW"
            )
        size = abs(first).max() + abs(second).max() + abs(x).max()
        for a, b in ((1, 1), (-2, 0.5), (2.0**40, 0), (0, 2.0**-40)):
            defect = self(a * x + b * y, draws) - a * first - b * second
            if abs(defect).max() > 1e-9 * size * max(abs(a), abs(b)):
                raise _refusal("is not linear in x, so no matrix S advances its second moment")
        return self.degree_at(x, draws, rng)

    def degree_at(self, x: Array, draws: Array, rng: np.random.Generator) -> int:
        """Along a random line near these draws."""
        if not len(draws):
            return 0
        nodes = chebyshev.chebpts1(_MOST_DEGREE + 5)
        direction = np.sign(draws) * rng.uniform(0.6, 1, len(draws))
        values = [self(x, _REACH * t * direction + draws / 4) for t in nodes]
        sizes = abs(chebyshev.chebfit(nodes, values, len(nodes) - 1)).max(axis=1)
        degree = int(
            np.flatnonzero(np.r_[True, sizes[1:] > 1e-13 * max(sizes.max(), abs(x).max())])[-1]
        )
        if degree > _MOST_DEGREE:
            raise _refusal(
                f"is not a polynomial in dW of degree {_MOST_DEGREE} or less, so its S cannot be "
                f"formed exactly"
            )
        return degree

    def expand(self) -> ChaosCoefficients:
        n = len(self.drift)
        support, draws, fit = design(len(self.noise), self.degree())
        if n * draws.shape[1] > _MOST_CALLS:
            raise _refusal(
                f"would be called {n * draws.shape[1]:,} times for one S; the limit is "
                f"{_MOST_CALLS:,}. Take fewer unknowns or noise terms"
            )
        check_budget()
        values = np.array(
            [np.transpose([self(unit, at) - unit for unit in np.eye(n)]) for at in draws.T]
        )
        stack = _cleaned(np.tensordot(fit, values, 1), max(abs(values).max(), 1))
        return ChaosCoefficients(np.eye(n) + stack[0], -stack[0], stack[1:], support)

    def expand_modes(self) -> ChaosCoefficients | None:
        """All modes at once, if noise term k drives mode k alone and the step keeps them apart."""
        n = len(self.drift)
        support, draws, fit = design(1, self.degree())
        values = np.array([self(np.ones(n), np.full(n, at)) - 1 for at in draws[0]])
        stack = fit @ values
        x, at = np.random.default_rng(1).standard_normal((2, n))
        factors = 1 + (hermite.evaluated(support, at[None]) * stack).sum(axis=0)
        if not np.allclose(self(x, at), factors * x, rtol=0, atol=1e-9 * max(abs(values).max(), 1)):
            return None
        stack = stack[..., None, None]
        return ChaosCoefficients(1 + stack[0], -stack[0], stack[1:], support)


def _cleaned(stack: Array, size: float) -> Array:
    return np.where(abs(stack) > 1e-15 * size, stack, 0.0)


@lru_cache(maxsize=8)
def design(terms: int, degree: int) -> tuple[hermite.Support, Array, Array]:
    """All monomials, increments that determine them, and the matrix from values to coefficients."""
    hermite.require_terms(4 * comb(terms + degree, degree))
    variables = range(0, 2 * terms, 2)
    monomials = tuple(
        m for d in range(degree + 1) for m in combinations_with_replacement(variables, d)
    )
    support = hermite.support_of(monomials)
    # A simplex of a grid, whose nodes alternate about zero.
    nodes = np.array(sorted(np.polynomial.hermite_e.hermegauss(degree + 1)[0], key=abs))
    draws = nodes[
        np.array([[m.count(v) for m in monomials] for v in variables], dtype=int).reshape(
            terms, len(monomials)
        )
    ]
    return support, draws, np.linalg.inv(hermite.evaluated(support, draws).T)
