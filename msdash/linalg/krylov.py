"""The rightmost eigenvalue of many operators at once, by Lanczos or Arnoldi iteration.

SciPy's ARPACK takes one operator at a time and always fills its basis. Here a region plot's
columns advance together, and most problems are done after five to ten products.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError

MAX_PRODUCTS = 4000
_BASIS_BYTES = 256 * 2**20


def rightmost(
    apply: Callable[[Array], Array],
    start: Array,
    tolerance: Callable[[Array], Array],
    symmetric: bool = True,
    most: int = MAX_PRODUCTS,
) -> tuple[Array, Array]:
    """Eigenvalues and unit eigenvectors for a stack of operators with a real, nonnegative one.

    `tolerance` maps the current estimates to the residual norms that are good enough.
    """
    count, length = len(start), start[0].size
    room = min(int(np.clip(_BASIS_BYTES // start.nbytes, 16, 48 if symmetric else 80)), length)
    basis = np.empty((room + 1, count, length)).swapaxes(0, 1)
    basis[:, 0] = _normalised(start.reshape(count, length))[0]
    projected = np.zeros((count, room + 1, room + 1))
    used = 0
    for _ in range(min(most, MAX_PRODUCTS)):
        check_budget()
        image = apply(basis[:, used].reshape(start.shape)).reshape(count, 1, length)
        used += 1
        known = basis[:, :used]
        for _ in range(2):  # A second pass keeps the basis orthogonal to rounding.
            overlaps = image @ known.mT
            image = image - overlaps @ known
            projected[:, :used, used - 1] += overlaps[:, 0]
        rounding = 1e-15 * abs(projected[:, :used, used - 1]).max(axis=1)
        basis[:, used], remainder = _normalised(image[:, 0], rounding)
        if not np.isfinite(remainder).all():
            break
        projected[:, used, used - 1] = remainder
        if used > 12 and used % 4 and used < room and length < 20_000:
            continue
        values, weights = _ritz_pairs(projected[:, :used, :used], symmetric)
        top = values[:, -1].real
        residual = remainder * abs(weights[:, -1, -1]) + abs(values[:, -1].imag)
        if used == length or np.all(residual <= tolerance(top)):
            return top, (weights[:, None, :, -1].real @ known).reshape(start.shape)
        if used == room:
            used = _restart(basis, projected, values, weights, symmetric)
    raise ConvergenceError(
        "The eigenvalue iteration did not converge, so there is no verdict. The largest "
        "eigenvalues of S are too crowded at this setting; try a smaller size."
    )


def _normalised(vectors: Array, negligible: Array | float = 0.0) -> tuple[Array, Array]:
    norms = np.sqrt(np.vecdot(vectors, vectors))
    norms = np.where(norms <= negligible, 0.0, norms)
    return vectors / np.where(norms > 0, norms, np.inf)[:, None], norms


def _ritz_pairs(projected: Array, symmetric: bool) -> tuple[Array, Array]:
    if symmetric:
        return np.linalg.eigh(projected, UPLO="U")
    values, weights = np.linalg.eig(projected)
    order = np.argsort(values.real, axis=1)
    return np.take_along_axis(values, order, 1), np.take_along_axis(weights, order[:, None], 2)


def _restart(basis: Array, projected: Array, values: Array, weights: Array, symmetric: bool) -> int:
    """Shrink a full basis to its best Ritz vectors, and return how many of them are complete."""
    room = values.shape[1]
    if not symmetric:
        # The span of the best vectors and their conjugates, for the one operator in the stack.
        best = weights[0, :, -room // 4 :]
        span = linalg.orth(np.hstack([best.real, best.imag]), 1e-10)
        kept, small = span.shape[1], projected[0, : room + 1, :room] @ span
        basis[0, :kept], basis[0, kept] = span.T @ basis[0, :room], basis[0, room]
        projected[:] = 0
        projected[0, :kept, :kept], projected[0, kept, :kept] = span.T @ small[:-1], small[-1]
        return kept
    projected[:] = 0
    kept = room // 3
    basis[:, :kept] = weights[:, :, -kept:].mT @ basis[:, :room]
    basis[:, kept] = basis[:, room]
    projected[:, range(kept), range(kept)] = values[:, -kept:]
    return kept
