"""Ball arithmetic, also called midpoint-radius interval arithmetic, for matrices.

A ball is the set of matrices whose entries each lie within a radius of a midpoint. The result of an
operation contains every exact result for its arguments, with an allowance for its own rounding.
Radii for each entry do not change when unknowns are rescaled, so graded matrices cost no accuracy.
Arithmetic is assumed to be IEEE double precision with rounding to nearest, free of underflow.

Sources: S. M. Rump, Fast and parallel interval arithmetic, BIT 39 (1999), and Verification of
positive definiteness, BIT 46 (2006).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import EPSILON, Array


@dataclass(frozen=True, eq=False)
class Ball:
    midpoint: Any
    #: None for a matrix that is exact, which may then be sparse.
    radius: Any = None

    __array_ufunc__ = None  # So that NumPy's scalars leave products to this class.

    @property
    def T(self) -> "Ball":
        return rearranged(lambda x: x.T if x.ndim == 2 else x.mT, self)

    @property
    def real(self) -> "Ball":
        return Ball(self.midpoint.real, self.radius)

    @property
    def spread(self) -> Any:
        """The radius, which is zero for an exact matrix."""
        return 0.0 if self.radius is None else self.radius

    def __add__(self, other: "Ball") -> "Ball":
        midpoint = self.midpoint + other.midpoint
        return Ball(midpoint, EPSILON * abs(midpoint) + self.spread + other.spread)

    def __sub__(self, other: "Ball") -> "Ball":
        return self + Ball(-other.midpoint, other.radius)

    def __rmul__(self, factor: complex) -> "Ball":
        """The factor may itself carry a few roundings."""
        midpoint = factor * self.midpoint
        return Ball(midpoint, 3 * EPSILON * abs(midpoint) + abs(factor) * self.spread)

    def __mul__(self, other: "Ball") -> "Ball":
        midpoint = self.midpoint * other.midpoint
        size = abs(other.midpoint)
        radius = abs(self.midpoint) * other.spread + self.spread * (size + other.spread)
        return Ball(midpoint, radius + 2 * EPSILON * abs(midpoint))

    def __getitem__(self, index: Any) -> "Ball":
        return rearranged(lambda array: array[index], self)

    def reciprocal(self) -> "Ball":
        size = abs(self.midpoint)
        least_size = np.maximum(size - self.spread, 0)
        return Ball(1 / self.midpoint, (self.spread / least_size + 4 * EPSILON) / size)

    def __matmul__(self, other: "Ball") -> "Ball":
        midpoint = self.midpoint @ other.midpoint
        size = abs(other.midpoint)
        length = self.midpoint.shape[-1]
        if sparse.issparse(self.midpoint):
            length = int(np.diff(self.midpoint.tocsr().indptr).max())
        rounding = (length + 2) * EPSILON * (1 if np.iscomplexobj(midpoint) else 0.51)
        radius = abs(self.midpoint) @ (rounding * size + other.spread)
        if self.radius is not None:
            radius += self.radius @ (size + other.spread)
        return Ball(midpoint, radius)

    def congruence(self, moment: "Ball") -> "Ball":
        """self·moment·selfᵀ, for a symmetric moment."""
        return self @ (self @ moment).T

    def inverse(self) -> "Ball":
        """Raises LinAlgError unless every matrix in the ball has an inverse."""
        scale = np.maximum(abs(np.diagonal(self.midpoint)), 1) ** -0.5
        weights = np.outer(scale, scale)
        guess = np.linalg.inv(self.midpoint * weights) * weights
        defect = Ball(np.eye(len(guess))) - Ball(guess) @ self
        size = abs(defect.midpoint) + defect.radius
        error = size @ abs(guess)
        for _ in range(6):
            radius = 2 * error
            error = size @ (abs(guess) + radius)
            if np.all(error <= radius):  # Then the radius bounds the whole Neumann series.
                return Ball(guess, radius)
        raise np.linalg.LinAlgError("The ball may contain a singular matrix.")

    def tighter(self, other: "Ball") -> "Ball":
        """Of two balls around one matrix, the smaller in each entry."""
        mine = self.radius <= other.radius
        return Ball(
            np.where(mine, self.midpoint, other.midpoint), np.minimum(self.radius, other.radius)
        )

    def is_definite(self) -> bool | None:
        """Whether the symmetric matrices in the ball are positive definite. None if unsure."""
        diagonal = np.diagonal(self.midpoint)
        if not (np.isfinite(self.midpoint).all() and np.isfinite(self.spread).all()):
            return None
        root = np.sqrt(np.where(diagonal != 0, abs(diagonal), 1.0))
        weights = np.outer(root, root)
        n = len(root)
        scaled, radii = self.midpoint / weights, self.spread / weights
        radii = (radii + radii.T) / 2
        allowance = min(np.linalg.norm(radii), radii.sum(axis=1).max()) + n * (n + 3) * EPSILON
        scaled = (scaled + scaled.T) / 2
        if not (np.isfinite(allowance) and np.isfinite(scaled).all()):
            return None
        if _has_cholesky(scaled - allowance * np.eye(n)):
            return True
        return None if _has_cholesky(scaled + allowance * np.eye(n)) else False


def midpoint_of(value: Any) -> Any:
    return value.midpoint if isinstance(value, Ball) else value


def rearranged(move: Callable[..., Any], *values: Any) -> Any:
    """An operation that only moves entries, on arrays or on balls."""
    if not isinstance(values[0], Ball):
        return move(*values)
    radius = None if values[0].radius is None else move(*(ball.radius for ball in values))
    return Ball(move(*(ball.midpoint for ball in values)), radius)


def linear_combinations(matrix: Any, stack: Any) -> Any:
    """Linear combinations along the first axis, with weights that carry a few roundings."""
    shape = midpoint_of(stack).shape
    flat = rearranged(lambda array: array.reshape(shape[0], math.prod(shape[1:])), stack)
    combined = (
        Ball(matrix, 8 * EPSILON * abs(matrix)) @ flat if isinstance(stack, Ball) else matrix @ flat
    )
    return rearranged(lambda array: array.reshape(matrix.shape[0], *shape[1:]), combined)


def _has_cholesky(matrix: Array) -> bool:
    # Not SciPy's: its threads would wait for NumPy's, which spin after the products before.
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix).diagonal()).all())
    except np.linalg.LinAlgError:
        return False
