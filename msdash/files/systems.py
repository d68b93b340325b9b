"""A system from one file, or from one file for each matrix."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from os import PathLike, fsdecode, fstat
from pathlib import Path, PurePath
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.core.fields import Choice
from msdash.files import (
    abaqus,
    freefem,
    harwell_boeing,
    hdf5,
    market,
    matlab,
    matlab4,
    octave,
    petsc_binary,
    petsc_text,
)
from msdash.files.arrays import read_npy, read_npz
from msdash.files.cells import decode, unfenced
from msdash.files.json_format import is_json_object, read_json
from msdash.files.limits import MAX_FILE_BYTES, MAX_TEXT_BYTES
from msdash.files.naming import Source, matrix_name, other_name, reading_of
from msdash.files.selection import Selection, select
from msdash.files.text import read_text
from msdash.files.triangles import WAY_OUT, only_triangle
from msdash.files.variables import Variable
from msdash.models.limits import check_unpacked, limits
from msdash.models.system import System

LAYOUT = Choice(
    "layout",
    "layout",
    None,
    "How to read a file that does not say what its numbers are: as a matrix, as a list of entries, "
    "or as the entries of one triangle of a symmetric matrix.",
    {
        "dense": "A matrix",
        "triplets": "A list of entries",
        "symmetric": "One triangle",
    },
)


def load_system(*sources: str | PathLike[str], layout: str | None = None) -> System:
    """Read a system from a file of named matrices, or from one file for each matrix.

    Parameters
    ----------
    sources : str or path
        The files. A single matrix is named by a prefix, as in "M=mass.mtx", or by its file, as in
        "G1.csv". Otherwise it is A. "A=work.mat:K" picks one variable, "A=work.mat:str.Kc" picks a
        field of a struct, and "A=-stiffness.mtx" changes the sign.
    layout : str, optional
        "dense" or "triplets" for text that could be either a matrix or a list of its entries, and
        "symmetric" for the entries of one triangle of a symmetric matrix.

    Returns
    -------
    System
        Its `stored_as` says which variable became which matrix. Its `notes` say what a user should
        know of the reading, and each of them is also given as a warning.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "K.csv").write_text("2, -1\\n-1, 2")
    ...     load_system(f"A=-{folder}/K.csv").A.tolist()
    [[-2.0, 1.0], [1.0, -2.0]]
    """
    system = read_system(list(map(fsdecode, sources)), layout)
    for note in system.notes:
        warnings.warn(note, stacklevel=2)
    return system


def read_system(sources: list[str], layout: str | None = None) -> System:
    layout = None if layout is None else LAYOUT.read(layout)
    return assemble(select([_opened(source) for source in sources], layout))


def split_source(
    text: str, exists: Callable[[str], bool]
) -> tuple[str | None, bool, str, str | None]:
    """The matrix, whether it is negated, the file and the variable.

    >>> split_source("A=-work.mat:str.Kc", lambda path: path == "work.mat")
    ('A', True, 'work.mat', 'str.Kc')
    """
    prefix, _, rest = text.partition("=")
    target = (matrix_name(prefix) or other_name(prefix)) if rest and not exists(text) else None
    path, key = rest if target else text, None
    is_negated = bool(target) and path.startswith(("-", "−")) and not exists(path)
    path = path[is_negated:]
    if not exists(path) and exists(path.rpartition(":")[0]):
        path, _, key = path.rpartition(":")
    return target, is_negated, path, key


def _opened(source: str) -> Source:
    target, is_negated, path, key = split_source(source, _exists)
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
    return replace(read_file(data, PurePath(path).name, target, key), is_negated=is_negated)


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
    for binary in (hdf5, matlab, petsc_binary, matlab4):
        if binary.recognises(data):
            return binary.read(data)
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(_too_large(MAX_TEXT_BYTES) + " A binary file may be larger.")
    text = unfenced(decode(data))
    if is_json_object(text):
        return read_json(text)
    # Web pages and mail turn a program's blanks into these. In a table they may group digits.
    spaced = text.replace("\N{NO-BREAK SPACE}", " ")
    for form in (octave, market, harwell_boeing, petsc_text, abaqus, freefem):
        if form.recognises(spaced):
            return form.read(spaced)
    return [Variable(None, (), partial(read_text, text))]


def noise_terms(matrices: list[tuple[str, Any]]) -> list[Any]:
    """Every G in order: those without a number as they come, then G1, G2, …."""
    noise = [(int(name[1:] or -1), terms) for name, terms in matrices if name[0] == "G"]
    return [term for _, terms in sorted(noise, key=lambda item: item[0]) for term in terms]


def assemble(found: Selection) -> System:
    single = {name: value for name, value in found.matrices if name[0] != "G"}
    if "A" not in single:
        raise InputError("A is missing: a system needs its drift matrix.", "A")
    try:
        system = System(G=noise_terms(found.matrices), **single)
    except InputError as error:
        if error.name == "M" and only_triangle(single["M"]) is not None:
            raise InputError(
                f"{error} It has entries on one side of the diagonal only. {WAY_OUT}", "M"
            ) from None
        raise
    system.stored_as, system.notes = found.stored_as or None, found.notes
    return system
