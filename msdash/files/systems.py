"""A system from one file, or from one file for each matrix."""

import warnings
import zlib
from functools import partial
from itertools import islice
from os import PathLike, fsdecode, fstat
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from msdash.core.errors import InputError, quoted
from msdash.core.fields import Choice
from msdash.files import hdf5, matlab, matlab4, octave
from msdash.files.arrays import read_npy, read_npz
from msdash.files.cells import decode, unfenced
from msdash.files.json_format import is_json_object, read_json
from msdash.files.limits import MAX_FILE_BYTES, MAX_TEXT_BYTES
from msdash.files.market import is_market, read_market
from msdash.files.naming import Selection, Source, matrix_name, other_name, reading_of, select
from msdash.files.text import read_text
from msdash.files.variables import Variable
from msdash.models.limits import check_unpacked, limits
from msdash.models.system import System

LAYOUT = Choice(
    "layout",
    "layout",
    None,
    "How to read three columns of numbers that could be either a matrix or its entries.",
    {"dense": "A matrix", "triplets": "Row, column and value"},
)


def load_system(*sources: str | PathLike[str], layout: str | None = None) -> System:
    """Read a system from a file of named matrices, or from one file for each matrix.

    A single matrix is named by a prefix, as in "M=mass.mtx", or by its file, as in "G1.csv".
    Otherwise it is A. "A=work.mat:K" picks one variable. `layout` is "dense" or "triplets", for
    text that could be either. What a user should know of the reading is given as a warning.
    """
    system = read_system(list(map(fsdecode, sources)), layout)
    for note in system.notes:
        warnings.warn(note, stacklevel=2)
    return system


def read_system(sources: list[str], layout: str | None = None) -> System:
    layout = None if layout is None else LAYOUT.read(layout)
    return assemble(select([_opened(source) for source in sources], layout))


def _opened(source: str) -> Source:
    prefix, _, rest = source.partition("=")
    target = (matrix_name(prefix) or other_name(prefix)) if rest and not _exists(source) else None
    path, key = rest if target else source, None
    if not _exists(path) and _exists(path.rpartition(":")[0]):
        path, _, key = path.rpartition(":")
    try:
        with open(path, "rb") as file:
            if (size := fstat(file.fileno()).st_size) > MAX_FILE_BYTES:
                raise InputError(f"{quoted(path, 80)}: {_too_large(MAX_FILE_BYTES)}", "system")
            data = file.read() if size else _drained(file)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a path"
        raise InputError(f"system: cannot read {quoted(path, 200)}: {reason}.", "system") from None
    return read_file(data, PurePath(path).name, target, key)


def _drained(file: Any) -> bytes:
    """A pipe has no size, and may have no end."""
    return b"".join(islice(iter(partial(file.read, 2**20), b""), (MAX_TEXT_BYTES >> 20) + 1))


def _too_large(limit: int) -> str:
    return f"It is larger than the limit of {limit >> 20} MB."


def _exists(path: str) -> bool:
    try:
        return bool(path) and Path(path).exists()
    except (OSError, ValueError):
        return False


def read_file(
    data: bytes, filename: str, target: str | None = None, key: str | None = None
) -> Source:
    """What a file holds. Its kind is told from its content."""
    with reading_of(filename):
        if len(data) > MAX_FILE_BYTES:
            raise InputError(_too_large(MAX_FILE_BYTES))
        return Source(filename, _variables(_unzipped(data)), target, key)


def _unzipped(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    stream = zlib.decompressobj(zlib.MAX_WBITS | 16)
    plain = stream.decompress(data, limits().unpacked + 1)
    check_unpacked(len(plain))
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise ValueError("not one whole gzip stream")
    return plain


def _variables(data: bytes) -> list[Variable]:
    if data.startswith(b"PK"):
        return read_npz(data)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data)
    if data.startswith((b"Octave-1-", b"\x89HDF")):
        raise InputError(
            "It is in Octave's binary format or plain HDF5, which does not say whether rows or "
            "columns come first. Save it with save('-v7', …), or as .npz."
        )
    for binary in (hdf5, matlab, matlab4):
        if binary.recognises(data):
            return binary.read(data)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(_too_large(MAX_TEXT_BYTES) + " A binary file may be larger.")
    text = unfenced(decode(data))
    if is_json_object(text):
        return read_json(text)
    if octave.recognises(text):
        return octave.read(text)
    reader = read_market if is_market(text) else read_text
    return [Variable(None, (), lambda reading: reader(text, reading))]


def noise_terms(matrices: list[tuple[str, Any]]) -> list[Any]:
    """Every G in order: those without a number as they come, then G1, G2, …."""
    terms: list[Any] = []
    noise = [(int(name[1:] or -1), value) for name, value in matrices if name[0] == "G"]
    for _, value in sorted(noise, key=lambda item: item[0]):
        if isinstance(value, np.ndarray) and value.ndim == 3:
            is_paged = value.shape[0] == value.shape[1] != value.shape[2]  # MATLAB's G(:, :, k).
            terms += list(np.moveaxis(value, 2, 0) if is_paged else value)
        elif isinstance(value, list) and not (value and _is_row(value[0])):
            terms += value
        else:
            terms.append(value)
    return terms


def _is_row(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], float | complex)


def assemble(found: Selection) -> System:
    single = {name: value for name, value in found.matrices if name[0] != "G"}
    if "A" not in single:
        raise InputError("A is missing: a system needs its drift matrix.", "A")
    system = System(G=noise_terms(found.matrices), **single)
    system.stored_as, system.notes = found.stored_as or None, found.notes
    return system
