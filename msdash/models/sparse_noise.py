"""The map K(P) = Σ G_k·P·G_kᵀ for sparse G_k and a full P.

Pointwise noise has diagonal G_k = diag(g_k), and then K(P) is the entrywise product of P with the
covariance Σ g_k·g_kᵀ, whatever the number of terms. Terms that share w entries in each row, as
those of finite elements do, take w² such products.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.budget import check_budget

#: The entries of all covariance matrices together.
_MOST_ENTRIES = 2**26
_FEW_TERMS = 32
_ROWS = 128


class SparseNoise:
    def __init__(self, terms: tuple[Any, ...], size: int) -> None:
        self.terms, self.size = terms, size

    @cached_property
    def _stack(self) -> Any:
        return sparse.vstack(self.terms, format="csr")

    @property
    def _entries(self) -> tuple[Array, Array, Array, Array]:
        """The term, the row, the column and the value of each."""
        stack = self._stack.tocoo()
        return *np.divmod(stack.row, self.size), stack.col, stack.data

    @cached_property
    def _pattern(self) -> Any:
        """It numbers the entries of each row from 1."""
        _, rows, columns, _ = self._entries
        pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (self.size,) * 2)
        starts = np.repeat(pattern.indptr[:-1], np.diff(pattern.indptr))
        pattern.data = np.arange(1, pattern.nnz + 1) - starts
        return pattern

    @cached_property
    def is_pointwise(self) -> bool:
        """Whether there are so many terms that entrywise products pay, and those fit in memory."""
        if len(self.terms) <= _FEW_TERMS or self.size**2 > _MOST_ENTRIES:
            return False
        if not self._stack.nnz:
            return False
        width = int(self._pattern.data.max())
        return width**2 <= len(self.terms) and (width * self.size) ** 2 <= 2 * _MOST_ENTRIES

    @cached_property
    def _covariances(self) -> list[tuple[Array, Array, Array]]:
        """For each pair of places in a row: their columns, and the covariance of their entries."""
        pattern = self._pattern.tocoo()
        width = int(pattern.data.max(initial=1))
        columns = np.zeros((width, self.size), dtype=int)
        columns[pattern.data - 1, pattern.row] = pattern.col
        entries = np.zeros((width, len(self.terms), self.size))
        term, rows, places, values = self._entries
        entries[self._pattern[rows, places] - 1, term, rows] = values
        each = list(columns)
        return [
            (each[p], each[q], entries[p].T @ entries[q] / (1 + (p == q)))
            for p in range(width)
            for q in range(p + 1)
        ]

    def times(self, left: Array, right: Array, block: Array) -> Array:
        """K(left·rightᵀ)·block, for pointwise noise and a product that is symmetric."""
        image = np.zeros(block.shape)
        for rows, piece in self._pieces(left, right):
            image[rows] += piece @ block[: piece.shape[1]]
            image[: piece.shape[1]] += piece.T @ block[rows]
        return image

    def sandwiched(self, left: Array, right: Array, block: Array) -> Array:
        """blockᵀ·K(left·rightᵀ)·block, for a product that is symmetric."""
        if not self.is_pointwise:
            moment, total = left @ right.T, np.zeros((self.size,) * 2)
            for g in self.terms:
                check_budget()
                total += g @ np.ascontiguousarray((g @ moment).T)
            return block.T @ total @ block
        image = np.zeros(block.shape)
        for rows, piece in self._pieces(left, right):
            image[rows] += piece @ block[: piece.shape[1]]
        return (half := block.T @ image) + half.T

    def of(self, moment: Array) -> Array:
        """K(moment), for pointwise noise."""
        half = sum(c * moment[rows].take(columns, axis=1) for rows, columns, c in self._covariances)
        return half + np.transpose(half)

    def _pieces(self, left: Array, right: Array) -> Iterator[tuple[slice, Array]]:
        """Rows of an H with K(left·rightᵀ) = H + Hᵀ, without the zeros at their ends.

        So few are formed at a time that they stay in the processor's cache.
        """
        for first, second, covariance in self._covariances:
            one, other, is_symmetric = left[first], right[second], first is second
            for start in range(0, self.size, _ROWS):
                check_budget()
                rows = slice(start, start + _ROWS)
                end = rows.stop if is_symmetric else None
                piece = one[rows] @ other[:end].T
                piece *= covariance[rows, :end]
                if is_symmetric:
                    piece[:, :start] *= 2
                yield rows, piece

    @cached_property
    def samples(self) -> list[Any]:
        """A few matrices whose K is the same on average, for estimates."""
        if len(self.terms) <= 12:
            return list(self.terms)
        signs = np.random.default_rng(0).choice([-0.5, 0.5], (4, len(self.terms)))
        one = sparse.eye_array(self.size)
        return [sparse.kron(row[None], one, format="csr") @ self._stack for row in signs]
