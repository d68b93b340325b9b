"""MATLAB's version 4 files: a 20-byte header, a name and the numbers, for each variable."""

import struct
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape

_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_TEXT, _SPARSE = 1, 2


def _header(data: bytes, at: int) -> tuple[str, int, int, int, int, int] | None:
    for order, machine in (("<", 0), (">", 1)):
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", data, at)
        is_known = code // 100 == 10 * machine and code // 10 % 10 < 6 and code % 10 < 3
        if (
            is_known
            and imaginary < 2
            and 1 < length < 256
            and data[at + 19 + length :][:1] == b"\0"
        ):
            return order + _TYPES[code // 10 % 10], code % 10, rows, columns, imaginary, length
    return None


def recognises(data: bytes) -> bool:
    return len(data) > 21 and _header(data[:300], 0) is not None


def read(data: bytes) -> list[Variable]:
    variables, at = [], 0
    while at < len(data):
        header = _header(data[at : at + 300], 0)
        if header is None:
            raise ValueError("a faulty header")
        kind, form, rows, columns, imaginary, length = header
        key, at = data[at + 20 : at + 19 + length].decode("latin-1"), at + 20 + length
        parts = np.frombuffer(data, kind, rows * columns * (1 + imaginary), at)
        at += parts.nbytes
        parts = parts.reshape(1 + imaginary, columns, rows).swapaxes(1, 2)
        shape = tuple(map(int, parts[0, -1, :2])) if form == _SPARSE else (rows, columns)
        value = partial(_value, parts, shape, form == _SPARSE)
        variables.append(Variable(key, None if form == _TEXT else shape, value))
    return variables


def _value(parts: Any, shape: tuple[int, ...], is_sparse: bool, reading: Reading) -> Any:
    check_shape(reading.name, shape, is_sparse)
    if not is_sparse:
        return parts[0] + 1j * parts[1] if len(parts) > 1 else parts[0]
    rows, columns, real, *imaginary = parts[0, :-1].T.astype(float)
    values = real + 1j * imaginary[0] if imaginary else real
    return sparse.coo_array((values, (rows.astype(int) - 1, columns.astype(int) - 1)), shape=shape)
