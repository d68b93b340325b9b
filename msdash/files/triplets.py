"""Sparse matrices as lines of row, column and value."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.files.entries import check_count, first_index, from_entries, table_values
from msdash.files.printed import Printed
from msdash.files.variables import NOT_SQUARE, Reading

_HEADER = re.compile(
    r"(?im)^\W*(?:(i|r|rows?(?:[ _]?(?:index|idx|ind|id))?)\W+(?:j|c|col(?:umn)?s?\w*(?: index)?)"
    r"|(?:j|col(?:umn)?s?)\W+(?:i|rows?))\W+(?:v|x|s|a|a_?ij|val\w*|data|entry|coef\w*|weight|re\w*)\b"
    r"(.*)"
)
_DECIDE = (
    "Give it the header 'row,col,value' if it lists entries, or brackets if it is a matrix; or "
    "pass --layout triplets or --layout dense."
)


@dataclass(frozen=True)
class Header:
    """A line such as 'row,col,value'."""

    is_column_first: bool
    has_imaginary_part: bool


def find_header(text: str) -> Header | None:
    match = _HEADER.search(text[:2000])
    return match and Header(not match[1], "im" in match[2].lower())


def could_be_triplets(table: Array) -> bool:
    if table.shape[1] not in (3, 4) or not np.isfinite(table[:, :2]).all():
        return False
    indices = table[:, :2]
    return bool(np.all((indices == indices.real.round()) & (indices.real >= 0)))


def without_row_names(table: Array, header: Header | None) -> Array:
    """R and pandas number the lines, in a first column that has no title."""
    if table.shape[1] != 4 or not could_be_triplets(table[:, 1:]):
        return table
    names = table[:, 0].real
    if header:
        is_named = not header.has_imaginary_part and len(np.unique(names)) == len(names)
    else:  # As rows of a complex matrix, these would reach far past its last column.
        is_counted = names[0] in (0, 1) and (np.diff(names) == 1).all()
        is_named = is_counted and len(names) > 4 and table[:, 1:3].real.max() < names[-1]
    return table[:, 1:] if is_named else table


def _lists_places(table: Array) -> bool:
    """Whether three columns would make a list of different places with nonzero values."""
    if table.shape[1] != 3 or not could_be_triplets(table) or not table[:, 2].all():
        return False
    return len(np.unique(table[:, :2], axis=0)) == len(table)


def _could_be_either(table: Array, reading: Reading) -> bool:
    return reading.name not in NOT_SQUARE and reading.size in (None, 3) and _lists_places(table)


def lists_one_triangle(table: Array, reading: Reading) -> bool:
    """For a table of the right shape, which layout=symmetric may show to be a list."""
    if not _could_be_either(table, reading):
        return False
    i, j = table[:, :2].real.T
    return bool(((i <= j).all() or (i >= j).all()) and (i == j).any() and max(*i, *j) <= 3)


def check_is_plainly_dense(table: Array, reading: Reading) -> None:
    """For a table of the right shape that says nothing about itself."""
    if (
        reading.name == "additive"
        and _lists_places(table)
        and table[:, :2].real.max() <= len(table)
    ):
        reading.notes.append(
            f"additive is read as a matrix, not as row, column and value. {_DECIDE}"
        )
    if not _could_be_either(table, reading):
        return
    i, j = table[:, :2].real.T.astype(int).tolist()
    name, first = reading.name, min(*i, *j, 1)
    if set(i) == set(j) == set(range(first, first + len(set(i)))):
        raise InputError(
            f"{name} is ambiguous: its three columns may be a matrix, or row, column and value. "
            + _DECIDE,
            name,
        )
    if max(*i, *j) <= 3:
        reading.notes.append(f"{name} is read as a matrix, not as row, column and value. {_DECIDE}")


def from_triplets(table: Array, reading: Reading, printed: Printed, header: Header | None) -> Any:
    name, shape, base = reading.name, printed.shape, printed.base
    if not could_be_triplets(table):
        raise InputError(
            f"{name}: rows and columns must be whole numbers, before each value.", name
        )
    if shape is None and len(table) > 2 and _is_size_line(table):
        shape, table = (int(table[0, 0].real),) * 2, table[1:]
        reading.notes.append(f"{name}: its first line is read as the size and number of entries.")
    if printed.count is not None:
        check_count(printed.count, len(table), name)
    if table.shape[1] == 4 and not (header and header.has_imaginary_part):
        reading.notes.append(f"{name}: its last two columns are read as real and imaginary parts.")
    indices = table[:, :2].real[:, :: -1 if header and header.is_column_first else 1]
    size = shape[0] if shape else reading.size
    if base is None:
        base = first_index(indices, size, reading, "triplets")
        if base and size is not None and indices.max() < size:
            reading.notes.append(f"{name}: its rows and columns are taken to count from 1.")
    if printed.may_omit_diagonal and (indices[:, 0] != indices[:, 1]).all():
        reading.notes.append(
            f"{name} is read with a zero diagonal. R's summary leaves out the ones of a unit "
            "triangular matrix; for such a matrix, apply diagU2N first."
        )
    rows, columns = (int(last) + 1 - base for last in indices.max(axis=0))
    if name in NOT_SQUARE:
        shape = shape or (size or rows, columns)
    size = size or max(rows, columns)
    values = table_values(table[:, 2:]) * printed.factor
    return from_entries(indices, values, shape or (size, size), reading, printed.symmetry, base)


def _is_size_line(table: Array) -> bool:
    rows, columns, count = table[0, :3]
    return bool(rows == columns >= table[1:, :2].real.max() and count == len(table) - 1)
