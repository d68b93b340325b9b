"""Harwell–Boeing and Rutherford–Boeing files: compressed columns, in Fortran's fixed-width fields.

After a title, the header has a line of line counts, a line with the type and the sizes, and a line
of Fortran formats. SciPy's `hb_read` refuses symmetric and complex matrices and right-hand sides,
and cannot part fields that touch, which most published files have.
"""

import re
from functools import partial
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.files.cells import number_table
from msdash.files.entries import check_count, from_entries, table_values
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape

_HEADER = re.compile(
    r"(?im)^[ \t]*(?P<lines>\d{1,14}(?:[ \t]+\d{1,14}){3,4})[ \t]*\n\s*"
    r"(?P<type>[RCIPQ][SUHZR][AE])(?P<sizes>(?:[ \t]+\d{1,14}){3,4})[ \t]*\n\s*(?P<formats>\(.*)"
)
#: As in (16I5), (1P,4E20.12) and (1P3D24.16E3): a scale factor, a count, a letter and a width.
_FORMAT = re.compile(r"(?i)\((?:(-?\d)P,?)?\d*+\(?(?:I|E[SN]?|D|F|G)([1-9]\d{0,2})[.\dE]*\)?\)")
_SYMMETRY = {"S": "symmetric", "H": "hermitian", "Z": "skew", "U": "general", "R": "general"}


def recognises(text: str) -> bool:
    return _HEADER.search(text[:2000]) is not None


def read(text: str) -> list[Variable]:
    return [Variable(None, (), partial(_matrix, text))]


def _matrix(text: str, reading: Reading) -> Any:
    name, header = reading.name, _HEADER.search(text)
    assert header is not None
    kind = header["type"].upper()
    rows, columns, count = map(int, header["sizes"].split()[:3])
    check_shape(name, (rows, columns), is_sparse=True)
    if kind[0] in "PQ" or kind[2] == "E":
        held = "element matrices" if kind[2] == "E" else "the places of the entries only"
        raise InputError(
            f"{name} has the Harwell–Boeing type {kind}, which holds {held}. Save the assembled "
            "matrix with its values.",
            name,
        )
    formats = _FORMAT.findall(header["formats"].replace(" ", ""))
    if len(formats) < 3:
        shown = quoted(" ".join(header["formats"].split()), 70)
        raise InputError(f"{name}: the Fortran formats {shown} are not understood.", name)
    _, *line_counts = map(int, header["lines"].split())
    lines = [line for line in text[header.end() :].split("\n") if line.strip()]
    if any(line_counts[3:]):
        reading.notes.append(f"{name}: the right-hand sides in its file are left out.")
        del lines[:1]
    width, sections = 1 + (kind[0] == "C"), []
    for k, promised in enumerate((columns + 1, count, count * width)):
        sections.append(_numbers(lines[: line_counts[k]], promised, formats[k], name))
        del lines[: line_counts[k]]
    pointers, row_indices, values = sections
    lengths = np.diff(pointers)
    if pointers[0] != 1 or pointers[-1] != count + 1 or not (lengths >= 0).all():
        raise InputError(f"{name}: the pointers to its columns are out of order.", name)
    column_indices = np.repeat(np.arange(1, columns + 1), lengths.astype(int))
    indices = np.column_stack([row_indices, column_indices])
    values = table_values(values.reshape(-1, width))
    return from_entries(indices, values, (rows, columns), reading, _SYMMETRY[kind[1]], base=1)


def _numbers(lines: list[str], promised: int, form: tuple[str, str], name: str) -> Array:
    """By blanks where those part the numbers, since some writers do not keep to their format."""
    cells, scale, width = " ".join(lines).split(), form[0], int(form[1])
    if len(cells) != promised:
        fields = (line[at : at + width] for line in lines for at in range(0, len(line), width))
        cells = [cell.replace(" ", "") for cell in fields if cell.strip()]
    check_count(promised, len(cells), name)
    # Fortran writes D for E, and leaves the letter out of an exponent with three digits.
    text = re.sub(r"[Dd]|(?<=[\d.])(?=[-+]\d)", "E", "\n".join(cells))
    values = number_table(text, 1, name).ravel()
    if scale:  # It applies to numbers without an exponent only.
        values[["E" not in cell for cell in text.upper().split()]] /= 10.0 ** int(scale)
    return values
