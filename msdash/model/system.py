"""A user's own system M dX = (A + F) X dt + Σ G_k X dL_k."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError

MAX_SIZE = 1024
MAX_NOISE_TERMS = 256
MAX_ENTRIES = 2**25  # Of all matrices together, counted as dense.
MAX_MAGNITUDE = 1e30


class System:
    """The matrices of M dX = (A + F) X dt + Σ G_k X dL_k, with ‖X‖² = XᵀMX.

    Each is array-like or a SciPy sparse matrix, and `G` is a sequence of them. `M` defaults to
    the identity, `F` to zero, and `x0` to a vector of equal entries with norm 1.

    >>> System(A=[[-3.0]], G=[[[1.5]]])
    System(1 unknowns, 1 noise terms)
    """

    def __init__(self, A: Any, G: Any = (), F: Any = None, M: Any = None, x0: Any = None) -> None:
        self.A = _square("A", A)
        self.size = len(self.A)
        terms = _noise_terms(G)
        check_extent(self.size, len(terms))
        self.G = tuple(_square(f"G{k}", term, self.size) for k, term in enumerate(terms, 1))
        self.F = None if F is None else _square("F", F, self.size)
        self.M = None if M is None else _mass(_square("M", M, self.size))
        self.x0 = None if x0 is None else _start(x0, self.size)

    def __repr__(self) -> str:
        return f"System({self.size} unknowns, {len(self.G)} noise terms)"


def check_extent(size: int, terms: int) -> None:
    if terms > MAX_NOISE_TERMS:
        raise InputError(f"G has {terms} noise terms; the limit is {MAX_NOISE_TERMS}.", "G")
    if (terms + 3) * size**2 > MAX_ENTRIES:
        most = MAX_ENTRIES // size**2 - 3
        raise InputError(f"G has {terms} noise terms; the limit at size {size} is {most}.", "G")


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    """Refuse an oversized array from its shape alone, before anything is allocated."""
    too_long = any(not 0 <= length <= MAX_SIZE for length in shape)
    if too_long or len(shape) > 3 or math.prod(shape) > MAX_ENTRIES:
        raise InputError(
            f"{name} has shape {_shape(shape)}; the limit is {MAX_SIZE} unknowns and "
            f"{MAX_ENTRIES} entries in all.",
            name,
        )


def is_symmetric(matrix: Array) -> bool:
    """Symmetric but for the rounding of assembly, judged against the diagonal entry by entry."""
    scale = np.sqrt(abs(np.diagonal(matrix)))
    allowed = 1e-14 * (abs(matrix) + abs(matrix.T) + np.outer(scale, scale))
    return bool(np.all(abs(matrix - matrix.T) <= allowed))


def _shape(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape[:6])) or "1"


def _noise_terms(given: Any) -> list[Any]:
    if given is None:
        return []
    if isinstance(given, np.ndarray) and given.ndim == 3:
        check_shape("G", given.shape)
        return list(given)
    if isinstance(given, list | tuple):
        first = given[0] if given else None
        is_row = isinstance(first, list | tuple) and first and np.isscalar(first[0])
        return [given] if is_row else list(given)
    return [given]


def real_array(name: str, given: Any) -> Array:
    if hasattr(given, "shape"):
        check_shape(name, tuple(given.shape))
    elif isinstance(given, list | tuple):
        check_shape(name, (len(given),))
    try:
        array = given.toarray() if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths.", name) from None
    check_shape(name, array.shape)
    if array.dtype.kind == "c" and array.imag.any():
        raise InputError(
            f"{name} has complex entries. Write the system for the real and imaginary parts, "
            "with each matrix as [[Re, −Im], [Im, Re]].",
            name,
        )
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} has entries that are not numbers.", name)
    with np.errstate(all="ignore"):
        array = np.array(array.real, dtype=float, order="C")
    bad = np.argwhere(~(abs(np.atleast_1d(array)) <= MAX_MAGNITUDE))
    if len(bad):
        value, place = np.atleast_1d(array)[tuple(bad[0])], ", ".join(map(str, bad[0] + 1))
        raise InputError(
            f"{name} has the entry {str(value).replace('nan', 'NaN')} at ({place}). Entries must "
            f"be finite, up to {MAX_MAGNITUDE:g} in size.",
            name,
        )
    array.setflags(write=False)
    return array


def _square(name: str, given: Any, size: int | None = None) -> Array:
    matrix = real_array(name, given)
    if matrix.size == 1:
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} has shape {_shape(matrix.shape)}; it must be square.", name)
    if size is not None and len(matrix) != size:
        raise InputError(f"{name} is {_shape(matrix.shape)}, but A is {size}×{size}.", name)
    return matrix


def _mass(matrix: Array) -> Array:
    if abs(matrix - matrix.T).max() > 1e-12 * abs(matrix).max():
        raise InputError("M is not symmetric; it must be symmetric positive definite.", "M")
    diagonal = np.diagonal(matrix)
    if diagonal.min() >= 1 / MAX_MAGNITUDE:
        # Scaled to a unit diagonal, so that a graded mesh is not taken for a singular matrix.
        scaled = matrix / np.sqrt(np.outer(diagonal, diagonal))
        if np.linalg.eigvalsh(scaled)[0] > 1e-13:
            return matrix
    raise InputError("M is not positive definite, so XᵀMX is no norm.", "M")


def _start(given: Any, size: int) -> Array:
    vector = real_array("x0", given)
    if vector.size != size or max(vector.shape, default=1) != size:
        raise InputError(f"x0 has shape {_shape(vector.shape)}; it needs {size} entries.", "x0")
    if abs(vector).max() < 1 / MAX_MAGNITUDE:
        raise InputError("x0 is zero, so every curve would be. Give another start.", "x0")
    return vector.ravel()
