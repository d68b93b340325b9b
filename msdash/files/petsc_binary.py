"""PETSc's binary files: matrices and vectors one after another, big-endian and without names.

    Mat: class, rows, columns, entries, each row's length, the columns, the values
    Mat in the native dense format: class, rows, columns, −1, the values by rows
    Vec and IS: class, length, the values

The file does not say how PETSc was built. The width of an integer shows in the first class number,
and the type of a value in where the objects end. Nor does it say that an SBAIJ matrix holds one
triangle.
"""

from collections import Counter
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.files.entries import from_entries
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape

_CLASSES = {1211216: "Mat", 1211214: "Vec", 1211218: "IS"}
_DENSE = -1
_MOST_OBJECTS = 10_000


def _integer_type(data: bytes) -> str | None:
    widths = (width for width in (4, 8) if int.from_bytes(data[:width]) in _CLASSES)
    return next((f">i{width}" for width in widths), None)


def recognises(data: bytes) -> bool:
    return _integer_type(data) is not None


def read(data: bytes) -> list[Variable]:
    integer = str(_integer_type(data))
    for scalar in (">f8", ">c16", ">f4"):
        with suppress(ValueError, KeyError):
            return _objects(_Stream(data, integer, scalar))
    kind, rows = np.frombuffer(data, integer, 2).tolist()
    check_shape(f"Its first {_CLASSES[kind]}", (rows, rows), is_sparse=True)
    raise ValueError("the objects do not end where the file does")


class _Stream:
    """Views of the file's bytes, so nothing is allocated on the word of a header."""

    def __init__(self, data: bytes, integer: str, scalar: str) -> None:
        self.data, self.integer, self.scalar, self.position = data, integer, scalar, 0

    def take(self, kind: str, count: int) -> Array:
        if not 0 <= count <= len(self.data):
            raise ValueError("a faulty count")
        values = np.frombuffer(self.data, kind, count, self.position)
        self.position += values.nbytes
        return values


def _objects(stream: _Stream) -> list[Variable]:
    variables: list[Variable] = []
    counts: Counter[str] = Counter()
    while stream.position < len(stream.data):
        number, rows = stream.take(stream.integer, 2).tolist()
        kind, shape = _CLASSES[number], (rows,)
        if kind == "Mat":
            shape, value = _matrix(stream, rows)
        else:
            values = stream.take(stream.scalar if kind == "Vec" else stream.integer, rows)
            value = partial(_dense, values)
        counts[kind] += 1
        variables.append(Variable(f"{kind}{counts[kind]}", shape, value, is_anonymous=True))
        if len(variables) > _MOST_OBJECTS:
            raise ValueError("too many objects")
    return variables


def _matrix(stream: _Stream, rows: int) -> tuple[Any, Any]:
    columns, count = stream.take(stream.integer, 2).tolist()
    shape = rows, columns
    if count == _DENSE:
        return shape, partial(_dense, stream.take(stream.scalar, rows * columns).reshape(shape))
    lengths, indices = stream.take(stream.integer, rows), stream.take(stream.integer, count)
    return shape, partial(_sparse, shape, lengths, indices, stream.take(stream.scalar, count))


def _dense(values: Array, reading: Reading) -> Array:
    check_shape(reading.name, values.shape)
    return values.astype(complex if values.dtype.kind == "c" else float)


def _sparse(
    shape: tuple[int, int], lengths: Array, columns: Array, values: Array, reading: Reading
) -> Any:
    check_shape(reading.name, shape, is_sparse=True)
    if not ((lengths >= 0) & (lengths <= len(values))).all() or lengths.sum() != len(values):
        raise ValueError("the rows do not add up to the entries")
    indices = np.column_stack([np.repeat(np.arange(shape[0]), lengths), columns])
    values = values.astype(complex if values.dtype.kind == "c" else float)
    # A dense matrix is written with its zeros, which shows that it is all there.
    symmetry = "general" if len(values) == shape[0] * shape[1] else None
    return from_entries(indices, values, shape, reading, symmetry)
