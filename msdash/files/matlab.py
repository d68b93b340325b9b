"""MATLAB's .mat files, versions 5 to 7.

SciPy's reader trusts the sizes and type codes in a file: it allocates what they say, and a bad
code can crash it. So the structure is walked first, and only checked variables are handed over.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from msdash.core.errors import InputError
from msdash.files.arrays import checked_sparse, no_matrices
from msdash.files.limits import MAX_UNPACKED_BYTES, check_unpacked, matrix_name
from msdash.model.system import MAX_NOISE_TERMS, check_shape

_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_CELL, _SPARSE, _NUMERIC_CLASSES, _COMPLEX_FLAG = 1, 5, range(6, 16), 0x800


def is_matlab(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")


def read_matlab(data: bytes) -> list[tuple[str, Any]]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("It is in MATLAB's HDF5 format. Save it with save(…, '-v7').")
    order = "<" if data[126:128] == b"IM" else ">"
    kept, names, unpacked = [data[:128]], [], 0
    for kind, body in _elements(memoryview(data)[128:], order):
        if kind == _COMPRESSED:
            plain = zlib.decompressobj().decompress(body, MAX_UNPACKED_BYTES + 1 - unpacked)
            check_unpacked(unpacked := unpacked + len(plain))
            kind, body = next(_elements(memoryview(plain), order))
        parts = list(_elements(body, order))
        names.append(bytes(parts[2][1]).decode("latin-1"))
        if kind == _MATRIX and matrix_name(names[-1]):
            _check(parts, names[-1], order, cells_allowed=True)
            kept += [struct.pack(f"{order}II", _MATRIX, len(body)), bytes(body)]
    if len(kept) == 1:
        raise no_matrices(names)
    variables = loadmat(io.BytesIO(b"".join(kept)))
    return [
        (k, _plain(k, v)) for k, v in variables.items() if matrix_name(k) and math.prod(v.shape)
    ]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    for _ in range(10_000):
        if position >= len(data):
            return
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, step = position + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # Up to four bytes share the tag's eight.
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        if start + size > min(len(data), position + step):
            raise ValueError("an element is cut short")
        yield kind, data[start : start + size]
        position += step
    raise ValueError("too many elements")


def _check(parts: list[tuple[int, memoryview]], name: str, order: str, cells_allowed: bool) -> None:
    (_, flags), (_, dimensions), _, *content = parts
    if [kind for kind, _ in parts[:3]] != [6, 5, 1] or len(flags) != 8:
        raise ValueError("a faulty array header")
    (bits,) = struct.unpack_from(f"{order}I", flags)
    shape = struct.unpack(f"{order}{len(dimensions) // 4}i", dimensions)
    check_shape(name, shape)
    if bits & 0xFF == _CELL and cells_allowed:
        if math.prod(shape) > MAX_NOISE_TERMS:
            raise InputError(f"{name} has more than {MAX_NOISE_TERMS} cells.", name)
        if [kind for kind, _ in content] != [_MATRIX] * math.prod(shape):
            raise ValueError("a faulty cell array")
        for _, cell in content:
            _check(list(_elements(cell, order)), name, order, cells_allowed=False)
    elif bits & 0xFF == _SPARSE or bits & 0xFF in _NUMERIC_CLASSES:
        count = (3 if bits & 0xFF == _SPARSE else 1) + bool(bits & _COMPLEX_FLAG)
        if len(content) != count or any(kind not in _NUMERIC_TYPES for kind, _ in content):
            raise ValueError("faulty numeric data")
    else:
        raise InputError(f"{name} is neither a numeric matrix nor a flat cell array of them.", name)


def _plain(name: str, value: Any) -> Any:
    if sparse.issparse(value):
        return checked_sparse(value)
    if value.dtype == object:
        return [_plain(name, cell) for cell in value.ravel(order="F")]
    if value.ndim == 3 and len(set(value.shape)) == 1 and len(value) > 1:
        pages = np.moveaxis(value, 2, 0)
        if not np.array_equal(pages, value):
            raise InputError(
                f"{name} is a cube, so its noise terms may be G(:,:,k) or G(k,:,:). That is "
                "ambiguous: save a cell array {G1, G2, …}, or variables G1, G2, ….",
                name,
            )
    return value
