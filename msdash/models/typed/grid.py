"""Uniform grids, and central differences of second order with homogeneous boundary conditions.

Beyond a Dirichlet end a field is continued as an odd function, and beyond a Neumann end as an even
one. So u_xxxx is the square of the three-point u_xx, with u_xx = 0 or u_xxx = 0 as its second
condition. On a rectangle the last variable runs fastest.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array


@dataclass(frozen=True)
class Line:
    variable: str
    low: float
    high: float
    condition: str
    size: int

    @property
    def spacing(self) -> float:
        return (self.high - self.low) / (self.size + (self.condition == "dirichlet"))

    @property
    def points(self) -> Array:
        """Interior points, cell centres, or the left ends of the cells."""
        offset = {"dirichlet": 1.0, "neumann": 0.5, "periodic": 0.0}[self.condition]
        return self.low + self.spacing * (np.arange(self.size) + offset)

    def shifted_points(self, shift: int) -> Array:
        """Moved by `shift` half cells."""
        if self.condition == "periodic":
            return self.low + self.spacing * ((np.arange(self.size) + shift / 2) % self.size)
        return self.points + shift * self.spacing / 2

    def difference(self, order: int, shift: int) -> Any:
        """δ^order at the shifted points, with δw = (w(x + h/2) − w(x − h/2))/h.

        A value midway between two points is their mean.
        """
        weights = reduce(np.convolve, [[-1.0, 1.0]] * order, np.ones(1))
        if (shift - order) % 2:
            weights = np.convolve(weights, [0.5, 0.5])
        rows = np.repeat(np.arange(self.size), len(weights))
        offsets = (shift - order) // 2 + np.arange(len(weights))
        columns, signs = self._folded(rows + np.tile(offsets, self.size))
        entries = np.tile(weights, self.size) * signs, (rows, columns)
        matrix = sparse.csr_array(entries, shape=(self.size, self.size))
        matrix.eliminate_zeros()
        return matrix * self.spacing**-order

    def _folded(self, indices: Array) -> tuple[Array, Array | int]:
        """The point of the grid that gives the value at each index, and the sign."""
        n = self.size
        if self.condition == "periodic":
            return indices % n, 1
        if self.condition == "neumann":
            return np.minimum(indices % (2 * n), (-1 - indices) % (2 * n)), 1
        node = (indices + 1) % (2 * n + 2)
        signs = np.sign(node) * np.sign(n + 1 - node)
        return (np.minimum(node, 2 * n + 2 - node) - 1).clip(0, n - 1), signs


@dataclass(frozen=True)
class Grid:
    """With no lines it is the single point of an ordinary equation."""

    lines: tuple[Line, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(line.size for line in self.lines)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def cell(self) -> float:
        """The weight of a point in the discrete L² norm."""
        return float(math.prod(line.spacing for line in self.lines))

    def coordinate(self, variable: str, shift: int = 0) -> Array:
        """As a column, to go with states whose columns are paths."""
        meshes = np.meshgrid(*(line.shifted_points(shift) for line in self.lines), indexing="ij")
        return meshes[[line.variable for line in self.lines].index(variable)].reshape(-1, 1)


@lru_cache(maxsize=64)
def difference(grid: Grid, orders: tuple[int, ...], shifts: tuple[int, ...]) -> Any:
    factors = [line.difference(*how) for line, *how in zip(grid.lines, orders, shifts, strict=True)]
    matrix = reduce(lambda a, b: sparse.kron(a, b, format="csr"), factors or [np.ones((1, 1))])
    return sparse.csr_array(matrix)
