"""What FreeFEM's `file << A` writes: a sparse matrix in either of two forms, or an array.

    n m symmetric entries                       "Morse": indices from 1 (versions 3 and 4)
    n m entries half fortran state type         "HashMatrix": from 0, or from 1 if `fortran`
    n m, and then the rows                      real[int, int]
    n, and then five numbers to a line          real[int]

A complex number is written as (re,im).
"""

import re
from functools import partial
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.files.cells import number_table
from msdash.files.entries import check_count, from_entries, table_values
from msdash.files.triangles import note_if_complex
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape

_BANNER = re.compile(r"#[ \t]*(?:Sparse Matrix \(Morse\)|HashMatrix Matrix)")
_SIZES = re.compile(r"[ \t]*\d{1,18}(?:[ \t]+\d{1,18})*[ \t]*")
_COMPLEX = re.compile(r"\(([^\s(),]+),([^\s(),]+)\)")


def _parts(text: str) -> tuple[str, str]:
    """The line of sizes, and all that follows it."""
    banner = _BANNER.search(text[:2000])
    plain = re.sub(r"(?m)#.*", "", text[banner.start() if banner else 0 :])
    first, _, body = plain.lstrip().partition("\n")
    return first, body


def recognises(text: str) -> bool:
    """Without the comments too: the line of sizes is of another length than those below it."""
    if _BANNER.search(text[:2000]):
        return True
    first, body = _parts(text[:100_000])
    if not _SIZES.fullmatch(first) or re.search(
        r"[,;]", _COMPLEX.sub("0", body[:200]).split("(")[0]
    ):
        return False
    sizes, width = list(map(int, first.split())), len(body.lstrip().partition("\n")[0].split())
    if len(sizes) == 1:
        return width == min(sizes[0], 5) > 1
    if len(sizes) == 2:  # Above two columns, only FreeFEM's indentation tells sizes from a row.
        is_indented = body.startswith("\t") and not text.startswith("\t")
        return sizes[1] == width and (width != 2 or is_indented)
    is_sparse = (len(sizes) == 4 and sizes[2] < 2) or (len(sizes) == 7 and sizes[4] < 2)
    return is_sparse and sizes[0] == sizes[1] and width == 3


def read(text: str) -> list[Variable]:
    return [Variable(None, (), partial(_value, *_parts(text)))]


def _value(first: str, body: str, reading: Reading) -> Any:
    name = reading.name
    sizes = list(map(int, first.split())) if _SIZES.fullmatch(first) else []
    if len(sizes) in (1, 2):
        return _array(tuple(sizes), body, name)
    if len(sizes) == 4:
        (rows, columns, half, count), base = sizes, 1
    elif len(sizes) in (6, 7):
        rows, columns, count, half, base = sizes[:5]
    else:
        raise InputError(f"{name}: FreeFEM's line of sizes {quoted(first)} is faulty.", name)
    check_shape(name, (rows, columns), is_sparse=True)
    table = number_table(_COMPLEX.sub(r"\1 \2", body), 3 + ("(" in body), name)
    check_count(count, len(table), name)
    symmetry, values = "symmetric" if half else "general", table_values(table[:, 2:])
    matrix = from_entries(table[:, :2], values, (rows, columns), reading, symmetry, base)
    if half:
        note_if_complex(matrix, reading)
    return matrix


def _array(shape: tuple[int, ...], body: str, name: str) -> Array:
    check_shape(name, shape)
    cells = _COMPLEX.sub(r"\1 \2", "\n".join(body.split()))
    values = table_values(number_table(cells, 1 + ("(" in body), name))
    check_count(int(np.prod(shape)), len(values), name)
    return values.reshape(shape)
