"""Noise operators: how the noise acts on a second moment P, at C_μ = 1 and unit speed.

Let G_m be the noise matrices, and H_ml the matrices that multiply the iterated integrals in
Milstein's scheme. Every scheme has the term K₁(P) = Σ_m G_m P G_mᵀ, and Milstein's also has
K₂(P) = Σ_ml H_ml P H_mlᵀ. The noise operator K is a weighted sum of the two. The driving processes
are assumed to be uncorrelated.

Source: Lang, Petersson and Thalhammer, BIT 57 (2017), Propositions 3.2 and 3.5.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from scipy import fft, sparse

from msdash.core.arrays import Array, sandwich, thinned
from msdash.models.space import Space


class Noise(Protocol):
    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        """first·K₁(P) + second·K₂(P), for a stack of moments with a weight each."""


class DiagonalNoise:
    """The paper's G₁. Every noise term drives a single mode, in either space."""

    def __init__(self, space: Space, variances: Array) -> None:
        self.mode, overlap = space.project_sines(np.arange(1, len(variances) + 1))
        #: Term m multiplies its mode by linear·ΔL_m + iterated·∫∫dL_m dL_m.
        self.linear = np.sqrt(variances) * overlap**2
        self.iterated = variances * overlap**2
        self.first = np.bincount(self.mode, self.linear**2, minlength=space.size)
        self.second = np.bincount(self.mode, self.iterated**2, minlength=space.size)

    def cost(self, milstein: bool) -> float:
        """Rough seconds for one product with S. It sizes grids and horizons, and is never timed."""
        return 1e-8 * len(self.first)

    @property
    def shares_modes(self) -> bool:
        """Whether some mode is driven by more than one term."""
        return bool(np.bincount(self.mode, self.linear > 0).max() > 1)

    def written_out(self) -> list[Array]:
        """The matrices G_m."""
        modes = np.arange(len(self.first))
        return [np.diag(g * (modes == k)) for k, g in zip(self.mode, self.linear, strict=True)]

    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        weights = first * np.diag(self.first)
        return moment * (weights if second is None else weights + second * np.diag(self.second))


def _sines(space: Space, count: int) -> Array:
    return space.sine_samples(np.arange(1, count + 1))


_few_sines: Callable[..., Array] = lru_cache(maxsize=8)(_sines)


class NemytskiiNoise:
    """The paper's G₂. K₁ multiplies P(x, y) by the noise's covariance q(x, y), K₂ by q²."""

    def __init__(self, space: Space, variances: Array) -> None:
        self.space = space
        self.variances = variances
        self._frequencies = np.arange(1, len(variances) + 1)

    @cached_property
    def samples(self) -> Array:
        """Of the noise modes √μ_m f_m, one in each row."""
        count = len(self.variances)
        sines = _few_sines if max(count, self.space.size) <= 64 else _sines
        return np.sqrt(self.variances)[:, None] * sines(self.space, count)

    def cost(self, milstein: bool) -> float:
        return 5e-5 + self.space.cost * (2 + milstein) * 4e-8 * self.space.size**2

    def written_out(self) -> list[Array]:
        return [self.space.multiply(row[:, None], np.eye(self.space.size)) for row in self.samples]

    @cached_property
    def squaring(self) -> tuple[Array, Array]:
        """The noise modes on a grid, and the map from a square's values there to its samples.

        The square of the noise is a cosine polynomial of degree 2κ, so 2κ + 1 points fix it.
        """
        count = 2 * len(self.variances) + 1
        points = (np.arange(count) + 0.5) / count
        on_grid = np.sqrt(2 * self.variances) * np.sin(np.pi * np.outer(points, self._frequencies))
        return on_grid, fft.dct(self.space.cosine_samples(np.arange(count)).T, type=3) / count

    @cached_property
    def _covariance(self) -> Array:
        return self.space.prepare_kernel(self.samples.T @ self.samples)

    @cached_property
    def _covariance_squared(self) -> Array:
        # e_m·e_l = cos((m − l)πx) − cos((m + l)πx). The sum over pairs runs in blocks of the
        # gap m − l, so that its κ² coefficients are never all in memory.
        kappa, mu = len(self.variances), self.variances
        cosines = self.space.cosine_samples(np.arange(2 * kappa + 1))
        diagonal = np.zeros(2 * kappa + 1)
        cross = np.zeros((cosines.shape[1],) * 2)
        for start in range(0, kappa, 512):
            gaps = np.arange(start, min(start + 512, kappa))
            pairs = np.zeros((len(gaps), 2 * kappa + 1))
            for row, gap in zip(pairs, gaps, strict=True):
                products = mu[gap:] * mu[: kappa - gap]
                row[gap + 2 : 2 * kappa - gap + 1 : 2] = 2 * products if gap else products
            diagonal += pairs.sum(axis=0)
            diagonal[gaps] += pairs.sum(axis=1)
            cross += cosines[gaps].T @ (pairs @ cosines)
        return self.space.prepare_kernel((cosines.T * diagonal) @ cosines - cross - cross.T)

    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        terms = [(first, self._covariance)]
        if second is not None:
            terms.append((second, self._covariance_squared))
        return self.space.multiply_moment(terms, moment)


