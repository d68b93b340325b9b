"""From rows, columns and values to a sparse matrix, for every format that lists entries."""

from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.files.triangles import mirrored
from msdash.files.variables import Reading
from msdash.models.limits import check_shape


class CountsFromZeroError(Exception):
    """A file shows that earlier ones were read with the wrong first index."""


def first_index(indices: Array, size: int | None, reading: Reading, form: str) -> int:
    """0 or 1, for a list that does not say. The lists of a system in one `form` count alike."""
    name, numbering = reading.name, reading.numbering
    in_doubt = numbering.in_doubt.setdefault(form, set())
    if indices.min() == 0:
        numbering.from_zero.add(form)
        # A list from 0 to n − 1 beside an A from 1 to n: the two come from different programs.
        is_mixed = "A" in in_doubt and indices.max() + 1 == size
        if in_doubt and not (is_mixed or numbering.is_settled):
            raise CountsFromZeroError
        if in_doubt:
            others = ", ".join(sorted(in_doubt))
            reading.notes.append(f"{name} counts its rows from 0, but {others} from 1.")
        return 0
    if size is not None and indices.max() >= size:
        if form in numbering.from_zero:
            reading.notes.append(f"{name} counts its rows from 1, but another file from 0.")
        return 1
    if form in numbering.from_zero:
        reading.notes.append(f"{name} is taken to count its rows from 0, as another file does.")
        return 0
    in_doubt.add(name)
    return 1


def from_entries(
    indices: Array,
    values: Any,
    shape: tuple[int, int],
    reading: Reading,
    symmetry: str | None,
    base: int = 0,
) -> Any:
    """`indices` has a row and a column for each value, counted from `base`.

    `symmetry` is what the format says: "general", "symmetric", "hermitian", "skew" or nothing.
    """
    name, places = reading.name, indices - base
    check_shape(name, shape, is_sparse=True)
    outside = ~((places >= 0) & (places < shape) & (places == places.round())).all(axis=1)
    if outside.any():
        i, j = indices[outside][0]
        raise InputError(
            f"{name}: the entry at ({i:g}, {j:g}) lies outside the matrix, which is "
            f"{shape[0]}×{shape[1]}.",
            name,
        )
    matrix = sparse.coo_array((values, tuple(places.T.astype(int))), shape=shape).tocsr()
    if matrix.nnz < np.count_nonzero(values):
        reading.notes.append(f"{name}: entries at the same place are added, as in an assembly.")
    reading.may_be_half = symmetry is None
    return matrix if symmetry in (None, "general") else mirrored(matrix, str(symmetry), name)


def check_count(promised: int, found: int, name: str) -> None:
    if promised != found:
        raise InputError(f"{name}: the header promises {promised} entries, not {found}.", name)


def table_values(columns: Array) -> Array:
    """One column holds the values, and two hold their real and imaginary parts."""
    return columns[:, 0] + 1j * columns[:, 1] if columns.shape[1] == 2 else columns[:, 0]
