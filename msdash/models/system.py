"""A user's own system M dX = (A + F) X dt + Σ G_k X dL_k with its constant terms, as given."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.boundary import boundary_rows
from msdash.models.limits import check_extent, check_shape, fits_dense, limited, limits, shape_text

#: A penalty of 1e30 must still fit after a code has scaled it.
MAX_MAGNITUDE = 1e40
_SMALLEST = 1e-30


class System:
    """The matrices of M dX = ((A + F) X + source) dt + Σ G_k X dL_k + additive·dV.

    Each is array-like or a SciPy sparse matrix, real or complex, and `G` is a sequence of them.
    `M` defaults to the identity, and a vector stands for a lumped mass. `F` defaults to zero, and
    `x0` to a vector of equal entries with norm 1, where ‖X‖² = XᴴMX. `source` is a vector.
    `additive` is n×m, or a vector for one column, and V holds m Wiener processes of its own.

    >>> System(A=[[-3.0]], G=[[[1.5]]])
    System(1 unknowns, 1 noise terms)
    """

    def __init__(
        self,
        A: Any,
        G: Any = (),
        F: Any = None,
        M: Any = None,
        x0: Any = None,
        source: Any = None,
        additive: Any = None,
    ) -> None:
        self.A, terms = _square("A", A), _noise_terms(G)
        self.size: int = self.A.shape[0]
        entries = _pointwise_entries(terms, self.size)
        check_extent(self.size, len(terms), entries)
        is_crowded = entries < math.inf and not fits_dense(self.size, len(terms))
        with limited(replace(limits(), dense=1) if is_crowded else limits()):
            if is_crowded:  # So many terms fit into memory only as sparse matrices.
                self.A = sparse.csr_array(self.A)
                F, M = (
                    sparse.csr_array(x) if np.ndim(x) == 2 and min(np.shape(x)) > 1 else x
                    for x in (F, M)
                )
            self.G = tuple(_noise_matrix(k, term, self.size) for k, term in enumerate(terms, 1))
            self.F = None if F is None else _square("F", F, self.size)
            self.M = None if M is None else _mass(M, self.A)
        #: Beyond the size of dense matrices, all are held as SciPy's CSR arrays.
        self.is_sparse = sparse.issparse(self.A)
        self.source = None if source is None else _vector("source", source, self.size)
        self.additive = None if additive is None else _columns(additive, self.size)
        self.x0 = None if x0 is None else _vector("x0", x0, self.size)
        is_driven = any(term is not None and term.any() for term in (self.source, self.additive))
        if self.x0 is not None and abs(self.x0).max() < _SMALLEST and not is_driven:
            raise InputError("x0 is zero, so every curve would be. Give another start.", "x0")
        #: For a system from files: the stored name of each matrix, and the "unused" names.
        self.stored_as: dict[str, Any] | None = None
        #: What the user should know about how the files were read.
        self.notes: list[str] = []

    def __repr__(self) -> str:
        return f"System({self.size} unknowns, {len(self.G)} noise terms)"


def is_symmetric(matrix: Any) -> bool:
    """Hermitian but for the rounding of assembly, judged against the diagonal entry by entry."""
    scale, mirror = np.sqrt(abs(matrix.diagonal())), matrix.T.conj()
    if sparse.issparse(matrix):
        gaps = (matrix - mirror).tocoo()
        return bool(
            np.all(
                abs(gaps.data)
                <= 1e-13
                * (scale[gaps.row] * scale[gaps.col] + abs(matrix).sum(axis=1)[gaps.row] / 10)
            )
        )
    allowed = 1e-14 * (abs(matrix) + abs(mirror) + np.outer(scale, scale))
    return bool(np.all(abs(matrix - mirror) <= allowed))


def _pointwise_entries(terms: list[Any], size: int) -> float:
    """Of all terms, if each is sparse with a few entries in a row at most. Otherwise infinite."""
    if terms and all(sparse.issparse(term) and term.nnz <= 9 * size for term in terms):
        return sum(term.nnz for term in terms)
    return math.inf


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


def numeric_array(name: str, given: Any) -> Any:
    """Read-only and finite, and real unless an entry has an imaginary part."""
    if sparse.issparse(given) and len(given.shape) == 2 and min(given.shape) > limits().dense:
        return _sparse_array(name, given)
    if hasattr(given, "shape"):
        check_shape(name, tuple(given.shape))
    elif isinstance(given, list | tuple):
        check_shape(name, (len(given),))
    try:
        array = given.toarray() if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths.", name) from None
    check_shape(name, array.shape)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} has entries that are not numbers.", name)
    with np.errstate(all="ignore"):
        is_complex = array.dtype.kind == "c" and array.imag.any()
        array = np.array(array if is_complex else array.real, complex if is_complex else float)
    bad = np.argwhere(~(abs(np.atleast_1d(array)) <= MAX_MAGNITUDE))
    if len(bad):
        value, place = np.atleast_1d(array)[tuple(bad[0])], ", ".join(map(str, bad[0] + 1))
        raise _not_finite(name, value, place)
    array = np.array(array, order="C", copy=None)
    array.setflags(write=False)
    return array


def _sparse_array(name: str, given: Any) -> Any:
    check_shape(name, given.shape, is_sparse=True)
    if given.dtype.kind not in "biufc":
        raise InputError(f"{name} has entries that are not numbers.", name)
    matrix = sparse.csr_array(given)
    is_complex = matrix.dtype.kind == "c" and matrix.data.imag.any()
    matrix = (matrix if is_complex else matrix.real).astype(complex if is_complex else float)
    matrix.sum_duplicates()
    for at in np.flatnonzero(~(abs(matrix.data) <= MAX_MAGNITUDE))[:1]:
        row = np.searchsorted(matrix.indptr, at, side="right")
        raise _not_finite(name, matrix.data[at], f"{row}, {matrix.indices[at] + 1}")
    return matrix


def _not_finite(name: str, value: Any, place: str) -> InputError:
    return InputError(
        f"{name} has the entry {str(value).replace('nan', 'NaN')} at ({place}). Entries must be "
        f"finite, up to {MAX_MAGNITUDE:g} in size.",
        name,
    )


def _square(name: str, given: Any, size: int | None = None) -> Any:
    matrix = numeric_array(name, given)
    if math.prod(matrix.shape) == 1:
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"{name} has shape {shape_text(matrix.shape)}; it must be square.", name)
    if size is not None and matrix.shape[0] != size:
        raise InputError(f"{name} is {shape_text(matrix.shape)}, but A is {size}×{size}.", name)
    return matrix


def _mass(given: Any, drift: Any) -> Any:
    size, matrix = drift.shape[0], numeric_array("M", given)
    if math.prod(matrix.shape) == max(matrix.shape, default=1) == size:
        matrix = sparse.diags_array(matrix.ravel())
    matrix = _square("M", matrix, size)
    try:
        check_mass(matrix)
    except InputError:  # It need be a norm only where there is no boundary condition.
        fixed = [row for kind in boundary_rows(drift, matrix) for row in kind.rows]
        free = np.setdiff1d(np.arange(size), fixed)
        check_mass(matrix[free][:, free] if len(free) else matrix)
    return matrix


def check_mass(matrix: Any) -> None:
    """That a sparse one is definite shows when it is first used."""
    diagonal = matrix.diagonal().real
    # Scaled to a unit diagonal, so that a graded mesh is not taken for a singular matrix.
    root = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    scaled = matrix * (1 / root) * (1 / root)[:, None]
    if abs(scaled - scaled.T.conj()).max() > 1e-12 * abs(scaled).max():
        raise InputError("M is not symmetric; it must be symmetric positive definite.", "M")
    if diagonal.min() < _SMALLEST or (
        not sparse.issparse(scaled) and np.linalg.eigvalsh(scaled)[0] <= 1e-13
    ):
        raise InputError("M is not positive definite, so XᵀMX is no norm.", "M")


def _noise_matrix(index: int, given: Any, size: int) -> Any:
    try:
        return _square(f"G{index}", given, size)
    except InputError as error:
        shape = getattr(given, "shape", None) or np.shape(np.asarray(given, dtype=object))
        if size == 1 or math.prod(shape) not in (1, size) or len(shape) > 2:
            raise
        message = (
            f"{error} G multiplies X. Did you mean additive noise, which does not? Then give "
            "these numbers as additive. Additive noise has no bearing on ρ(S)."
        )
        raise InputError(message, error.name) from None


def _vector(name: str, given: Any, size: int) -> Array:
    vector = numeric_array(name, given)
    if math.prod(vector.shape) != size or max(vector.shape, default=1) != size:
        message = f"{name} has shape {shape_text(vector.shape)}; it needs {size} entries."
        raise InputError(message, name)
    return vector.ravel()


def _columns(given: Any, size: int) -> Array:
    matrix = numeric_array("additive", given)
    if sparse.issparse(matrix):
        check_shape("additive", matrix.shape)
        matrix = matrix.toarray()
    if math.prod(matrix.shape) == max(matrix.shape, default=1) == size:
        return matrix.reshape(size, 1)
    if size == 1 and matrix.ndim == 1:
        return matrix.reshape(1, -1)
    if matrix.ndim != 2 or len(matrix) != size:
        raise InputError(
            f"additive has shape {shape_text(matrix.shape)}; it needs {size} rows, one for each "
            "unknown, and a column for each Wiener process.",
            "additive",
        )
    return matrix
