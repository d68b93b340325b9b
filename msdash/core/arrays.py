"""Array types and the few operations on stacks of matrices that every layer needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
EPSILON = float(np.finfo(float).eps)


def outer(left: Array, right: Array) -> Array:
    """Outer products along the last axis."""
    return left[..., :, None] * right[..., None, :]


def sandwich(matrix: Array, moment: Array) -> Array:
    """(matrix ⊗ matrix) applied to a second moment, or to a stack of them."""
    return matrix @ moment @ matrix.mT


def inner(left: Array, right: Array) -> Array:
    """Frobenius inner products of two stacks of matrices."""
    return np.einsum("...ij,...ij->...", left, right)


def thinned(matrix: Array) -> Any:
    """Sparse, where that makes products with it faster."""
    is_sparse = len(matrix) > 64 and np.count_nonzero(matrix) < matrix.size / 20
    return sparse.csr_array(matrix) if is_sparse else matrix


def log(values: Array | float) -> Array:
    """The natural logarithm, quietly −∞ at zero."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def exp(values: Array | float) -> Array:
    """The exponential, quietly ∞ or 0 out of range."""
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(values)


def log_powers(log_rates: Array, powers: Array) -> Array:
    """powers ⊗ log_rates, with 0⁰ = 1."""
    return powers[:, None] * np.where(powers[:, None] > 0, log_rates, 0.0)


def keep_freed_memory() -> None:
    """Make glibc reuse temporary arrays, where it would unmap each and fault it in again.

    It raises its thresholds to the largest block freed so far, so one untouched block does it.
    That halves the time of a Nemytskii step, and is harmless with other allocators.
    """
    np.empty(30 * 2**20, dtype=np.uint8)


keep_freed_memory()


def thinned_out(values: Array, most: int = 520) -> Array:
    """Few enough rows to plot. An odd stride keeps a saw-tooth visible."""
    return values[:: -(-len(values) // most) | 1]
