"""Sparse matrices as lines of row, column and value."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.files.variables import Reading
from msdash.models.limits import check_shape

_HEADER = re.compile(
    r"(?im)^\W*(?:(i|r|rows?(?:[ _]?(?:index|idx|ind|id))?)\W+(?:j|c|col(?:umn)?s?\w*(?: index)?)"
    r"|(?:j|col(?:umn)?s?)\W+(?:i|rows?))\W+(?:v|x|s|a|a_?ij|val\w*|data|entry|coef\w*|weight|re\w*)\b"
)
_DECIDE = (
    "Give it the header 'row,col,value' if it lists entries, or brackets if it is a matrix; or "
    "pass --layout triplets or --layout dense."
)


def header_order(text: str) -> int | None:
    """1 under a header such as 'row,col,value', and −1 if that has the column first."""
    header = _HEADER.search(text[:2000])
    return None if header is None else 1 if header[1] else -1


def could_be_triplets(table: Array) -> bool:
    if table.shape[1] not in (3, 4) or not np.isfinite(table[:, :2]).all():
        return False
    indices = table[:, :2]
    return bool(np.all((indices == indices.real.round()) & (indices.real >= 0)))


def check_is_plainly_dense(table: Array, reading: Reading) -> None:
    """For a table of the right shape that says nothing about itself."""
    if table.shape[1] != 3 or not could_be_triplets(table) or not table[:, 2].all():
        return
    i, j = table[:, :2].real.T.astype(int).tolist()
    if len(set(zip(i, j, strict=True))) < len(i) or reading.size not in (None, 3):
        return
    name, first = reading.name, min(*i, *j, 1)
    if set(i) == set(j) == set(range(first, first + len(set(i)))):
        raise InputError(
            f"{name} is ambiguous: its three columns may be a matrix, or row, column and value. "
            + _DECIDE,
            name,
        )
    if max(*i, *j) <= 3:
        reading.notes.append(f"{name} is read as a matrix, not as row, column and value. {_DECIDE}")


def from_triplets(
    table: Array, reading: Reading, base: int | None = None, size: int | None = None
) -> Any:
    """`base` is the first index and `size` the dimension, where the text says so."""
    name = reading.name
    if not could_be_triplets(table):
        raise InputError(
            f"{name}: rows and columns must be whole numbers, before each value.", name
        )
    if size is None and len(table) > 2 and _is_size_line(table):
        size, table = int(table[0, 0].real), table[1:]
        reading.notes.append(f"{name}: its first line is read as the size and number of entries.")
    indices, size = table[:, :2].real, size or reading.size
    if base is None:
        base = int(indices.min() > 0)
        if base and size is not None and indices.max() < size:
            reading.notes.append(f"{name}: its rows and columns are taken to count from 1.")
    extent = int(indices.max()) + 1 - base
    check_shape(name, (size or extent,) * 2, is_sparse=True)
    if indices.min() < base or extent > (size or extent):
        raise InputError(f"{name} has an entry outside its {size}×{size} places.", name)
    values = table[:, 2] + 1j * table[:, 3] if table.shape[1] == 4 else table[:, 2]
    places = tuple(indices.T.astype(int) - base)
    matrix = sparse.coo_array((values, places), shape=(size or extent,) * 2).tocsr()
    if matrix.nnz < np.count_nonzero(values):
        reading.notes.append(f"{name}: entries at the same place are added, as in an assembly.")
    return matrix


def _is_size_line(table: Array) -> bool:
    rows, columns, count = table[0, :3]
    return bool(rows == columns >= table[1:, :2].real.max() and count == len(table) - 1)
