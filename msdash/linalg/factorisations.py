"""Sparse factorisations, and the two ends of a symmetric pencil's spectrum."""

import logging
import threading
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from msdash.core.arrays import EPSILON, Array
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError

progress = logging.getLogger("msdash.progress").info


def factorised(matrix: Any, is_symmetric: bool = False) -> Any:
    """Raises RuntimeError if it is singular. A large one runs aside, so that Ctrl-C is heard."""
    check_budget()
    options: dict[str, Any] = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    options["diag_pivot_thresh"] = 0.0 if is_symmetric else 0.1
    if matrix.shape[0] < 50_000:
        return splu(sparse.csc_array(matrix), **options)
    progress("factorising")
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(splu(sparse.csc_array(matrix), **options))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, name=__name__, daemon=True).start()
    return outcome.result()


def is_factorising() -> bool:
    """SuperLU cannot be interrupted, and Python cannot shut down cleanly beside it."""
    return any(thread.name == __name__ for thread in threading.enumerate())


@dataclass(frozen=True, eq=False)
class Definite:
    """A symmetric matrix whose pivots have shown it to be positive definite."""

    matrix: Any
    lu: Any
    #: A random vector whose covariance is the matrix.
    draw: Array

    def solve(self, right: Array) -> Array:
        check_budget()
        return self.lu.solve(right)


def definite(matrix: Any) -> Definite | None:
    if not (matrix.diagonal() > 0).all():
        return None
    try:
        lu = factorised(matrix, is_symmetric=True)
    except RuntimeError:
        return None
    upper = lu.U
    pivots = upper.diagonal()
    if (lu.perm_r != lu.perm_c).any() or not (pivots[lu.perm_c] > 1e-13 * matrix.diagonal()).all():
        return None
    normals = np.random.default_rng(0).standard_normal(len(pivots))
    return Definite(matrix, lu, (upper.T @ (normals / np.sqrt(pivots)))[lu.perm_c])


def is_singular(pieces: list[Any]) -> bool:
    """Whether rounding their entries could make the sum of these matrices singular."""
    total, size = sum(pieces[1:], pieces[0]), sum(map(abs, pieces[1:]), abs(pieces[0]))
    weights = size.sum(axis=1)
    try:
        lu = factorised(total + sparse.diags_array(EPSILON * weights))
    except RuntimeError:
        return True
    left = np.random.default_rng(0).standard_normal(len(weights))
    for _ in range(3):
        right = lu.solve(weights * left / abs(left).max())
        left = lu.solve(weights * right / abs(right).max(), "T")
    return bool(abs(left @ (total @ right)) <= 4 * EPSILON * (abs(left) @ (size @ abs(right))))


def orthonormal(block: Array, weight: Any, least: float = 1e-13) -> Array:
    """In the inner product of `weight`, without the directions that are lost in rounding."""
    for floor in (least, 1e-8):
        gram = block.T @ (weight @ block)
        sizes = np.sqrt(np.where(np.diagonal(gram) > 0, np.diagonal(gram), np.inf))
        values, vectors = np.linalg.eigh(gram / np.outer(sizes, sizes))
        kept = values > floor
        block = block @ (vectors[:, kept] / np.sqrt(values[kept]) / sizes[:, None])
    return block


@dataclass(frozen=True, eq=False)
class Edge:
    """The lowest eigenvectors of (matrix, mass), and matrix + shift·mass, which is definite."""

    vectors: Array
    shift: float
    shifted: Definite


def lowest_edge(matrix: Any, mass: Any, starts: int = 1) -> Edge:
    """The shift is moved towards the edge until inverse iteration converges quickly.

    Each start finds one vector of a multiple eigenvalue, as a mesh with symmetries has them.
    """
    quotients = matrix.diagonal() / mass.diagonal()
    floor = 1e-9 * float(np.median(abs(quotients))) or 1.0
    shift, stride = (
        (0.0, floor) if quotients.min() >= 0 else (-2 * quotients.min(), -quotients.min())
    )
    while (shifted := definite(matrix + shift * mass if shift else matrix)) is None:
        shift, stride = shift + stride, stride * (30 if quotients.min() >= 0 else 2)
        if not shift < 1e100:
            raise ConvergenceError("No shift makes the drift definite.")
    start, *others = np.random.default_rng(0).standard_normal((starts, matrix.shape[0]))
    for _ in range(12):
        values, vectors = _inverse_lanczos(shifted, mass, start)
        # Distances of the Ritz values above the shift. They should not crowd.
        if len(values) < 2 or values[-1] > 1.5 * values[0] or values[0] < 1e-10 * abs(shift):
            break
        gap = max((values[-1] - values[0]) / 4, values[0] / 300)
        while (
            gap < 0.9 * values[0]
            and (closer := definite(matrix + (shift - values[0] + gap) * mass)) is None
        ):
            gap *= 4
        if gap >= 0.9 * values[0]:
            break
        assert closer is not None
        shift, shifted, start = (
            shift - values[0] + gap,
            closer,
            vectors.sum(axis=1) + 1e-3 * orthonormal(start[:, None], mass)[:, 0],
        )
    further = [_inverse_lanczos(shifted, mass, other)[1][:, :2] for other in others]
    return Edge(np.hstack([vectors, *further]), shift, shifted)


def _inverse_lanczos(shifted: Definite, mass: Any, start: Array) -> tuple[Array, Array]:
    steps = min(16, len(start))
    basis, projected = np.zeros((steps + 1, len(start))), np.zeros((steps, steps))
    start = shifted.solve(mass @ start)
    basis[0] = start / np.sqrt(start @ (mass @ start))
    for used in range(1, steps + 1):
        image = shifted.solve(mass @ basis[used - 1])
        for _ in range(2):
            overlaps = basis[:used] @ (mass @ image)
            image -= overlaps @ basis[:used]
            projected[:used, used - 1] += overlaps
        if not (size := np.sqrt(image @ (mass @ image))) > 1e-13 * abs(projected).max():
            break
        basis[used] = image / size
    values, weights = linalg.eigh(projected[:used, :used], lower=False)
    best = np.flatnonzero(values > 0)[::-1][:4]
    return 1 / values[best], basis[:used].T @ weights[:, best]
