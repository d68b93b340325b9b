"""The span of the first N sines.

A product of two members is a cosine polynomial of degree 2N, so a multiplier acts only through
its own cosine series up to that degree. That series times such a product has degree 4N, which the
midpoint rule on more than 2N points integrates exactly. The samples are the series' values there.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from msdash.core.arrays import Array, sandwich
from msdash.models.space import LARGEST_DENSE_TRANSFORM


class Spectral:
    cost = 3

    def __init__(self, size: int) -> None:
        self.size = size
        self._modes = np.arange(1, size + 1)
        self.eigenvalues = (np.pi * self._modes) ** 2
        count = fft.next_fast_len(2 * size + 1, real=True)
        self._points = (np.arange(count) + 0.5) / count

    @cached_property
    def _to_grid(self) -> Array:
        return np.sqrt(2 / len(self._points)) * np.sin(np.pi * np.outer(self._points, self._modes))

    def project_sines(self, frequencies: Array) -> tuple[Array, Array]:
        return np.minimum(frequencies, self.size) - 1, 1.0 * (frequencies <= self.size)

    def sine_samples(self, frequencies: Array) -> Array:
        m, p = frequencies[:, None], np.arange(2 * self.size + 1)
        odd = (m + p) % 2 == 1
        integrals = odd * 2 * np.sqrt(2) * m / (np.pi * np.where(odd, m**2 - p**2, 1))
        return fft.dct(integrals, type=3, n=len(self._points))

    def cosine_samples(self, frequencies: Array) -> Array:
        kept = frequencies[:, None] <= 2 * self.size
        return kept * np.cos(np.pi * np.outer(frequencies, self._points))

    def multiply(self, samples: Array, states: Array) -> Array:
        values = self._to_grid @ states
        values *= samples
        return self._to_grid.T @ values

    def prepare_kernel(self, kernel: Array) -> Array:
        return kernel

    def multiply_moment(self, terms: list[tuple[Array, Array]], moment: Array) -> Array:
        kernel = sum(weight * kernel for weight, kernel in terms)
        if self.size <= LARGEST_DENSE_TRANSFORM:
            return sandwich(self._to_grid.T, kernel * sandwich(self._to_grid, moment))
        for axis in (-2, -1):
            moment = fft.idst(moment, n=len(self._points), axis=axis, norm="ortho")
        rows = fft.dst(kernel * moment, norm="ortho")[..., : self.size]
        return fft.dst(rows, axis=-2, norm="ortho")[..., : self.size, :]

    def plot_basis(self) -> tuple[Array, Array]:
        points = np.linspace(0, 1, max(2 * self.size, 120) + 1)
        return points, np.sqrt(2) * np.sin(np.pi * np.outer(points, self._modes))
