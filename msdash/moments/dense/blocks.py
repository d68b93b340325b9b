"""A system as its irreducible blocks, each in coordinates that suit its solver.

An irreducible block is a largest set of unknowns that all act on one another: a strongly connected
component of the graph of M, A, F and the G_k. Ordering the unknowns by block makes all these
matrices block triangular. ρ(S) is then the largest of the values for the diagonal blocks, so the
couplings between blocks are dropped. That alone settles cascades and Jordan blocks, whose
eigenvalues rounding would scatter.

Each block is balanced by a diagonal similarity, and written in a basis that is orthonormal for M
and brings A to real Schur form. Neither change moves an eigenvalue of S. M is assumed to be
symmetric and positive definite.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph, csr_array

from msdash.core.arrays import EPSILON, Array
from msdash.linalg.graded import (
    balancing,
    basis_order,
    eigenvectors_of,
    graded_eigh,
    graded_schur,
    orthonormal_basis,
    schur_eigenvalues,
    snap_diagonal,
)
from msdash.models.matrices import Matrices
from msdash.models.noise import MatrixNoise
from msdash.models.orthonormal import NonNormalEquation, SelfAdjointEquation
from msdash.moments.solvers.kronecker_sum import kronecker_sum_solver
from msdash.moments.solvers.non_normal import NonNormalSolver, non_normal_solver
from msdash.moments.solvers.self_adjoint import SelfAdjointSolver, self_adjoint_solver_at
from msdash.schemes.parameter_value import ParameterValue
from msdash.verify.dense import Enclosure

#: Small blocks are solved together, up to this many unknowns at a time.
_GROUP = 6
#: A certificate whose diagonal entries differ by more than this ratio rebalances its block.
_UNEVEN = 3e-3


@dataclass(frozen=True, eq=False)
class IrreducibleBlock:
    """One irreducible block or a few small ones, balanced by the scaling 2^exponents."""

    matrices: Matrices
    exponents: Array
    #: The sizes of the blocks that it holds side by side.
    sizes: tuple[int, ...]

    @cached_property
    def _schur(self) -> tuple[Array, Array, Array, Array]:
        """The drift's Schur form, the two factors that give it, and the Schur vectors."""
        whole = np.round(self.exponents).astype(int)
        shifts = whole - whole[:, None]
        fractions = np.exp2(self.exponents - whole)
        found = []
        for end, size in zip(np.cumsum(self.sizes), self.sizes, strict=True):
            span = slice(end - size, end)
            block = self.matrices.without_noise().mapped(lambda m, span=span: m[span, span])
            basis = orthonormal_basis(block.mass, block.drift)
            order = basis_order(block.mass, block.drift)
            shift = shifts[span, span]
            factor = fractions[span][order]
            left = np.ldexp(basis.T, shift[order]) / factor[:, None]
            right = np.ldexp(basis, shift[:, order]) * factor
            drift = np.ldexp(block.drift, shift)
            form, vectors = graded_schur(left @ drift @ right)
            left, right = vectors.T @ left, right @ vectors
            if pair := eigenvectors_of(form):
                eigenvectors, inverse = pair
                left, right = inverse @ left, right @ eigenvectors
                vectors = vectors @ eigenvectors
                form = np.diag(np.diagonal(form))
            snap_diagonal(form, left, drift, right)
            found.append((form, left, right, vectors[np.argsort(order)]))
        form, left, right, vectors = (linalg.block_diag(*each) for each in zip(*found, strict=True))
        return form, left, right, vectors

    @cached_property
    def enclosure(self) -> Enclosure:
        _, left, right, _ = self._schur
        return Enclosure(self.matrices, np.round(self.exponents).astype(int), left, right)

    @cached_property
    def rates(self) -> Array:
        return -schur_eigenvalues(self._schur[0])

    @cached_property
    def equation(self) -> NonNormalEquation:
        form, left, right, _ = self._schur
        whole = self.enclosure.exponents
        given = self.matrices
        scaled = given.mapped(lambda matrix: np.ldexp(matrix, whole - whole[:, None]))
        noise = MatrixNoise(list(scaled.terms), left, right)
        if given.reaction is None:
            return NonNormalEquation(form, left @ scaled.explicit_drift @ right, noise)
        explicit_drift = given.reaction * np.eye(given.size)
        return NonNormalEquation(
            form, explicit_drift, noise, None, self.rates, given.uniform_variance
        )

    def solver(self, point: ParameterValue) -> NonNormalSolver | SelfAdjointSolver:
        if not point.is_classical:
            return kronecker_sum_solver(self.enclosure.expand(point), point.is_continuous)
        return non_normal_solver(self.equation, point)

    def rescaled(self, certificate: Array) -> "IrreducibleBlock | None":
        """Rebalanced to give the certificate an even diagonal, or None if it has one already.

        A non-normal S is well conditioned only in a norm like the one that a certificate defines.
        """
        vectors = self._schur[3]
        sizes = abs(
            np.einsum("ij,ij->i", vectors @ certificate[: len(vectors), : len(vectors)], vectors)
        )
        blocks = np.split(sizes, np.cumsum(self.sizes)[:-1])
        shares = np.concatenate([block / block.max() for block in blocks])
        if not np.isfinite(shares).all() or shares.min() > _UNEVEN:
            return None
        return replace(self, exponents=self.exponents + np.log2(np.maximum(shares, 1e-15)) / 2)


