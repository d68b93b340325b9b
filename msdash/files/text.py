"""A matrix as typed, pasted or saved as CSV.

Every separator that occurs in the text is tried. A reading counts if it gives a table of numbers
with the shape that the matrix needs. Two readings that count and differ are an ambiguity.
"""

import csv
import re
from collections.abc import Iterator
from itertools import dropwhile
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.core.numbers import NumberError, exact_text
from msdash.files import abaqus, triplets
from msdash.files.cells import cell_value, is_word, shows_decimal_comma, unfenced
from msdash.files.limits import nesting
from msdash.files.printed import unprint
from msdash.files.variables import NOT_SQUARE, VECTORS, Reading
from msdash.models.limits import MAX_ENTRIES, check_shape, limits, too_large

Rows = list[list[str]]
_WRAPPERS = re.compile(r"\b(?:\w+\.)?(?:[Aa]rray|[Mm]atrix|tensor)\s*\(|,\s*dtype\s*=\s*[\w.]+")
_MOST_LINES = 2**24


def parse_matrix(
    text: str, name: str, stacked: bool = False, size: int | None = None, notes: Any = None
) -> Any:
    """A square matrix, or with `stacked` several. Some names have other shapes.

    >>> parse_matrix("[1 2; 3 4]", "A").tolist() == parse_matrix("1;2\\n3;4,0", "A").tolist()
    True
    """
    return read_text(text, Reading(name, size, notes=[] if notes is None else notes), stacked)


def read_text(text: str, reading: Reading, stacked: bool = False) -> Any:
    name, text = reading.name, unfenced(re.sub(r"\r\n?", "\n", text))
    if text.count("\n") > _MOST_LINES:
        raise too_large(name)
    header = triplets.find_header(text)
    printed = unprint(re.sub(r"(?m)(^|[ \t])[#%](?![A-Z/]+[!?/]).*$", "", text), name)
    is_dense = (
        printed.is_dense
        or reading.layout == "dense"
        or bool(re.search(r"[\[{]\s*[-+−.\d]", printed.text))
    )
    is_listed = printed.base is not None or (
        not is_dense and (header or reading.layout == "triplets")
    )
    if printed.shape:
        check_shape(name, printed.shape, is_sparse=True)
    tables, errors = _tables(printed.text, name, bool(is_listed))
    if name == "additive" and not is_dense:
        tables = [_without_column_numbers(table, reading.size) for table in tables]
    listings = [triplets.without_row_names(table, header) for table in tables]
    listings = [table for table in listings if triplets.could_be_triplets(table)]
    fitting = [] if is_listed else [table for table in tables if _fits(table, reading, stacked)]
    if listings and not is_dense and not is_listed:
        is_asked = reading.layout == "symmetric"
        is_listed = (not fitting and _lists_entries(listings[0], name)) or (
            is_asked and triplets.lists_one_triangle(listings[0], reading)
        )
    is_plain = is_dense or header or name in NOT_SQUARE
    labelled = [] if is_plain else list(filter(abaqus.looks_labelled, tables))
    if labelled and fitting and reading.layout is None:
        raise InputError(
            f"{name} is ambiguous: its five columns may be a matrix, or entries as Abaqus lists "
            "them. Pass --layout dense or --layout triplets.",
            name,
        )
    if is_listed and re.search(r"(?im)^[^\w\n]*i[^\w\n]+j[^\w\n]*$", text[:2000]):
        raise InputError(f"{name} lists the rows and columns of entries, but no values.", name)
    if labelled or is_listed:
        if not (labelled or listings) and (errors or not tables):
            raise errors[0]
        matrix = (
            abaqus.from_labelled(labelled[0], reading)
            if labelled
            else triplets.from_triplets((listings or tables)[0], reading, printed, header)
        )
        return [matrix] if stacked else matrix
    if name[0] == "G" and (column := _lone_column(tables, fitting, reading.size)) is not None:
        return (
            column[None] if stacked else column
        )  # The system asks whether additive noise is meant.
    matrix = _only_reading(fitting, tables, errors, name, stacked)
    if printed.shape and not stacked and matrix.shape != printed.shape:
        raise InputError(
            "{} is announced as {}×{}, but entries are left out: it has {}×{}.".format(
                name, *printed.shape, *matrix.shape
            ),
            name,
        )
    if not is_dense:
        triplets.check_is_plainly_dense(matrix, reading)
    matrix = matrix.reshape(-1, *[matrix.shape[1]] * 2) if stacked else matrix
    check_shape(name, matrix.shape)
    return matrix * printed.factor


