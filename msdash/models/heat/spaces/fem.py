"""Piecewise linear elements on a uniform grid.

Sampled sines diagonalise the mass and stiffness matrices at once. Multiplying by w is a
tridiagonal matrix on nodal values, and the samples of w are its entries: ∫wφ_a² and ∫wφ_aφ_{a+1}
in turn, which belong to the nodes and to the midpoints between them.
"""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import product
from math import factorial

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import fft

from msdash.core.arrays import Array, outer, sandwich
from msdash.models.space import LARGEST_DENSE_TRANSFORM

_BLOCK = 2**14  # Entries of a moment that stay in the cache through the nine products.
_NEIGHBOURS = list(product((-1, 0, 1), repeat=2))
_SQUARE_SERIES = [4 * (-1) ** j / factorial(2 * j + 3) for j in range(10)]
_PAIR_SERIES = [(j + 1) * (-0.25) ** j / factorial(2 * j + 3) for j in range(10)]


class FiniteElements:
    cost = 1

    def __init__(self, size: int) -> None:
        self.size = size
        self._h = 1 / (size + 1)
        self._angles = np.pi * self._h * np.arange(1, size + 1)
        mass = self._h * (2 + np.cos(self._angles)) / 3
        self.eigenvalues = 4 * np.sin(self._angles / 2) ** 2 / (self._h * mass)
        self._norms = 1 / np.sqrt(mass)

    @cached_property
    def _to_nodes(self) -> Array:
        sines = np.sin(np.outer(np.arange(1, self.size + 1), self._angles))
        return np.sqrt(2 * self._h) * sines * self._norms

    def project_sines(self, frequencies: Array) -> tuple[Array, Array]:
        cells = self.size + 1
        folded = frequencies % (2 * cells)
        sign = np.sign(cells - folded) * (folded > 0)
        index = np.clip(np.minimum(folded, 2 * cells - folded), 1, self.size) - 1
        hat_transform = (2 * np.sin(self._angles[index] / 2) / (np.pi * self._h * frequencies)) ** 2
        return index, sign * np.sqrt(self._h) * hat_transform * self._norms[index]

    def sine_samples(self, frequencies: Array) -> Array:
        return np.sqrt(2) * self._wave_samples(np.sin, frequencies)

    def cosine_samples(self, frequencies: Array) -> Array:
        return self._wave_samples(np.cos, frequencies)

    def _wave_samples(self, wave: Callable[[Array], Array], frequencies: Array) -> Array:
        period = 4 * (self.size + 1)
        table = self._h * wave(2 * np.pi * np.arange(period) / period)
        samples = table[np.outer(frequencies, np.arange(2, 2 * self.size + 1)) % period]
        angle = np.pi * self._h * frequencies[:, None]
        small, s = angle < 1, np.maximum(angle, 1)  # The closed forms cancel at small angles.
        square = 4 * (s - np.sin(s)) / s**3
        pair = (4 * np.sin(s / 2) - 2 * s * np.cos(s / 2)) / s**3
        samples[:, 0::2] *= np.where(small, polyval(angle**2, _SQUARE_SERIES), square)
        samples[:, 1::2] *= np.where(small, polyval(angle**2, _PAIR_SERIES), pair)
        return samples

    def multiply(self, samples: Array, states: Array) -> Array:
        nodal = self._to_nodes @ states
        load = samples[0::2] * nodal
        load[:-1] += samples[1::2] * nodal[1:]
        nodal[:-1] *= samples[1::2]
        load[1:] += nodal[:-1]
        return self._to_nodes.T @ load

    def prepare_kernel(self, kernel: Array) -> Array:
        """The nine weights of the stencil, flat, and zero where a neighbour is off the grid."""
        n, weights = self.size, np.zeros((9, self.size, self.size))
        for weight, (i, j) in zip(weights, _NEIGHBOURS, strict=True):
            inside = np.s_[max(-i, 0) : n - max(i, 0), max(-j, 0) : n - max(j, 0)]
            weight[inside] = kernel[abs(i) :: 2, abs(j) :: 2]
        return weights.reshape(9, -1)

    def multiply_moment(self, terms: list[tuple[Array, Array]], moment: Array) -> Array:
        n = self.size
        if n <= LARGEST_DENSE_TRANSFORM:
            return sandwich(
                self._to_nodes.T, self._stencil(terms, sandwich(self._to_nodes, moment))
            )
        norms = outer(self._norms, self._norms)
        transform = partial(
            fft.dstn, type=1, axes=(-2, -1), norm="ortho", overwrite_x=True, workers=1 + (n > 500)
        )
        return norms * transform(self._stencil(terms, transform(norms * moment)))

    def _stencil(self, terms: list[tuple[Array, Array]], nodal: Array) -> Array:
        n = self.size
        padded = np.zeros((*nodal.shape[:-2], n * n + 2 * n + 2))
        padded[..., n + 1 : -n - 1] = nodal.reshape(*nodal.shape[:-2], -1)
        # Flat shifts keep every product contiguous.
        shifted = [padded[..., n + 1 + i * n + j :][..., : n * n] for i, j in _NEIGHBOURS]
        load = np.zeros(shifted[0].shape)
        for start, (weight, stencil) in product(range(0, n * n, _BLOCK), terms):
            block = np.s_[..., start : start + _BLOCK]
            part = stencil[0][block] * shifted[0][block]
            for row, values in zip(stencil[1:], shifted[1:], strict=True):
                part += row[block] * values[block]
            load[block] += part * (weight[..., 0] if np.ndim(weight) else weight)
        return load.reshape(nodal.shape)

    def plot_basis(self) -> tuple[Array, Array]:
        return np.linspace(0, 1, self.size + 2), np.pad(self._to_nodes, ((1, 1), (0, 0)))
