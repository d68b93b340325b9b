"""A subspace that grows, and a system's matrices projected on it."""

from typing import Any

import numpy as np
from scipy import linalg

from msdash.core.arrays import Array
from msdash.linalg.factorisations import orthonormal, symmetric_part
from msdash.linalg.threads import shared_out
from msdash.moments.projected.system import SparseSystem
from msdash.moments.solvers.kronecker_sum import StackedNoise

MAX_RANK = 240
_BASIS_BYTES = 3 * 2**29
_GROUP_ENTRIES = 2**24


class Subspace:
    """The rows of `basis` are orthonormal in the system's metric."""

    def __init__(self, system: SparseSystem) -> None:
        self.system, n = system, system.size
        # Without symmetry the small problem costs ten times as much.
        most = MAX_RANK if system.has_symmetric_drift else MAX_RANK * 2 // 3
        self.room = min(most, self.dimension, _BASIS_BYTES // (8 * n))
        if not system.noise.is_pointwise:
            self.room = min(self.room, int((2**26 / (len(system.matrices.terms) + 1)) ** 0.5))
        #: The rows that each shape in space takes, which is one for each field.
        self.width = len(system.fields) if system.fields else 1
        self.room -= self.room % self.width
        self._rows, self.rank = np.empty((self.room, n)), 0  # Memory is taken as rows are written.
        #: The leading rows that `shrink` keeps, and a count of the changes to the basis.
        self.seeds = self.version = 0
        self._shapes = np.empty((0, n // self.width))
        self._projected: dict[int, tuple[Any, Array]] = {}

    @classmethod
    def whole(cls, system: SparseSystem) -> "Subspace":
        """On which a second moment is a full matrix, and nothing is approximated."""
        space, metric = cls(system), system.metric.matrix
        factor = linalg.cholesky(metric.toarray(), lower=True)
        rows = linalg.solve_triangular(factor, np.eye(system.size), lower=True)
        rows[abs(rows) < 1e-100 * abs(rows).max()] = 0  # Subnormal numbers are slow.
        if len(system.conserved_basis):
            rows = (
                linalg.qr(factor.T @ system.conserved_basis.T)[0][
                    :, len(system.conserved_basis) :
                ].T
                @ rows
            )
        space._rows, space.rank, space.room = rows, len(rows), len(rows)
        return space

    @property
    def dimension(self) -> int:
        """Of the whole space."""
        return self.system.size - len(self.system.conserved_basis)

    @property
    def is_whole(self) -> bool:
        return self.rank == self.dimension

    @property
    def basis(self) -> Array:
        return self._rows[: self.rank]

    def lifted(self, coordinates: Array) -> Array:
        """The full vectors that have these coordinates in the basis."""
        return self.basis.T @ coordinates

    def projected(self, matrix: Any) -> Array:
        """V·matrix·Vᵀ. It is kept, and only its new rows and columns are computed."""
        system = self.system
        if matrix is system.matrices.mass and system.has_symmetric_mass:
            return np.eye(self.rank)
        known = self._projected.get(id(matrix), (matrix, np.empty((0, 0))))[1]
        if (old := len(known)) >= self.rank:
            return known[: self.rank, : self.rank]
        small = np.zeros((self.rank,) * 2)
        if getattr(matrix, "nnz", 1):
            block = np.ascontiguousarray(self.basis[old:].T)
            small[:old, :old], small[:, old:] = known, self.basis @ (matrix @ block)
            is_symmetric = system.is_symmetric and hasattr(matrix, "nnz")
            small[old:, :old] = (
                small[:old, old:]
                if is_symmetric or not old
                else self.basis[:old] @ (matrix.T @ block)
            ).T
        self._projected[id(matrix)] = matrix, small
        return small

    @property
    def terms(self) -> Array:
        """Every G_k projected."""
        terms = self.system.matrices.terms
        new = [g for g in terms if len(self._projected.get(id(g), ((), ()))[1]) < self.rank]
        shared_out(self.projected, new, self.system.size)
        return np.reshape([self.projected(g) for g in terms], (len(terms), self.rank, self.rank))

    @property
    def applies_noise_on_grid(self) -> bool:
        """Whether the noise is applied on the grid, which can cost less than term by term."""
        noise, n, rank = self.system.noise, self.system.size, self.rank
        # The work of one product, with its share of what projecting the terms costs.
        by_terms = len(noise.terms) * (4 * rank**3 + n * rank**2 / 20 + 4e5)
        return (noise.is_pointwise and by_terms > n**2 * (2 * rank + 80)) or rank > MAX_RANK

    def noise_map(self, left: Array, right: Array) -> Any:
        """P ↦ Σ H_k·P·H_kᵀ, with H_k = left·(G_k projected)·right, as the dense solvers take it."""
        if self.applies_noise_on_grid:
            return _LiftedNoise(self.system, left @ self.basis, self.lifted(right))
        return StackedNoise(left @ self.terms @ right)

    def noise_image(self, moment: Array, sketch: Array) -> Array:
        """K(P)·Vᵀ·sketch, for the moment P lifted to the whole space."""
        if self.system.noise.is_pointwise:
            return self.system.noise.times(self.lifted(moment), self.basis.T, self.lifted(sketch))
        total = np.zeros((self.system.size, sketch.shape[1]))
        terms, small = self.system.matrices.terms, self.terms

        def image(k: int) -> Array:
            return terms[k] @ self.lifted(moment @ small[k].T @ sketch)

        group = max(_GROUP_ENTRIES // total.size, 1)
        for start in range(0, len(terms), group):
            total += sum(shared_out(image, range(len(terms))[start : start + group], len(total)))
        return total

    def extend(self, block: Array, least: float = 1e-20) -> int:
        """Adds the columns that have enough of their squared length outside the subspace.

        Returns how many were added.
        """
        system, free = self.system, self.room - self.rank
        if system.fields:
            block = self._for_each_field(block, least, free // self.width)
        else:
            block = _new_directions(
                block, [self.basis, system.conserved_basis], system.metric.matrix, least
            )
        block = block[:, :free]
        self._rows[self.rank : self.rank + block.shape[1]] = block.T
        self.rank += block.shape[1]
        self.version += bool(block.size)
        return block.shape[1]

    def _for_each_field(self, block: Array, least: float, most: int) -> Array:
        """Each new shape in space, once for each field.

        The frequencies on such a subspace are Ritz values of the stiffness. On any other, an
        oscillation that is only half represented would pass for a slow mode.
        """
        fields, metric, width = self.system.fields or (), self.system.metric.matrix, self.width
        known, parts = self._shapes[: self.rank // width], np.hstack([block[f] for f in fields])
        sizes = np.linalg.norm(parts, axis=0)
        parts = parts[:, sizes > 1e-10 * np.tile(sizes.reshape(width, -1).max(axis=0), width)]
        shapes = _new_directions(parts, [known], metric[fields[0]][:, fields[0]], least)[:, :most]
        self._shapes = np.vstack([known, shapes.T])
        paired = np.zeros((self.system.size, width * shapes.shape[1]))
        for index, field in enumerate(fields):
            paired[field, index::width] = shapes
        for _ in range(2 * bool(paired.size)):  # Cholesky's way keeps the columns in their order.
            paired -= self.lifted(self.basis @ (metric @ paired))
            factor = linalg.cholesky(paired.T @ (metric @ paired), lower=True)
            paired = linalg.solve_triangular(factor, paired.T, lower=True).T
        return paired

    def truncate(self, rank: int) -> None:
        """To its first rows."""
        rank -= rank % self.width
        self.rank, self.version = rank, self.version + 1
        self._projected = {k: (m, small[:rank, :rank]) for k, (m, small) in self._projected.items()}

    def shrink(self, moment: Array, most: int) -> None:
        """To the seeds, and at most so many further directions that carry most of this moment."""
        if self.system.fields:
            return self._shrink_shapes(moment, most // self.width)
        seeds, one = self.seeds, np.eye(self.rank)
        weights, directions = np.linalg.eigh(symmetric_part(moment[seeds:, seeds:]))
        order = np.argsort(-abs(weights))[:most]
        kept = directions[:, order[abs(weights[order]) > 1e-13 * np.trace(moment)]]
        change = np.hstack([one[:, :seeds], one[:, seeds:] @ kept])
        current = {k: (m, self.projected(m)) for k, (m, _) in self._projected.items()}
        self._projected = {k: (m, change.T @ small @ change) for k, (m, small) in current.items()}
        rows = kept.T @ self.basis[seeds:]
        self.rank, self.version = change.shape[1], self.version + 1
        self.basis[seeds:] = rows

    def _shrink_shapes(self, moment: Array, most: int) -> None:
        fields = self.system.fields or ()
        weights, directions = np.linalg.eigh(moment)
        weighted = self.lifted(directions * np.sqrt(np.maximum(weights, 0)))
        parts = [weighted[field] / np.linalg.norm(weighted[field]) for field in fields]
        shapes, sizes, _ = np.linalg.svd(np.nan_to_num(np.hstack(parts)), full_matrices=False)
        block = np.zeros((self.system.size, min(most, (sizes > 1e-7).sum())))
        block[fields[0]] = shapes[:, : block.shape[1]]
        self.truncate(self.seeds)
        self.extend(block)


def _new_directions(block: Array, known: list[Array], metric: Any, least: float) -> Array:
    """Orthonormal columns for what the block adds to the known rows, the weightiest first."""
    sizes = abs(block).max(axis=0)
    is_usable = (sizes > 0) & np.isfinite(sizes)
    block = block[:, is_usable] / sizes[is_usable]
    for share in (least, 0.1):
        before = np.einsum("ij,ij->j", block, image := metric @ block)
        for rows in filter(len, known):
            block = block - rows.T @ (rows @ image)
        block = block[:, np.einsum("ij,ij->j", block, metric @ block) > share * before]
        block = orthonormal(block, metric) if block.size else block
    return block[:, ::-1]


class _LiftedNoise:
    """P ↦ left·K(right·P·rightᵀ)·leftᵀ. It stands in for a `MatrixNoise`."""

    def __init__(self, system: SparseSystem, left: Array, right: Array) -> None:
        self._noise, self._left, self._right = system.noise, left, right

    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        left, right = self._left, self._right
        images = [
            self._noise.sandwiched(right @ symmetric_part(each), right, left.T)
            for each in moment.reshape(-1, *moment.shape[-2:])
        ]
        return first * np.reshape(images, moment.shape)

    def after(self, _: Array) -> "_LiftedNoise":
        return self  # `left` holds B already.
