"""A system from one file, or from one file for each matrix."""

import re
import warnings
from collections.abc import Iterable
from os import PathLike, fsdecode
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from msdash.core.errors import InputError, quoted
from msdash.files.arrays import read_npy, read_npz
from msdash.files.cells import decode
from msdash.files.json_format import is_json_object, read_json
from msdash.files.limits import MAX_FILE_BYTES, matrix_name
from msdash.files.market import is_market, read_market
from msdash.files.matlab import is_matlab, read_matlab
from msdash.files.text import parse_matrix
from msdash.model.system import System

Named = list[tuple[str, Any]]


def load_system(*sources: str | PathLike[str]) -> System:
    """Read JSON, .npz or .mat, or single matrices from Matrix Market, CSV, text or .npy files.

    A single matrix is named by a prefix, as in "M=mass.mtx", or by its file, as in "G1.csv".
    Otherwise it is A.
    """
    matrices: Named = []
    for source in map(fsdecode, sources):
        prefix, _, rest = source.partition("=")
        name = matrix_name(prefix) if rest and not Path(source[:4000]).exists() else None
        path = rest if name else source
        try:
            with open(path, "rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or "not a path"
            raise InputError(
                f"system: cannot read {quoted(path, 200)}: {reason}.", "system"
            ) from None
        matrices += read_file(data, PurePath(path).name, name)
    return assemble(matrices)


def read_file(data: bytes, filename: str, name: str | None = None) -> Named:
    """The matrices in a file, whose kind is told from its content."""
    name = name or name_from_file(filename) or "A"
    try:
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"It is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
        with warnings.catch_warnings(action="ignore"):
            return [(matrix_name(key) or key, value) for key, value in _read(data, name)]
    except InputError as error:
        raise InputError(f"{quoted(filename, 80)}: {error}", error.name or "system") from None
    except Exception:  # The libraries raise a dozen kinds of error on a damaged file.
        raise InputError(f"{quoted(filename, 80)} is damaged or cut short.", "system") from None


def name_from_file(filename: str) -> str | None:
    """G1 for 'G1.csv' and for 'heat_G1.csv'."""
    stem = filename.rsplit(".", 1)[0]
    return matrix_name(stem) or matrix_name(re.split(r"[-_. ]", stem)[-1])


def _read(data: bytes, name: str) -> Named:
    if data.startswith(b"PK"):
        return read_npz(data, name)
    if data.startswith(b"\x93NUMPY"):
        return [(name, read_npy(data, name))]
    if is_matlab(data):
        return read_matlab(data)
    if data.startswith(b"\x1f\x8b"):
        raise InputError("It is compressed with gzip. Unpack it first.")
    text = decode(data)
    if is_json_object(text):
        return read_json(text)
    return [(name, read_market(text, name) if is_market(text) else parse_matrix(text, name))]


def noise_terms(matrices: Named) -> list[Any]:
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
    return isinstance(value, list) and bool(value) and isinstance(value[0], float)


def check_distinct(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen and name != "G":
            raise InputError(
                f"{name} is given twice. Name each file after its matrix (A.mtx, G1.mtx, M.mtx), "
                "or on the command line write M=FILE.",
                name,
            )
        seen.add(name)


def assemble(matrices: Named) -> System:
    check_distinct(name for name, _ in matrices)
    single = {name: value for name, value in matrices if name[0] != "G"}
    if "A" not in single:
        raise InputError("A is missing: a system needs its drift matrix.", "A")
    return System(G=noise_terms(matrices), **single)
