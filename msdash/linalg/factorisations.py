"""Sparse factorisations: LU for any matrix, and Cholesky's as a proof that a matrix is definite.

SciPy's SuperLU does both. Where cvxopt is installed, large definite matrices go to its CHOLMOD, a
supernodal Cholesky factorisation, unless the environment sets MSDASH_CHOLESKY=scipy.
"""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from msdash.core.arrays import EPSILON, Array
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError
from msdash.linalg.series import inverse_and_root
from msdash.linalg.threads import Resident

progress = logging.getLogger("msdash.progress").info

#: Below this size, importing CHOLMOD costs more than it saves.
SMALLEST_FOR_CHOLMOD = 20_000
SMALLEST_FOR_SERIES = 20_000
#: A pivot below this share of its diagonal entry could be rounding alone.
_LEAST_PIVOT = 1e-13
#: The columns that SuperLU takes at a time. Its default of 20 is slower on meshes.
_PANEL = 8
#: About so many solves by a series cost as much as a factorisation.
_SOLVES_BY_SERIES = 24


class SingularMatrixError(ConvergenceError):
    """A factorisation met a pivot that is exactly zero."""


def symmetric_part(matrix: Any) -> Any:
    return (matrix + matrix.T) / 2


def is_diagonal(matrix: Any) -> bool:
    return bool(matrix.count_nonzero() == np.count_nonzero(matrix.diagonal()))


class LU(Resident):
    """SciPy's LU factorisation, which may be dropped in any thread."""

    def solve(self, right: Array, trans: str = "N") -> Array:
        return self.factors.solve(right, trans)


def _announce(matrix: Any) -> None:
    if matrix.shape[0] >= 50_000:
        progress("factorising")