@dataclass(frozen=True, eq=False)
class SelfAdjointBlock(IrreducibleBlock):
    """A whole self-adjoint system, in its eigenbasis."""

    self_adjoint: SelfAdjointEquation
    basis: Array

    @cached_property
    def enclosure(self) -> Enclosure:
        return Enclosure(self.matrices, self.exponents.astype(int), self.basis.T, self.basis)

    @cached_property
    def rates(self) -> Array:
        return self.self_adjoint.rates

    def solver(self, point: ParameterValue) -> NonNormalSolver | SelfAdjointSolver:
        if point.is_classical:
            return self_adjoint_solver_at(self.self_adjoint, point)
        return super().solver(point)

    def rescaled(self, certificate: Array) -> None:
        return None


def eigenbasis(matrices: Matrices) -> tuple[Array, Array]:
    """The rising eigenvalues of (−A, M) for a symmetric A, and M-orthonormal eigenvectors."""
    basis = orthonormal_basis(matrices.mass, matrices.drift)
    basis = basis @ graded_eigh(-basis.T @ matrices.drift @ basis)[1]
    form = np.diag(-np.einsum("ik,ik->k", basis, matrices.drift @ basis))
    snap_diagonal(form, basis.T, matrices.drift, basis)
    order = np.argsort(np.diagonal(form), kind="stable")
    return np.diagonal(form)[order], basis[:, order]


def strong_components(matrices: Matrices) -> list[Array]:
    """The sets of unknowns that all act on one another."""
    pattern = csr_array(sum(matrix != 0 for matrix in matrices.every))
    count, labels = csgraph.connected_components(pattern, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def irreducible_blocks(matrices: Matrices, group: int = _GROUP) -> list[IrreducibleBlock]:
    """The diagonal blocks, with small ones side by side up to `group` unknowns."""
    groups: list[list[Matrices]] = []
    for rows in sorted(strong_components(matrices), key=len):
        block = matrices.mapped(lambda matrix, rows=rows: matrix[np.ix_(rows, rows)])
        if not groups or sum(other.size for other in groups[-1]) + block.size > group:
            groups.append([])
        groups[-1].append(block)
    return [_joined(group) for group in groups]


def _joined(blocks: list[Matrices]) -> IrreducibleBlock:
    columns = zip(*(block.every for block in blocks), strict=True)
    mass, drift, explicit_drift, *terms = (linalg.block_diag(*each) for each in columns)
    matrices = Matrices(mass, drift, explicit_drift, tuple(term for term in terms if term.any()))
    exponents = [
        balancing(block.mass, [block.drift, block.explicit_drift], block.terms)
        if block.size > 1
        else [0.0]
        for block in blocks
    ]
    return IrreducibleBlock(
        matrices, np.concatenate(exponents), tuple(block.size for block in blocks)
    )


def is_singular(matrices: Matrices, reaction: float) -> bool:
    """Whether rounding the entries could make A + F singular, so that something is conserved."""
    pieces = [matrices.drift, matrices.explicit_drift, reaction * matrices.mass]
    total, size = sum(pieces), sum(map(abs, pieces))
    for rows in strong_components(replace(matrices, terms=())):
        block, bound = (np.asarray(matrix)[np.ix_(rows, rows)] for matrix in (total, size))
        for _ in range(12):  # Ruiz's equilibration.
            extents = np.outer(bound.max(axis=1), bound.max(axis=0))
            weights = np.where(extents > 0, extents, 1) ** -0.5
            block, bound = block * weights, bound * weights
        left, values, right = np.linalg.svd(block)
        for k in np.flatnonzero(values <= 1e-12):
            u, v = left[:, k], right[k]
            if abs(u @ block @ v) <= 4 * EPSILON * (abs(u) @ bound @ abs(v)):
                return True
    return False
