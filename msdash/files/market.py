"""Matrix Market files. SciPy's reader would take 1.0D-3 and 1,5 for 1, without complaint."""

import re
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.files.cells import number_table
from msdash.files.entries import check_count, first_index, from_entries, table_values
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape

_BANNER = re.compile(
    r"(?im)^[ \t]*%*[ \t]*matrix ?market[ \t]+(?:matrix|vector)\b.*$|^%%matrixmarket.*$"
)
_KNOWN = {
    *("matrix", "vector", "coordinate", "sparse", "array", "dense", "real", "double", "float"),
    *("integer", "unsigned", "pattern", "complex", "general", "unsymmetric", "symmetric"),
    *("skew", "hermitian"),
}


def recognises(text: str) -> bool:
    return _BANNER.search(text[:2000].lstrip()) is not None


def read(text: str) -> list[Variable]:
    return [Variable(None, (), lambda reading: _matrix(text, reading))]


def _matrix(text: str, reading: Reading) -> Any:
    name, text = reading.name, text.lstrip()
    banner = _BANNER.search(text)
    assert banner is not None
    words = re.findall(
        r"[a-z]+", re.split("(?i)market", banner[0], maxsplit=1)[1].lower().split("%")[0]
    )
    is_sparse = bool({"coordinate", "sparse"} & set(words))
    if not set(words[:4]) <= _KNOWN or not (is_sparse or {"array", "dense"} & set(words)):
        raise InputError(f"{name}: {quoted(banner[0], 70)} is no Matrix Market header.", name)
    first, _, body = re.sub(r"(?m)%.*$", "", text[banner.end() :]).strip().partition("\n")
    sizes = first.split()
    sizes[1:1] = ["1"] * ("vector" in words and len(sizes) == 1 + is_sparse)
    if len(sizes) != 2 + is_sparse or not all(re.fullmatch("[0-9]{1,18}", s) for s in sizes):
        raise InputError(f"{name}: the Matrix Market line {quoted(first)} is faulty.", name)
    rows, columns, *count = map(int, sizes)
    check_shape(name, (rows, columns), is_sparse)
    is_skew, is_mirrored = "skew" in words, bool({"symmetric", "hermitian"} & set(words))
    if not rows * columns or (is_mirrored and rows != columns):
        raise InputError(f"{name} has shape {rows}×{columns}; it must be square.", name)
    width = 0 if "pattern" in words else 2 if "complex" in words else 1
    if is_sparse:
        table, promised = number_table(body, 2 + width, name), count[0]
    else:
        table = number_table(re.sub(r"[ \t]+", "\n", body) if width == 1 else body, width, name)
        triangle = rows * (rows + (-1 if is_skew else 1)) // 2
        is_mirrored = is_mirrored and (len(table) != rows**2 or rows == 1)
        promised = triangle if is_mirrored else rows * columns
    check_count(promised, len(table), name)
    values = table_values(table[:, -width:]) if width else np.ones(len(table))
    if is_sparse:
        indices, base = table[:, :2], _base(table[:, :2], (rows, columns), reading)
    else:
        j, i = np.triu_indices(rows, is_skew) if is_mirrored else np.divmod(range(promised), rows)
        indices, base = np.column_stack([i, j]), 0
    symmetry = "skew" if is_skew else "hermitian" if "hermitian" in words else "symmetric"
    symmetry = symmetry if is_mirrored else "general"
    return from_entries(indices, values, (rows, columns), reading, symmetry, base)


def _base(indices: Array, shape: tuple[int, int], reading: Reading) -> int:
    """The format counts from 1, but some programs that write it do not."""
    if not len(indices) or not (indices < shape).all():
        return 1
    if indices.min() == 0:
        reading.notes.append(
            f"{reading.name} counts its rows from 0, unlike other Matrix Market files."
        )
    return first_index(indices, max(shape), reading, "Matrix Market")
