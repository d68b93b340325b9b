"""A subspace that grows, with a system's matrices projected on it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from msdash.core.arrays import EPSILON, Array
from msdash.core.errors import InputError
from msdash.linalg.factorisations import (
    Definite,
    Edge,
    definite,
    is_singular,
    lowest_edge,
    orthonormal,
)
from msdash.models.matrices import Matrices
from msdash.models.system import is_symmetric

MAX_RANK = 240
_BASIS_BYTES = 3 * 2**29


def symmetric_part(matrix: Any) -> Any:
    return (matrix + matrix.T) / 2


@dataclass(eq=False)
class Large:
    """What is found once for a large system. `terms` holds Milstein's products after the G_k."""

    matrices: Matrices
    milstein: bool
    _singular: dict[float, bool] = field(default_factory=dict)

    @cached_property
    def mass(self) -> Definite:
        if (found := definite(self.matrices.mass)) is None:
            raise InputError("M is not positive definite, so XᵀMX is no norm.", "M")
        return found

    @cached_property
    def is_symmetric(self) -> bool:
        return not self.milstein and all(map(is_symmetric, self.matrices.every[1:]))

    @cached_property
    def terms(self) -> list[Any]:
        def twice(outer: Any, inner: Any) -> LinearOperator:
            def forth(x: Array) -> Array:
                return outer @ self.mass.solve(inner @ x)

            def back(x: Array) -> Array:
                return inner.T @ self.mass.solve(outer.T @ x)

            return LinearOperator(outer.shape, forth, back, forth, float, back)

        given = self.matrices.terms
        return [*given, *(twice(a, b) for a in given for b in given if self.milstein)]

    @cached_property
    def slow(self) -> Edge:
        return lowest_edge(
            -symmetric_part(self.matrices.drift + self.matrices.explicit_drift), self.matrices.mass
        )

    @cached_property
    def rounding(self) -> float:
        """What assembling the drift's entries may have done to the slowest rate."""
        mode, given = abs(self.slow.vectors[:, 0]), self.matrices
        return float(
            16 * EPSILON * mode @ (abs(given.drift) @ mode + abs(given.explicit_drift) @ mode)
        )

    def conserves(self, reaction: float) -> bool:
        if reaction not in self._singular:
            given = self.matrices
            pieces = [given.drift, given.explicit_drift, reaction * given.mass]
            self._singular = {reaction: is_singular(pieces)}
        return self._singular[reaction]

    @cached_property
    def fast(self) -> Edge:
        return lowest_edge(symmetric_part(self.matrices.drift), self.matrices.mass, starts=4)


class Subspace:
    """The rows of `basis` are orthonormal in M. `projected` holds A, F and the noise terms."""

    def __init__(self, large: Large) -> None:
        self.large, n = large, large.matrices.size
        # Without symmetry the small problem costs ten times as much.
        self.room = min(
            MAX_RANK if large.is_symmetric else MAX_RANK * 2 // 3, n, _BASIS_BYTES // (8 * n)
        )
        self._rows, self.rank = np.empty((self.room, n)), 0  # Memory is taken as rows are written.
        #: The rank that every question starts from, and the last question that found no room.
        self.seeds = 0
        self.full_for: object = None
        self.extensions = 0
        self._whole = [large.matrices.drift, large.matrices.explicit_drift, *large.terms]
        self._projected = np.zeros((len(self._whole), self.room, self.room))

    @property
    def basis(self) -> Array:
        return self._rows[: self.rank]

    @property
    def projected(self) -> Array:
        return self._projected[:, : self.rank, : self.rank]

    def lifted(self, coordinates: Array) -> Array:
        return self.basis.T @ coordinates

    def shrink(self, moment: Array) -> None:
        """To the seeds, and the half of the rest that carries most of this moment."""
        seeds, one = self.seeds, np.eye(self.rank)
        weights, directions = np.linalg.eigh(symmetric_part(moment[seeds:, seeds:]))
        order = np.argsort(-abs(weights))[: len(weights) // 2]
        kept = directions[:, order[abs(weights[order]) > 1e-13 * np.trace(moment)]]
        frame = np.hstack([one[:, :seeds], one[:, seeds:] @ kept])
        rows, projected = kept.T @ self.basis[seeds:], frame.T @ self.projected @ frame
        self.rank, self.extensions = frame.shape[1], self.extensions + 1
        self.basis[seeds:], self.projected[:] = rows, projected

    def extend(self, block: Array) -> int:
        """By the new directions among the columns. Returns how many there are."""
        mass = self.large.matrices.mass
        for least in (1e-20, 0.1):
            before = np.einsum("ij,ij->j", block, image := mass @ block)
            block = block - self.lifted(self.basis @ image)
            block = block[:, np.einsum("ij,ij->j", block, mass @ block) > least * before]
            block = orthonormal(block, mass) if block.size else block
        old, block = self.rank, np.ascontiguousarray(block[:, : self.room - self.rank])
        self.rank += block.shape[1]
        self.extensions += bool(block.size)
        self._rows[old : self.rank] = block.T
        for matrix, small in zip(self._whole, self.projected, strict=True):
            if getattr(matrix, "nnz", 1) and block.size:
                small[:, old:] = self.basis @ (matrix @ block)
                mirrored = (
                    small[:, old:] if self.large.is_symmetric else self.basis @ (matrix.T @ block)
                )
                small[old:, :old] = mirrored[:old].T
        return self.rank - old