def matrix_cost(size: int, terms: int, milstein: bool) -> float:
    return 5e-5 + (1 + milstein) * (3 + terms) * (5e-6 + 1e-10 * size**3)


class MatrixNoise:
    """A system's noise matrices left·G_k·right, commuting or not: H_ml = G_l G_m, so K₂ = K₁²."""

    def __init__(self, terms: list[Array], left: Array, right: Array) -> None:
        self._terms, self._left, self._right = terms, left, right
        thin = [thinned(g) for g in terms]
        self._sparse = thin if len(thin) > 1 and all(map(sparse.issparse, thin)) else None
        #: Entrywise weights, if every term is diagonal.
        self._weights: Array | None = None
        if self._sparse and all(
            np.count_nonzero(g) == np.count_nonzero(g.diagonal()) for g in terms
        ):
            diagonals = np.array([g.diagonal() for g in terms])
            self._weights = diagonals.T @ diagonals

    @cached_property
    def matrices(self) -> Array:
        products = [self._left @ g @ self._right for g in self._terms]
        return np.reshape(products, (len(products), *self._left.shape))

    def cost(self, milstein: bool) -> float:
        return matrix_cost(len(self._left), len(self._terms), milstein)

    def written_out(self) -> list[Array]:
        return list(self.matrices)

    @cached_property
    def commutes(self) -> bool:
        probes = np.random.default_rng(0).standard_normal((len(self._left), 3))
        once = self.matrices @ probes
        twice = np.array([g @ once for g in self.matrices]).reshape(len(once), *once.shape)
        sizes = np.linalg.norm(once, axis=(1, 2))
        defect = np.linalg.norm(twice - twice.swapaxes(0, 1), axis=(2, 3))
        return bool(np.all(defect <= 1e-12 * np.outer(sizes, sizes)))

    def after(self, matrix: Array) -> "MatrixNoise":
        """The noise with the terms matrix·G_k."""
        return MatrixNoise(self._terms, matrix @ self._left, self._right)

    @cached_property
    def transposed(self) -> "MatrixNoise":
        return MatrixNoise([g.T for g in self._terms], self._right.T, self._left.T)

    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        once = self._once(moment)
        return first * once if second is None else first * once + second * self._once(once)

    def _once(self, moment: Array) -> Array:
        total = np.zeros(moment.shape)
        if self._sparse is None:
            for g in self.matrices:
                total += sandwich(g, moment)
            return total
        physical = sandwich(self._right, moment)
        if self._weights is not None:
            return sandwich(self._left, self._weights * physical)
        for index in np.ndindex(moment.shape[:-2]):
            for g in self._sparse:
                total[index] += g @ (g @ physical[index].T).T
        return sandwich(self._left, total)
