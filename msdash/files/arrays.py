"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is ever unpickled."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from msdash.core.errors import InputError, quoted
from msdash.files.limits import check_unpacked, matrix_name
from msdash.model.system import check_shape


def read_npy(data: bytes, name: str) -> Any:
    check_shape(name, _shape(io.BytesIO(data), name))
    return np.load(io.BytesIO(data), allow_pickle=False)


def read_npz(data: bytes, name: str) -> list[tuple[str, Any]]:
    """The named arrays, or the one matrix that a sparse file holds under the name given."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        check_unpacked(sum(member.file_size for member in members))
        if not all(member.filename.endswith(".npy") for member in members):
            raise InputError("It is a zip archive, but no .npz. Save a spreadsheet as CSV.")
        shapes = {}
        for member in members:
            with archive.open(member) as stream:
                shapes[member.filename[:-4]] = _shape(
                    stream, member.filename[:-4], member.file_size
                )
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(shapes):
            check_shape(name, tuple(arrays["shape"][:4].tolist()))
            return [(name, checked_sparse(sparse.load_npz(io.BytesIO(data))))]
        keys = [key for key in shapes if matrix_name(key)]
        if not keys:
            raise no_matrices(list(shapes))
        for key in keys:
            check_shape(key, shapes[key])
        return [(key, arrays[key]) for key in keys]


def no_matrices(found: list[str]) -> InputError:
    listed = quoted(", ".join(found), 80) if found else "nothing"
    return InputError(f"It holds {listed}, but no matrix named A, G, G1, F, M or x0.")


def checked_sparse(matrix: Any) -> Any:
    """Indices out of range would otherwise be written through, outside the array."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _shape(stream: IO[bytes], name: str, available: float = math.inf) -> tuple[int, ...]:
    is_old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError(
            f"{quoted(name)} is stored as Python objects, which would have to be unpickled. Save "
            "it as a plain array, with .toarray() if it is sparse.",
            name,
        )
    size = math.prod(shape) * dtype.itemsize
    check_unpacked(size)
    if size > available:
        raise InputError(f"{quoted(name)} is cut short.", name)
    return shape
