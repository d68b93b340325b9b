"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is ever unpickled."""

import io
import math
import zipfile
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from msdash.core.errors import InputError
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape, check_unpacked


def read_npy(data: bytes) -> list[Variable]:
    return [Variable(None, (), partial(_array, lambda: io.BytesIO(data), len(data)))]


def read_npz(data: bytes) -> list[Variable]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    if not all(member.filename.endswith(".npy") for member in members.values()):
        raise InputError("It is a zip archive, but no .npz. Save a spreadsheet as CSV.")
    check_unpacked(sum(member.file_size for member in members.values()))
    if {"format", "shape", "data"} <= set(members):
        return [Variable(None, (), partial(_sparse, archive, data))]
    variables = []
    for key, member in members.items():
        with archive.open(member) as stream:
            shape, kind = _header(stream)
        read = partial(_array, partial(archive.open, member), member.file_size)
        variables.append(Variable(key, shape if kind.kind in "biufc" else None, read))
    return variables


def checked_sparse(matrix: Any) -> Any:
    """Indices out of range would otherwise be written through, outside the array."""
    if hasattr(matrix, "check_format"):
        # SciPy's own check passes over the pointers of a matrix that claims to be empty.
        if np.any(matrix.indptr[1:] < matrix.indptr[:-1]):
            raise ValueError("the pointers of a sparse matrix are out of order")
        matrix.check_format(full_check=True)
    return matrix


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    is_old = npy.read_magic(stream) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(stream)
    return shape, kind


def _check_header(stream: IO[bytes], available: int, name: str) -> tuple[int, ...]:
    shape, kind = _header(stream)
    if kind.hasobject:
        raise InputError(
            f"{name} is stored as Python objects, which would have to be unpickled. Save it as a "
            "plain array, or with scipy.sparse.save_npz if it is sparse.",
            name,
        )
    check_unpacked(size := math.prod(shape) * kind.itemsize)
    if size > available:
        check_shape(name, shape)
        raise InputError(f"{name} is cut short.", name)
    return shape


def _array(opened: Any, available: int, reading: Reading) -> Any:
    with opened() as stream:
        check_shape(reading.name, _check_header(stream, available, reading.name))
    with opened() as stream:
        return npy.read_array(stream, allow_pickle=False)


def _sparse(archive: zipfile.ZipFile, data: bytes, reading: Reading) -> Any:
    for member in archive.infolist():
        with archive.open(member) as stream:
            _check_header(stream, member.file_size, reading.name)
    with archive.open("shape.npy") as stream:
        check_shape(reading.name, tuple(npy.read_array(stream)[:4].tolist()), is_sparse=True)
    return checked_sparse(sparse.load_npz(io.BytesIO(data)))
