"""Sparse factorisations: LU for any matrix, and Cholesky's as a proof that a matrix is definite.

SciPy's SuperLU does both. Where cvxopt is installed, large definite matrices go to its CHOLMOD, a
supernodal Cholesky factorisation, unless the environment sets MSDASH_CHOLESKY=scipy.
"""

import logging
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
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

progress = logging.getLogger("msdash.progress").info

#: Below this size, importing CHOLMOD costs more than it saves.
SMALLEST_FOR_CHOLMOD = 20_000
#: A pivot below this share of its diagonal entry could be rounding alone.
_LEAST_PIVOT = 1e-13


class SingularMatrixError(ConvergenceError):
    """A factorisation met a pivot that is exactly zero."""


def symmetric_part(matrix: Any) -> Any:
    return (matrix + matrix.T) / 2


def is_diagonal(matrix: Any) -> bool:
    return bool(matrix.count_nonzero() == np.count_nonzero(matrix.diagonal()))


def _interruptible(work: Callable[[], Any], size: int) -> Any:
    """A large factorisation runs in a thread of its own, so that Ctrl-C is heard."""
    check_budget()
    if size < 50_000:
        return work()
    progress("factorising")
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:  # It is raised again in the caller's thread.
            outcome.set_exception(error)

    threading.Thread(target=run, name=__name__, daemon=True).start()
    return outcome.result()


def is_factorising() -> bool:
    """SuperLU cannot be interrupted, and Python cannot shut down cleanly beside it."""
    return any(thread.name == __name__ for thread in threading.enumerate())


def factorised(matrix: Any, is_symmetric: bool = False) -> Any:
    """SciPy's LU factorisation. Raises SingularMatrixError."""
    matrix = sparse.csc_array(matrix)
    # An ordering for pivots on the diagonal fills in badly once pivots must be sought elsewhere.
    has_pivots = is_symmetric or (abs(matrix.diagonal()) >= 0.1 * _column_maxima(matrix)).all()
    options: dict[str, Any] = {}
    if has_pivots:
        options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        options["diag_pivot_thresh"] = 0.0 if is_symmetric else 1e-3
    try:
        return _interruptible(lambda: splu(matrix, **options), matrix.shape[0])
    except RuntimeError as error:
        raise SingularMatrixError(f"A linear system could not be solved: {error}.") from None


def _column_maxima(matrix: Any) -> Array:
    return abs(matrix).max(axis=0).toarray().ravel()


@dataclass(frozen=True, eq=False)
class Definite:
    """A symmetric matrix whose pivots have shown it to be positive definite."""

    matrix: Any
    _solve: Callable[[Array], Array]
    #: A normal random vector whose covariance is the inverse of the matrix.
    draw: Callable[[], Array]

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

    def postponed(self) -> "Definite":
        """Without the memory of the factors, which are computed again when they are needed."""
        again = cache(partial(definite, self.matrix))
        return Definite(self.matrix, lambda x: again().solve(x), lambda: again().draw())  # type: ignore[union-attr]

    def scaled(self, factor: float, product: Any = None) -> "Definite":
        """Of this matrix times a positive factor. That `product` may be at hand."""
        product = factor * self.matrix if product is None else product
        return Definite(
            product, lambda x: self._solve(x) / factor, lambda: self.draw() / factor**0.5
        )


def definite(matrix: Any) -> Definite | None:
    """None unless the symmetric matrix is positive definite."""
    diagonal = matrix.diagonal()
    if not (diagonal > 0).all():
        return None
    normals = np.random.default_rng(0).standard_normal(len(diagonal))
    if is_diagonal(matrix):
        return Definite(matrix, lambda x: (x.T / diagonal).T, lambda: normals / np.sqrt(diagonal))
    is_wanted = len(diagonal) >= SMALLEST_FOR_CHOLMOD and os.getenv("MSDASH_CHOLESKY") != "scipy"
    return (_by_cholmod if is_wanted and find_spec("cvxopt") else _by_superlu)(matrix, normals)


def _by_superlu(matrix: Any, normals: Array) -> Definite | None:
    try:
        lu = factorised(matrix, is_symmetric=True)
    except SingularMatrixError:
        return None
    pivots = lu.U.diagonal()
    is_positive = (pivots[lu.perm_c] > _LEAST_PIVOT * matrix.diagonal()).all()
    if (lu.perm_r != lu.perm_c).any() or not is_positive:
        return None
    sample = (lu.U.T @ (normals / np.sqrt(pivots)))[lu.perm_c]
    # SciPy keeps the copies of both factors that it made for `U`, which doubles the memory.
    for copy in (lu.L, lu.U):
        copy.data, copy.indices = copy.data[:0].copy(), copy.indices[:0].copy()
        copy.indptr = np.zeros_like(copy.indptr)
    return Definite(matrix, lu.solve, lambda: lu.solve(sample))


def _by_cholmod(matrix: Any, normals: Array) -> Definite | None:
    import cvxopt
    from cvxopt import cholmod

    lower = sparse.tril(matrix, format="csc").tocoo()
    places = (cvxopt.matrix(index.astype(np.int64)) for index in (lower.row, lower.col))
    converted = cvxopt.spmatrix(cvxopt.matrix(lower.data), *places, lower.shape)
    factor = cholmod.symbolic(converted)
    try:
        _interruptible(lambda: cholmod.numeric(converted, factor), len(normals))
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
    return Definite(matrix, solve, lambda: solve(solve(normals, 5), 8))


def null_vectors(pieces: list[Any]) -> tuple[Array, Array]:
    """The right and the left vector that the sum of these matrices most nearly annihilates."""
    total, weights = sum(pieces[1:], pieces[0]), sum(abs(piece).sum(axis=1) for piece in pieces)
    lu = factorised(total + sparse.diags_array(EPSILON * weights))
    left = np.random.default_rng(0).standard_normal(total.shape[0])
    for _ in range(3):
        right = lu.solve(weights * left / abs(left).max())
        left = lu.solve(weights * right / abs(right).max(), "T")
    return right, left


def is_singular(pieces: list[Any]) -> bool:
    """Whether rounding their entries could make the sum of these matrices singular."""
    try:
        right, left = null_vectors(pieces)
    except SingularMatrixError:
        return True
    total, size = sum(pieces[1:], pieces[0]), sum(map(abs, pieces[1:]), abs(pieces[0]))
    return bool(abs(left @ (total @ right)) <= 4 * EPSILON * (abs(left) @ (size @ abs(right))))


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
