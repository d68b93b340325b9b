"""What PETSc's MatView and VecView print as text: one object, or several one after another.

    Mat Object: 1 MPI process             %Mat Object: 1 MPI process
      type: seqaij                        % Size = 2 2
    row 0: (0, -2.)  (1, 1.)              zzz = [
    row 1: (0, 1.)  (1, -2.)              1 1  -2.0e+00 …
                                          ];
                                           A = spconvert(zzz);

The default view is on the left, and the MATLAB view on the right. In both, dense matrices and
vectors are plain rows of numbers. The MATLAB view is a script, which is matched and never run.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.files.cells import number_table
from msdash.files.entries import check_count, from_entries, table_values
from msdash.files.naming import matrix_name, other_name
from msdash.files.triangles import mirrored, note_if_complex
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape

_OBJECT = re.compile(r"(?m)^[ \t%]*+(?:Mat|Matrix|Vec|Vector) Object:(.*)$")
_ROW = re.compile(r"(?m)^[ \t]*row (\d{1,18}):(.*)$")
_ENTRY = re.compile(r"\((\d+), *+([^()]*+)\)")
_SIZE = re.compile(r"% Size = (\d{1,18}) (\d{1,18})")
_ASSIGNMENT = re.compile(r"(?m)^[ \t]*(\w+) = \[([^\[\]]*)\];?(?:\s*(\w+) = spconvert\(zzz\))?")
_MOST_OBJECTS = 10_000

#: The name that the object was given, its shape, and its reader.
_Object = tuple[str, tuple[int, ...], Callable[[Reading], Any]]


def recognises(text: str) -> bool:
    head = text[:2000]
    return bool(_OBJECT.search(head) or re.search(r"(?m)^[ \t]*(row 0: +\(\d|zzz = zeros\()", head))


def read(text: str) -> list[Variable]:
    is_script = re.search(r"(?m)^[ \t]*\w+ = \[", text) is not None
    variables: list[Variable] = []
    counts: Counter[str] = Counter()
    for key, shape, value in (_script_objects if is_script else _printed_objects)(text):
        kind = "Mat" if len(shape) == 2 else "Vec"
        counts[kind] += 1
        is_unnamed = not key or key.startswith(f"{kind}_")  # PETSc's own names hold an address.
        variables.append(Variable(f"{kind}{counts[kind]}" if is_unnamed else key, shape, value))
        if len(variables) > _MOST_OBJECTS:
            raise ValueError("too many objects")
    if any(matrix_name(v.key or "") or other_name(v.key or "") for v in variables):
        return variables
    return [replace(variable, is_anonymous=True) for variable in variables]


def _script_objects(text: str) -> Iterator[_Object]:
    position = 0
    for match in _ASSIGNMENT.finditer(text):
        head, position = text[position : match.start()], match.end()
        size = _SIZE.search(head)
        if match[1] != "zzz":
            shape = (int(size[1]), int(size[2])) if size else (len(_lines(match[2])),)
            yield match[1], shape, partial(_dense, match[2], shape)
        elif size and (count := re.search(r"zzz = zeros\((\d{1,18}),([34])\)", head)):
            shape = int(size[1]), int(size[2])
            value = partial(_listed, match[2], shape, int(count[1]), int(count[2]))
            yield match[3] or "", shape, value
        else:
            raise InputError("PETSc's MATLAB view needs its lines '% Size' and 'zzz = zeros'.")
    if not position or "[" in text[position:]:
        raise ValueError("an object is cut short")


def _printed_objects(text: str) -> Iterator[_Object]:
    before, *pieces = _OBJECT.split(text)
    for title, body in list(zip(pieces[0::2], pieces[1::2], strict=True)) or [("", before)]:
        key = re.sub(r"\(\w*\)|\b\d+ MPI process(?:es)?", "", title).strip()
        kind = re.search(r"type[:=] *(\w+)", body[:200])
        if rows := len(_ROW.findall(body)):
            yield key, (rows, rows), partial(_by_rows, body, rows, kind[1] if kind else None)
        elif lines := _lines(re.sub(r"(?m)^[ \t]*(?:type[:=].*|Process \[\d+\]|\d+:)", "", body)):
            if re.search(r"rows=\d+", body[:500]):
                raise InputError("It is PETSc's summary of a matrix, which has no entries.")
            width = len(_joined(lines[0]).split())
            shape = (len(lines), width) if width > 1 or len(lines) == 1 else (len(lines),)
            yield key, shape, partial(_dense, "\n".join(lines), shape)


def _lines(text: str) -> list[str]:
    return [line for line in text.split("\n") if line.strip()]


def _joined(text: str) -> str:
    """
    >>> _joined("1. - 2. i 3.0e+00 + -4.0e+00i -5.")
    '1.-2.i 3.0e+00-4.0e+00i -5.'
    """
    return re.sub(r" ([-+]) | (?=i\b)", r"\1", text).replace("+-", "-")


def _dense(text: str, shape: tuple[int, ...], reading: Reading) -> Array:
    check_shape(reading.name, shape)
    table = number_table(_joined(text), (*shape, 1)[1], reading.name)
    check_count(int(np.prod(shape)), table.size, reading.name)
    return table.reshape(shape)


def _listed(text: str, shape: tuple[int, int], count: int, width: int, reading: Reading) -> Any:
    check_shape(reading.name, shape, is_sparse=True)
    table = number_table(text, width, reading.name)
    check_count(count, len(table), reading.name)
    return from_entries(table[:, :2], table_values(table[:, 2:]), shape, reading, "general", base=1)


def _by_rows(text: str, size: int, kind: str | None, reading: Reading) -> Any:
    name = reading.name
    rows: list[int] = []
    cells: list[str] = []
    check_shape(name, (size, size), is_sparse=True)
    if stray := re.search(r"(?m)^[ \t]*\(\d+,.*", text):
        raise InputError(f"{name}: {quoted(stray[0])} belongs to no row.", name)
    for expected, row in enumerate(_ROW.finditer(text)):
        if int(row[1]) != expected or _ENTRY.sub("", row[2]).strip():
            raise InputError(f"{name}: row {expected} is missing or faulty.", name)
        entries = _ENTRY.findall(row[2])
        rows += [expected] * len(entries)
        cells += map(" ".join, entries)
    table = number_table(_joined("\n".join(cells)), 2, name)
    indices = np.column_stack([rows, table[:, 0].real])
    matrix = from_entries(indices, table[:, 1], (size, size), reading, kind and "general")
    if kind is None or "sbaij" not in kind:
        return matrix
    note_if_complex(matrix, reading)
    return mirrored(sparse.triu(matrix, format="csr"), "symmetric", name)
