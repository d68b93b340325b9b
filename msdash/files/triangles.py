"""Symmetric matrices of which a file holds one triangle.

A triangular matrix can be meant as it stands. So a triangle is mirrored only where the format or
the user says so, and a list of entries that could be either gets a note.
"""

from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.errors import InputError
from msdash.files.variables import Reading

WAY_OUT = (
    "If that is one triangle of a symmetric matrix, read it with layout=symmetric "
    "(--layout symmetric on the command line, or “How files are read” on the page)."
)
#: PETSc's SBAIJ matrices keep whole blocks on the diagonal, of one node's unknowns each.
_BLOCK_SIZES = range(2, 9)


def _off_diagonal(matrix: Any) -> Any:
    return (sparse.triu(matrix, 1) + sparse.tril(matrix, -1)).tocsr()


def has_both_triangles(matrix: Any) -> bool:
    """Whether some entry off the diagonal has another in its mirror position."""
    off = _off_diagonal(matrix) != 0
    return bool(off.multiply(off.T).count_nonzero())


def mirrored(matrix: Any, symmetry: str, name: str) -> Any:
    """Some programs write both triangles under a symmetric header, which must not count twice."""
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError("{} has shape {}×{}; it must be square.".format(name, *matrix.shape), name)
    off = _off_diagonal(matrix)
    mirror = {"symmetric": off.T, "hermitian": off.T.conj(), "skew": -off.T}[symmetry]
    if not has_both_triangles(matrix):
        return matrix + mirror
    if (abs(off - mirror) - 1e-12 * abs(off)).max() > 0:
        raise InputError(f"{name}: the header says symmetric, but the two triangles differ.", name)
    return matrix


def note_if_complex(matrix: Any, reading: Reading) -> None:
    """For a file that does not say whether its matrix is symmetric or Hermitian."""
    if _off_diagonal(matrix).data.imag.any():
        reading.notes.append(
            f"{reading.name} is mirrored without conjugation, as a complex symmetric matrix. If "
            "it is Hermitian, save both triangles."
        )


def only_triangle(given: Any) -> Any:
    """The triangle of a square matrix that has entries on one side of its diagonal, or None."""
    if not sparse.issparse(given):
        try:
            given = np.asarray(given)
        except ValueError:  # Rows of different lengths, which the system's own check names.
            return None
    if given.ndim != 2 or given.shape[0] != given.shape[1] or given.dtype.kind not in "biufc":
        return None
    matrix = sparse.csr_array(given.astype(np.result_type(given.dtype, float)))
    rows, columns = matrix.nonzero()
    is_below, size = rows > columns, matrix.shape[0]
    if is_below.any() != (rows < columns).any():
        return matrix
    for block in (b for b in _BLOCK_SIZES if size % b == 0 and size > b):
        is_inside = rows // block == columns // block
        if is_inside[is_below].all() and not is_inside.all():
            below = rows[is_below], columns[is_below]
            if np.array_equal(matrix[below], matrix[below[::-1]]):
                return sparse.triu(matrix, format="csr")
    return None


def completed(given: Any, reading: Reading, is_wanted: bool) -> Any:
    """The matrix, mirrored if that is wanted and it is one triangle. A note says what was done."""
    name, is_asked = reading.name, reading.layout == "symmetric"
    if not (is_wanted or is_asked or reading.may_be_half):
        return given
    if (triangle := only_triangle(given)) is None:
        return given
    if is_wanted:
        reading.notes.append(f"{name} is read as one triangle of a symmetric matrix.")
        note_if_complex(triangle, reading)
        whole = mirrored(triangle, "symmetric", name)
        return whole if sparse.issparse(given) else whole.toarray()
    if is_asked:
        reading.notes.append(
            f"{name} stays triangular in spite of layout=symmetric, since it is given as a whole "
            "matrix."
        )
    else:
        reading.notes.append(
            f"{name} lists entries on one side of the diagonal only, which by default makes a "
            f"triangular matrix. {WAY_OUT}"
        )
    return given