def _lone_column(tables: list[Array], fitting: list[Array], size: int | None) -> Array | None:
    """One entry for each unknown, where no reading gives matrices of the system's size."""
    if size == 1 or any(size in (None, table.shape[1]) for table in fitting):
        return None
    return next((t for t in tables if 1 in t.shape and size in (None, t.size) and t.size > 1), None)


def _without_column_numbers(table: Array, size: int | None) -> Array:
    """Without its index, pandas still writes 0, 1, … above the columns."""
    is_numbered = len(table) - 1 == size and np.array_equal(table[0], range(table.shape[1]))
    return table[1:] if is_numbered else table


def _lists_entries(table: Array, name: str) -> bool:
    """Unannounced, it takes three columns, and for A an entry in at least every other row."""
    enough = name != "A" or 2 * len(table) >= table[:, :2].real.max()
    return table.shape[1] == 3 and name not in VECTORS and enough


def _tables(text: str, name: str, is_listed: bool) -> tuple[list[Array], list[InputError]]:
    tables, errors = [], []
    for rows in _readings(text, name):
        try:
            tables.append(_numbers(_without_labels(rows, name, is_listed), name))
        except InputError as error:
            errors.append(error)
    return tables, errors


def _only_reading(
    fitting: list[Array], readings: list[Array], errors: list[InputError], name: str, stacked: bool
) -> Array:
    for other in fitting[1:]:
        if not np.array_equal(other.ravel(), fitting[0].ravel(), equal_nan=True):
            raise InputError(
                f"{name} is ambiguous: its commas may be decimal marks or separators. Use decimal "
                "points, or a space after each separating comma.",
                name,
            )
    if fitting:
        return fitting[0]
    if errors and (not readings or readings[0].shape[1] == 1):
        raise errors[0]
    if name == "additive":  # The system's own check says how many rows it needs.
        return readings[0]
    need = (
        "one row or column" if name in VECTORS else "made of square blocks" if stacked else "square"
    )
    raise InputError(
        "{} has shape {}×{}; it must be {}.".format(name, *readings[0].shape, need), name
    )


def matrix_text(matrix: Array) -> str:
    """MATLAB's notation, which `parse_matrix` reads back exactly."""
    rows = (" ".join(map(entry_text, row)) for row in (np.atleast_2d(matrix) + 0.0).tolist())
    return "[" + ";\n ".join(rows) + "]"


def entry_text(value: complex) -> str:
    imaginary = f"{'+' * (value.imag > 0)}{exact_text(value.imag)}i" if value.imag else ""
    return exact_text(value.real) + imaginary


def _fits(matrix: Array, reading: Reading, stacked: bool) -> bool:
    rows, columns = matrix.shape
    if reading.name in VECTORS:
        return 1 in (rows, columns)
    if reading.name == "additive":
        return reading.size in (None, rows) or (rows, columns) == (1, reading.size)
    if reading.name == "M" and 1 in (rows, columns) and reading.size in (None, matrix.size):
        return True
    if columns == 3 and reading.size not in (None, 3) and triplets.could_be_triplets(matrix):
        return False
    return rows % columns == 0 if stacked else rows == columns


def _readings(text: str, name: str) -> Iterator[Rows]:
    depth, text = nesting(text, name), _WRAPPERS.sub("", text)
    if (
        depth
        and re.search(r"[\[{]\s*[-+−.0-9(\[{]|^\s*[\[{]", text)
        and text.rstrip(" \n;,)")[-1] in "]}'"
    ):
        yield [_split(line, "," if "," in line else " ", name) for line in _bracketed(text, name)]
        return
    lines = [line for line in text.split("\n") if line.strip()]
    body = "\n".join(line for line in lines if not is_word(line.strip())) or text
    separators = [mark for mark in "\t;|," if mark in body]
    for separator in separators:
        yield [_split(line, separator, name) for line in lines]
    # Under a header with commas, a lone "3,4" is a row and not the 1×1 matrix 3.4.
    is_lone_row = "\n" not in body and "," in text.replace(body, "")
    if not separators or not (is_lone_row or re.search(r"[;|]|,\s|,[^0-9]", body)):
        yield [_split(line, " ", name) for line in lines]
    if ";" in body and (len(lines) == 1 or "," not in body):
        parts = re.split("[;\n]", text)
        yield [_split(part, "," if "," in part else " ", name) for part in parts]


