"""MATLAB's .mat files, versions 5 to 7.

SciPy's reader trusts the sizes and type codes in a file: it allocates what they say, and a bad
code can crash it. So the structure is walked first, and only checked variables are handed over.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from msdash.core.errors import InputError
from msdash.files.arrays import checked_sparse
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape, check_unpacked, limits

_MATRIX, _COMPRESSED, _OBJECT = 14, 15, 17
_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_CELL, _STRUCT, _SPARSE, _NUMERIC_CLASSES, _COMPLEX_FLAG = 1, 2, 5, range(6, 16), 0x800


def recognises(data: bytes) -> bool:
    return data[126:128] in (b"IM", b"MI") and data[124:126] in (b"\0\1", b"\1\0")


def read(data: bytes) -> list[Variable]:
    order = "<" if data[126:128] == b"IM" else ">"
    elements = _elements(memoryview(data)[128:], order)
    variables = [_variable(data[:128], body, kind == _COMPRESSED, order) for kind, body in elements]
    return [variable for variable in variables if variable.key]


def _variable(header: bytes, body: memoryview, is_packed: bool, order: str) -> Variable:
    # The head names a variable and gives its shape, so one that is not needed stays packed.
    head = memoryview(zlib.decompressobj().decompress(body, 1024)[8:]) if is_packed else body
    key, shape = _described(head, order)
    fields = partial(_fields, header, body, is_packed, order) if _is_struct(head, order) else None
    return Variable(
        key, shape, partial(_value, header, body, is_packed, shape, order), fields=fields
    )


def _is_struct(head: memoryview, order: str) -> bool:
    """A single one, and no array of them."""
    (_, flags), (_, dimensions) = islice(_elements(head, order, is_whole=False), 2)
    is_single = bytes(dimensions) == struct.pack(f"{order}2i", 1, 1)
    return struct.unpack_from(f"{order}I", flags)[0] & 0xFF == _STRUCT and is_single


def _fields(header: bytes, body: memoryview, is_packed: bool, order: str) -> list[Variable]:
    """After its head, a struct has the width of a name, the padded names, and then the values."""
    parts = [part for _, part in _elements(_unpacked(body, order) if is_packed else body, order)]
    (width,), names = struct.unpack(f"{order}i", parts[3]), bytes(parts[4])
    keys = (names[at : at + width].partition(b"\0")[0] for at in range(0, len(names), width))
    return [
        replace(_variable(header, value, False, order), key=key.decode("latin-1"))
        for key, value in zip(keys, parts[5:], strict=True)
        if len(value)  # A field that was never set has no bytes at all.
    ]


def _unpacked(body: memoryview, order: str) -> memoryview:
    tag = zlib.decompressobj().decompress(body, 8)
    check_unpacked(size := struct.unpack(f"{order}II", tag)[1])
    return next(_elements(memoryview(zlib.decompressobj().decompress(body, size + 8)), order))[1]


def _described(head: memoryview, order: str) -> tuple[str, tuple[int, ...] | None]:
    parts = _elements(head, order, is_whole=False)
    form = struct.unpack_from(f"{order}I", next(parts)[1])[0] & 0xFF
    dimensions = next(parts)[1]
    if form == _OBJECT:  # It has its name where the others have their dimensions.
        return bytes(dimensions).decode("latin-1"), None
    shape = struct.unpack(f"{order}{len(dimensions) // 4}i", dimensions)
    key = bytes(next(parts)[1]).decode("latin-1")
    if form == _CELL and math.prod(shape):
        cell = next(parts)[1]
        first = _described(cell, order)[1] if len(cell) > 40 else None
        return key, first and (math.prod(shape), *first)
    return key, shape if form in (_CELL, _SPARSE, *_NUMERIC_CLASSES) else None


def _value(
    header: bytes, body: memoryview, is_packed: bool, shape: Any, order: str, reading: Reading
) -> Any:
    if shape is None:
        raise not_numeric(reading.name)
    if is_packed:
        # What is dense shows in its first bytes, and a cell only once it is unpacked.
        flags = zlib.decompressobj().decompress(body, 24)[16:20]
        form = struct.unpack(f"{order}I", flags)[0] & 0xFF
        check_shape(reading.name, shape[1:] if form == _CELL else shape, form in (_SPARSE, _CELL))
        check_cells(reading.name, shape[0] * (form == _CELL))
        body = _unpacked(body, order)
    parts = list(_elements(body, order))
    _check(parts, reading.name, order, cells_allowed=True)
    alone = io.BytesIO(_as_file(header, parts, order))
    loaded = loadmat(alone, spmatrix=False)  # A conversion would use indices not yet checked.
    (value,) = (v for key, v in loaded.items() if not key.startswith("__"))
    return _plain(reading.name, value)


def _as_file(header: bytes, parts: list[tuple[int, memoryview]], order: str) -> bytes:
    """A file of this one variable, under a new name, since the field of a struct has none."""
    pieces: list[Any] = []
    for kind, part in [*parts[:2], (1, memoryview(b"x")), *parts[3:]]:
        pieces += [struct.pack(f"{order}II", kind, len(part)), part, bytes(-len(part) % 8)]
    return b"".join([header, struct.pack(f"{order}II", _MATRIX, sum(map(len, pieces))), *pieces])


def not_numeric(name: str) -> InputError:
    return InputError(f"{name} is neither a numeric matrix nor a flat cell array of them.", name)


def check_cells(name: str, count: int) -> None:
    if count > limits().terms:
        raise InputError(f"{name} has more than the limit of {limits().terms} cells.", name)


def _elements(
    data: memoryview, order: str, is_whole: bool = True
) -> Iterator[tuple[int, memoryview]]:
    position = 0
    for _ in range(10_000):
        if position >= len(data):
            return
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, step = position + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # Up to four bytes share the tag's eight.
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        if is_whole and start + size > min(len(data), position + step):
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
    check_shape(name, shape, bits & 0xFF == _SPARSE)
    if bits & 0xFF == _CELL and cells_allowed:
        check_cells(name, math.prod(shape))
        if [kind for kind, _ in content] != [_MATRIX] * math.prod(shape):
            raise ValueError("a faulty cell array")
        for _, cell in content:
            _check(list(_elements(cell, order)), name, order, cells_allowed=False)
    elif bits & 0xFF == _SPARSE or bits & 0xFF in _NUMERIC_CLASSES:
        count = (3 if bits & 0xFF == _SPARSE else 1) + bool(bits & _COMPLEX_FLAG)
        if len(content) != count or any(kind not in _NUMERIC_TYPES for kind, _ in content):
            raise ValueError("faulty numeric data")
    else:
        raise not_numeric(name)


def _plain(name: str, value: Any) -> Any:
    if sparse.issparse(value):
        return checked_sparse(value)
    if value.dtype == object:
        return [_plain(name, cell) for cell in value.ravel(order="F")]
    return unambiguous(name, value)


def unambiguous(name: str, value: Any) -> Any:
    if value.ndim == 3 and len(set(value.shape)) == 1 and len(value) > 1:
        pages = np.moveaxis(value, 2, 0)
        if not np.array_equal(pages, value):
            raise InputError(
                f"{name} is a cube, so its noise terms may be G(:,:,k) or G(k,:,:). That is "
                "ambiguous: save a cell array {G1, G2, …}, or variables G1, G2, ….",
                name,
            )
    return value
