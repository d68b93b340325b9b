"""The map K(P) = Σ G_k·P·G_kᵀ for sparse G_k and a full P.

Pointwise noise has diagonal G_k = diag(g_k), and then K(P) is the entrywise product of P with the
covariance Σ g_k·g_kᵀ, whatever the number of terms. Terms that share w entries in each row, as
those of finite elements do, take w² such products.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.budget import check_budget

#: The entries of all covariance matrices together.
_MOST_ENTRIES = 2**26


class SparseNoise:
    def __init__(self, terms: tuple[Any, ...], size: int) -> None:
        self.terms, self._size = terms, size

    @cached_property
    def _pattern(self) -> Any:
        """It numbers the entries of each row from 1."""
        rows = np.concatenate([g.tocoo().row for g in self.terms])
        columns = np.concatenate([g.indices for g in self.terms])
        pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (self._size,) * 2)
        starts = np.repeat(pattern.indptr[:-1], np.diff(pattern.indptr))
        pattern.data = np.arange(1, pattern.nnz + 1) - starts
        return pattern

    @cached_property
    def is_pointwise(self) -> bool:
        """Whether entrywise products are the cheaper way, and their covariances fit in memory."""
        if not self.terms or self._size**2 > _MOST_ENTRIES:
            return False
        width = int(self._pattern.data.max(initial=1))
        return width**2 <= len(self.terms) and (width * self._size) ** 2 <= 2 * _MOST_ENTRIES

    @cached_property
    def _covariances(self) -> list[tuple[Array, Array, Array]]:
        """For each pair of places in a row: their columns, and the covariance of their entries."""
        pattern = self._pattern.tocoo()
        width = int(pattern.data.max(initial=1))
        columns = np.zeros((width, self._size), dtype=int)
        columns[pattern.data - 1, pattern.row] = pattern.col
        entries = np.zeros((width, len(self.terms), self._size))
        for k, g in enumerate(term.tocoo() for term in self.terms):
            if g.nnz:
                entries[self._pattern[g.row, g.col] - 1, k, g.row] = g.data
        return [
            (columns[p], columns[q], entries[p].T @ entries[q] / (1 + (p == q)))
            for p in range(width)
            for q in range(p + 1)
        ]

    def apply(self, left: Array, right: Array) -> Array:
        """K(left·rightᵀ), for a product that is symmetric."""
        moment, total = left @ right.T, np.zeros((self._size,) * 2)
        if not self.is_pointwise:
            for g in self.terms:
                check_budget()
                total += g @ np.ascontiguousarray((g @ moment).T)
            return total
        in_place = np.arange(self._size)
        for rows, columns, covariance in self._covariances:
            is_diagonal = rows is columns or (rows == columns).all()
            is_diagonal = is_diagonal and (rows == in_place).all()
            total += covariance * (moment if is_diagonal else moment[rows].take(columns, axis=1))
        return total + total.T

    @cached_property
    def samples(self) -> list[Any]:
        """A few matrices whose K is the same on average, for estimates."""
        if len(self.terms) <= 12:
            return list(self.terms)
        signs = np.random.default_rng(0).choice([-0.5, 0.5], (4, len(self.terms)))
        stack, one = sparse.vstack(self.terms, format="csr"), sparse.eye_array(self._size)
        return [sparse.kron(row[None], one, format="csr") @ stack for row in signs]
