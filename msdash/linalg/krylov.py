"""The rightmost eigenvalue of many operators at once, by Lanczos or Arnoldi iteration.

Each operator is assumed to have a real, nonnegative rightmost eigenvalue. The basis is fully
reorthogonalised, and is restarted from its best Ritz vectors when it is full. SciPy's ARPACK takes
one operator at a time and always fills its basis. Here a whole stack of operators advances
together, and most problems are done after five to ten products.

Source: K. Wu and H. Simon, Thick-restart Lanczos method for large symmetric eigenvalue problems,
SIAM J. Matrix Anal. Appl. 22 (2000).
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import BreakdownError, ConvergenceError

MAX_PRODUCTS = 4000
_BASIS_BYTES = 256 * 2**20


def rightmost(
    apply: Callable[[Array], Array],
    start: Array,
    tolerance: Callable[[Array], Array],
    symmetric: bool = True,
    max_products: int = MAX_PRODUCTS,
) -> tuple[Array, Array]:
    """Eigenvalues and unit eigenvectors for a stack of operators with a real, nonnegative one.

    `tolerance` maps the current estimates to the residual norms that are good enough.
    """
    count, length = len(start), start[0].size
    capacity = min(int(np.clip(_BASIS_BYTES // start.nbytes, 16, 48 if symmetric else 80)), length)
    basis = np.empty((capacity + 1, count, length)).swapaxes(0, 1)
    basis[:, 0] = _normalised(start.reshape(count, length))[0]
    projected = np.zeros((count, capacity + 1, capacity + 1))
    used = 0
    for _ in range(min(max_products, MAX_PRODUCTS)):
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
            raise BreakdownError
        projected[:, used, used - 1] = remainder
        if used > 12 and used % 4 and used < capacity and length < 20_000:
            continue
        values, weights = _ritz_pairs(projected[:, :used, :used], symmetric)
        largest = values[:, -1].real
        residual = remainder * abs(weights[:, -1, -1]) + abs(values[:, -1].imag)
        if used == length or np.all(residual <= tolerance(largest)):
            return largest, (weights[:, None, :, -1].real @ known).reshape(start.shape)
        if used == capacity:
            used = _restart(basis, projected, values, weights, symmetric)
    raise ConvergenceError(
        "There is no verdict: too many modes grow or decay at almost the same rate for the "
        "eigenvalue iteration to tell them apart. Try fewer unknowns (a smaller n_h or a coarser "
        "mesh), or another dt."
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
    capacity = values.shape[1]
    if not symmetric:
        # The span of the best vectors and their conjugates, for the one operator in the stack.
        best = weights[0, :, -capacity // 4 :]
        if not np.isfinite(best).all():
            raise BreakdownError
        span = linalg.orth(np.hstack([best.real, best.imag]), 1e-10)
        kept = span.shape[1]
        small = projected[0, : capacity + 1, :capacity] @ span
        basis[0, :kept] = span.T @ basis[0, :capacity]
        basis[0, kept] = basis[0, capacity]
        projected[:] = 0
        projected[0, :kept, :kept] = span.T @ small[:-1]
        projected[0, kept, :kept] = small[-1]
        return kept
    projected[:] = 0
    kept = capacity // 3
    basis[:, :kept] = weights[:, :, -kept:].mT @ basis[:, :capacity]
    basis[:, kept] = basis[:, capacity]
    projected[:, range(kept), range(kept)] = values[:, -kept:]
    return kept