def factorised(matrix: Any, is_symmetric: bool = False) -> LU:
    """Raises SingularMatrixError."""
    matrix = sparse.csc_array(matrix)
    # An ordering for pivots on the diagonal fills in badly once pivots must be sought elsewhere.
    has_pivots = is_symmetric or (abs(matrix.diagonal()) >= 0.1 * _column_maxima(matrix)).all()
    options: dict[str, Any] = {"panel_size": _PANEL}
    if has_pivots:
        options |= {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        options["diag_pivot_thresh"] = 0.0 if is_symmetric else 1e-3
    _announce(matrix)
    try:
        return LU(lambda: splu(matrix, **options))
    except RuntimeError as error:
        raise SingularMatrixError(f"A linear system could not be solved: {error}.") from None


def _column_maxima(matrix: Any) -> Array:
    return abs(matrix).max(axis=0).toarray().ravel()


@dataclass(frozen=True, eq=False)
class Definite:
    """A symmetric matrix that has been shown to be positive definite."""

    matrix: Any
    _solve: Callable[[Array], Array]
    #: One of two independent normal vectors, 0 or 1, whose covariance is the matrix's inverse.
    draw: Callable[[int], Array]

    def solve(self, right: Array, trans: str = "N") -> Array:
        """`trans` has no effect. It lets this stand in for an LU factorisation."""
        check_budget()
        if np.iscomplexobj(right):
            return self._solve(right.real) + 1j * self._solve(right.imag)
        return self._solve(right)

    def multiple(self, matrix: Any) -> "Definite | None":
        """The factorisation of a matrix that is a positive multiple of this one, to rounding."""
        factors = matrix.diagonal() / self.matrix.diagonal()
        if not 0 <= np.ptp(factors) < 8 * EPSILON * (factor := float(factors[0])):
            return None
        if (abs(matrix - factor * self.matrix) - 8 * EPSILON * abs(matrix)).max() > 0:
            return None
        return self.scaled(factor, matrix)

    def blocks(self, weights: Array) -> "Definite":
        """The matrix whose inverse has the 2×2 blocks weights[i, j] times this one's inverse."""
        size = self.matrix.shape[0]

        def solve(right: Array) -> Array:
            side_by_side = right.reshape(2, size, -1).swapaxes(0, 1).reshape(size, -1)
            solved = self.solve(side_by_side).reshape(size, 2, -1)
            return np.tensordot(weights, solved, (1, 1)).reshape(right.shape)

        def draw(_: int) -> Array:
            return (np.linalg.cholesky(weights) @ [self.draw(0), self.draw(1)]).ravel()

        return Definite(sparse.kron(np.linalg.inv(weights), self.matrix, "csr"), solve, draw)

    def scaled(self, factor: float, product: Any = None) -> "Definite":
        """Of this matrix times a positive factor. That `product` may be at hand."""
        product = factor * self.matrix if product is None else product
        return Definite(
            product, lambda x: self._solve(x) / factor, lambda k: self.draw(k) / factor**0.5
        )


def _normals(size: int) -> Array:
    return np.random.default_rng(0).standard_normal((2, size))


def definite(matrix: Any) -> Definite | None:
    """None unless the symmetric matrix is positive definite."""
    diagonal = matrix.diagonal()
    if not (diagonal > 0).all():
        return None
    normals = _normals(len(diagonal))
    if is_diagonal(matrix):
        return Definite(
            matrix, lambda x: (x.T / diagonal).T, lambda k: normals[k] / np.sqrt(diagonal)
        )
    is_wanted = len(diagonal) >= SMALLEST_FOR_CHOLMOD and os.getenv("MSDASH_CHOLESKY") != "scipy"
    return (_by_cholmod if is_wanted and find_spec("cvxopt") else _by_superlu)(matrix, normals)


def definite_mass(matrix: Any) -> Definite | None:
    """The same for a matrix that is likely to be well conditioned, and may need few solves.

    A large one is solved with by a series, and is factorised only once that has cost as much.
    """
    size = matrix.shape[0]
    if size < SMALLEST_FOR_SERIES or is_diagonal(matrix) or not (matrix.diagonal() > 0).all():
        return definite(matrix)
    if (found := inverse_and_root(matrix)) is None:
        return definite(matrix)
    (inverse, root), factorisation, solves = found, cache(partial(definite, matrix)), 0

    def solve(right: Array) -> Array:
        nonlocal solves
        solves += right.size // size
        factors = solves > _SOLVES_BY_SERIES and factorisation()
        return factors.solve(right) if factors else inverse(right)

    return Definite(matrix, solve, lambda k: root(_normals(size)[k]))


def _by_superlu(matrix: Any, normals: Array) -> Definite | None:
    try:
        lu = factorised(matrix, is_symmetric=True)
    except SingularMatrixError:
        return None
    upper, rows, columns = lu.factors.U, lu.factors.perm_r.copy(), lu.factors.perm_c.copy()
    pivots = upper.diagonal()
    if (rows != columns).any() or not (pivots[columns] > _LEAST_PIVOT * matrix.diagonal()).all():
        return None
    samples = (upper.T @ (normals / np.sqrt(pivots)).T)[columns].T
    # SciPy keeps the copies of both factors that it made for `U`, which doubles the memory.
    for copy in (lu.factors.L, upper):
        copy.data, copy.indices = copy.data[:0].copy(), copy.indices[:0].copy()
        copy.indptr = np.zeros_like(copy.indptr)
    return Definite(matrix, lu.solve, lambda k: lu.solve(samples[k]))


def _by_cholmod(matrix: Any, normals: Array) -> Definite | None:
    import cvxopt
    from cvxopt import cholmod

    lower = sparse.tril(matrix, format="csc").tocoo()
    places = (cvxopt.matrix(index.astype(np.int64)) for index in (lower.row, lower.col))
    converted = cvxopt.spmatrix(cvxopt.matrix(lower.data), *places, lower.shape)
    factor = cholmod.symbolic(converted)
    _announce(matrix)
    try:
        Resident(lambda: cholmod.numeric(converted, factor))
    except ArithmeticError:  # A pivot was not positive.
        return None

    def solve(right: Array, system: int = 0) -> Array:
        """With PAPᵀ = LLᵀ, cvxopt numbers the systems A, Lᵀ, P and Pᵀ as 0, 5, 7 and 8."""
        columns = cvxopt.matrix(np.asarray(right, dtype=float))
        cholmod.solve(factor, columns, sys=system)
        return np.asarray(columns).reshape(right.shape)

    pivots = np.asarray(cholmod.diag(factor)).ravel() ** 2
    if not (pivots > _LEAST_PIVOT * solve(matrix.diagonal(), 7)).all():
        return None
    return Definite(matrix, solve, lambda k: solve(solve(normals[k], 5), 8))


def null_vectors(pieces: list[Any]) -> tuple[Array, Array]:
    """The right and the left vector that the sum of these matrices most nearly annihilates."""
    total, weights = sum(pieces[1:], pieces[0]), sum(abs(piece).sum(axis=1) for piece in pieces)
    try:
        lu = factorised(total + sparse.diags_array(EPSILON * weights))
    except SingularMatrixError:  # The nudge that should prevent this can also cause it.
        lu = factorised(total - sparse.diags_array(3 * EPSILON * weights))
    left = np.random.default_rng(0).standard_normal(total.shape[0])
    for _ in range(3):
        right = lu.solve(weights * left / abs(left).max())
        left = lu.solve(weights * right / abs(right).max(), "T")
    return right, left


def null_value(pieces: list[Any], mass: Any) -> float | None:
    """None unless rounding their entries could make the sum of these matrices singular.

    Otherwise roughly the size of its least eigenvalue, as the entries stand.
    """
    try:
        right, left = null_vectors(pieces)
    except SingularMatrixError:  # It has a row of zeros.
        return 0.0
    total, size = sum(pieces[1:], pieces[0]), sum(map(abs, pieces[1:]), abs(pieces[0]))
    right, left = right / abs(right).max(), left / abs(left).max()
    if (value := abs(left @ (total @ right))) <= 4 * EPSILON * (abs(left) @ (size @ abs(right))):
        return float(value / abs(left @ (mass @ left) * (right @ (mass @ right))) ** 0.5)
    return None


def annihilates(matrix: Any, vectors: Array) -> bool:
    """To within the accuracy of computed null vectors."""
    return bool(
        np.linalg.norm(matrix @ vectors) <= 1e-9 * np.linalg.norm(abs(matrix) @ abs(vectors))
    )


def orthonormal(block: Array, weight: Any, least: float = 1e-13) -> Array:
    """In the inner product of `weight`, without the directions that are lost in rounding."""
    for floor in (least, 1e-8):
        gram = block.T @ (weight @ block)
        sizes = np.sqrt(np.where(np.diagonal(gram) > 0, np.diagonal(gram), np.inf))
        values, vectors = np.linalg.eigh(gram / np.outer(sizes, sizes))
        kept = values > floor
        block = block @ (vectors[:, kept] / np.sqrt(values[kept]) / sizes[:, None])
    return block
