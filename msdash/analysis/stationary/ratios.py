"""The scheme's stationary variances over the equation's.

The variance of a linear functional w is wᵀCw. Over all w, the ratio of two such variances ranges
between the extreme eigenvalues of the pencil of the two covariances. Directions in which the
equation's variance cannot be told from zero are left out.
"""

from functools import cached_property

import numpy as np

from msdash.analysis.stationary.limits import Limit
from msdash.core.arrays import Array

#: Below this share of the largest variance, a coordinate has only what rounding gave it.
_EMPTY = 1e-18
#: A variance counts if it exceeds its estimated error by this factor.
_RESOLVED = 1e3
_ROUNDING = 2e-15


class VarianceRatios:
    """Each coordinate is scaled by its own deviation, so that stiff modes count in full.

    With `least_share`, they are not, and only directions with that share of the largest variance
    count. That suits a covariance which is known in low rank.
    """

    def __init__(self, equation: Limit, least_share: float = 0.0) -> None:
        self._equation, self._least_share = equation, least_share
        variances = np.diagonal(equation.covariance)
        floor = np.maximum(_EMPTY * variances.max(), _RESOLVED * abs(np.diagonal(equation.doubt)))
        self._rows = np.arange(len(variances)) if least_share else np.flatnonzero(variances > floor)
        self._scale = np.sqrt(variances[self._rows]) if not least_share else 1 + 0 * variances

    def _scaled(self, matrix: Array) -> Array:
        return matrix[np.ix_(self._rows, self._rows)] / np.outer(self._scale, self._scale)

    def _noise_level(self, limit: Limit) -> float:
        """About the largest error of the variance of a unit vector, in the scaled coordinates."""
        doubt, covariance = (
            np.linalg.norm(self._scaled(x), axis=1).max() for x in (limit.doubt, limit.covariance)
        )
        return float(4 * doubt + _ROUNDING * covariance)

    @cached_property
    def _directions(self) -> tuple[Array, Array]:
        if not self._equation.variance > 0 or not len(self._rows):
            return np.empty(0), np.empty((len(self._rows), 0))
        scaled = self._scaled(self._equation.covariance)
        if not self._least_share and _is_diagonal(scaled):
            return np.ones(len(scaled)), np.eye(len(scaled))
        values, vectors = np.linalg.eigh(scaled)
        rounding = self._noise_level(self._equation) + _ROUNDING * values[-1] / 4
        counts = values > max(_RESOLVED * rounding, self._least_share * values[-1])
        return values[counts], vectors[:, counts]

    @property
    def rank(self) -> int:
        """The number of directions that count."""
        return len(self._directions[0])

    def worst_error(self, scheme: Limit) -> float:
        """The eigenvalue λ of the pencil that is farthest from 1, less 1."""
        values, vectors = self._directions
        difference = self._scaled(scheme.covariance - self._equation.covariance)
        if (values == 1).all() and len(values) == len(difference) and _is_diagonal(difference):
            return _farthest(np.diagonal(difference))
        difference = vectors.T @ difference @ vectors
        # Rounding, divided by a small variance, must not pass for an error of the scheme.
        rounding = self._noise_level(scheme) + self._noise_level(self._equation)
        is_weak = np.sqrt(np.outer(values, values)) < 1e10 * rounding
        difference[is_weak & (abs(difference) <= 4 * rounding)] = 0
        return _farthest(np.linalg.eigvalsh(difference / np.sqrt(np.outer(values, values))))

    def by_mode(self, scheme: Limit, has_modes: bool) -> tuple[Array, Array, Array]:
        """The numbers of the modes, from 1, the equation's variance in each, and the ratio there.

        If the coordinates are not modes, the principal axes of the equation's covariance serve.
        """
        own, other = self._equation.covariance, scheme.covariance
        if has_modes:
            rows = self._rows
            return rows + 1, own[rows, rows], other[rows, rows] / own[rows, rows]
        values, vectors = (x[..., ::-1] for x in np.linalg.eigh(own))
        count = min(self.rank, int((values > 1e-12 * values[0]).sum()))
        values, vectors = values[:count], vectors[:, :count]
        return np.arange(1, count + 1), values, ((other @ vectors) * vectors).sum(axis=0) / values


def _is_diagonal(matrix: Array) -> bool:
    """So nearly that its diagonal gives its largest eigenvalue to nine digits, or to rounding."""
    diagonal = abs(np.diagonal(matrix))
    return bool((abs(matrix).sum(axis=1) - diagonal).max() <= 1e-9 * diagonal.max() + 1e-15)


def _farthest(errors: Array) -> float:
    return max(float(errors[abs(errors).argmax()]), -1.0)