def _bracketed(text: str, name: str) -> list[str]:
    if text.count("[") != text.count("]") or text.count("{") != text.count("}"):
        raise InputError(f"{name} has a bracket that is not closed.", name)
    text = re.sub(r"\.\.\.[ \t]*\n", " ", text)
    innermost = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
    outside = re.sub(r"(?m)\b\w{1,20}\s*=|^[^\W\d][^\[\]{}\n]*$", "", innermost.sub("", text))
    if stray := re.search(r"[^\s\[\]{}(),;]+", outside):
        raise InputError(f"{name}: {quoted(stray[0])} stands outside the rows' brackets.", name)
    groups = innermost.findall(text)
    if re.search(r"\[\s*\[|\{\s*\{", text) and not any(";" in group for group in groups):
        return [group.replace("\n", " ") for group in groups]  # NumPy wraps long rows.
    return [row for group in groups for row in re.split("[;\n]", group)]


def _widest(name: str) -> int:
    """These may be a vector in one row."""
    return max(limits().dense, limits().sparse * (name in ("M", *NOT_SQUARE)))


def _split(line: str, separator: str, name: str) -> list[str]:
    most = 2 * _widest(name)
    if separator == " ":
        cells = line.split(maxsplit=most)
    elif '"' in line and line.count(separator) <= most:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator, most)
    if len(cells) > most:
        raise too_large(name)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _without_labels(rows: Rows, name: str, is_listed: bool) -> Rows:
    """Drop blank rows and columns, titles, a header row and a column of row labels."""
    rows = [list(dropwhile(lambda cell: not cell, row[::-1]))[::-1] for row in rows if any(row)]
    while len(rows) > 1 and _is_caption(rows[-1]):
        rows.pop()
    if len(rows) > 1 and all(is_word(row[0]) for row in rows[-2:]) and len(rows[-1]) > 1:
        return [
            row[1:] for row in dropwhile(lambda r: len(r) < 2 or is_word(r[1]) or not r[0], rows)
        ]
    data = list(dropwhile(lambda row: is_word(next(filter(None, row))), rows))
    if 0 < len(data) < len(rows) and _completes(rows[-len(data) - 1], data):
        data = rows[-len(data) - 1 :]
    header = rows[-len(data) - 1] if len(data) < len(rows) else ["?"]
    had_header, rows = len(data) < len(rows), data or rows
    while rows and not any(row[0] for row in rows):
        rows, header = [row[1:] for row in rows], header[1:] or ["?"]
    if len(rows) < 2:
        return rows
    if not rows[0][0] and _counts(rows[0][1:]) and _counts([row[0] for row in rows[1:]]):
        return [row[1:] for row in rows[1:]]  # As pandas writes a table.
    is_indexed = had_header and _counts([row[0] for row in rows])
    if is_listed:  # An index has no title above it.
        return (
            [row[1:] for row in rows] if is_indexed and not header[0] and len(rows[0]) > 3 else rows
        )
    if name in NOT_SQUARE:  # Its shape cannot show an index, but a title that is missing does.
        is_untitled = not header[0] or (len(header) == len(rows[0]) - 1 and _are_names(header))
        return [row[1:] for row in rows] if is_indexed and is_untitled else rows
    if is_indexed and len(rows[0]) == len(rows) + 1:
        return [row[1:] for row in rows]
    if len(rows) == len(rows[0]) + 1 and _counts(rows[0]) and len(rows[0]) > (name != "A"):
        return rows[1:]  # As pandas writes it without the index.
    return rows


def _completes(row: list[str], data: Rows) -> bool:
    """A first row with a faulty first cell is no header, and its cell should be named."""
    width = len(data[0])
    return len(row) == width > 1 and (len(data) + 1) % width == 0 and not _is_caption(row)


def _are_names(header: list[str]) -> bool:
    """The names that R gives to columns, as opposed to a title."""
    return all(re.fullmatch(r"[VX]\d+|x", cell) for cell in header)


def _is_caption(row: list[str]) -> bool:
    return all(is_word(cell) for cell in row if cell)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _numbers(rows: Rows, name: str) -> Array:
    if not rows or not rows[0]:
        raise InputError(f"{name} is empty.", name)
    if len(rows[0]) > _widest(name) or len(rows) * len(rows[0]) > MAX_ENTRIES:
        raise too_large(name)
    decimal_comma = any("," in cell and shows_decimal_comma(cell) for row in rows for cell in row)
    values = []
    for i, row in enumerate(rows, 1):
        for j, cell in enumerate(row, 1):
            try:
                values.append(cell_value(cell, decimal_comma))
            except NumberError as error:
                raise InputError(
                    f"{name}, row {i}, column {j}: {quoted(cell)} {error}.", name
                ) from None
        if len(row) != len(rows[0]):
            raise InputError(
                f"{name}: row {i} has {len(row)} entries, but row 1 has {len(rows[0])}.", name
            )
    return np.reshape(values, (len(rows), -1))
