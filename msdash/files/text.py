"""A matrix as typed, pasted or saved as CSV.

Every separator that occurs in the text is tried. A reading counts if it gives a table of numbers
with the shape that the matrix needs. Two readings that count and differ are an ambiguity.
"""

import csv
import re
from collections.abc import Iterator
from itertools import dropwhile

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.core.numbers import NumberError, exact_text
from msdash.files.cells import cell_value, is_word, shows_decimal_comma
from msdash.files.limits import nesting
from msdash.model.system import MAX_NOISE_TERMS, MAX_SIZE

Rows = list[list[str]]
_WRAPPERS = re.compile(r"\b(?:np\.|numpy\.)?(?:array|matrix)\s*\(|,\s*dtype\s*=\s*[\w.]+")


def parse_matrix(text: str, name: str, stacked: bool = False) -> Array:
    """A square matrix, a vector if the name is x0, or with `stacked` several square ones.

    >>> parse_matrix("[1 2; 3 4]", "A").tolist() == parse_matrix("1;2\\n3;4,0", "A").tolist()
    True
    """
    if text.count("\n") > 4 * MAX_SIZE * (MAX_NOISE_TERMS if stacked else 1):
        raise _too_large(name)
    text = re.sub(r"(?m)(^|[ \t])[#%](?![A-Z/]+[!?/]).*$", "", re.sub(r"\r\n?", "\n", text))
    readings, errors = [], []
    for rows in _readings(text, name):
        try:
            readings.append(_numbers(_without_labels(rows, name), name, stacked))
        except InputError as error:
            errors.append(error)
    fitting = [matrix for matrix in readings if _fits(matrix, name, stacked)]
    for other in fitting[1:]:
        if not np.array_equal(other.ravel(), fitting[0].ravel(), equal_nan=True):
            raise InputError(
                f"{name} is ambiguous: its commas may be decimal marks or separators. Use decimal "
                "points, or a space after each separating comma.",
                name,
            )
    if fitting:
        matrix = fitting[0]
        return matrix.reshape(-1, *[matrix.shape[1]] * 2) if stacked else matrix
    if errors and (not readings or readings[0].shape[1] == 1):
        raise errors[0]
    need = "one row or column" if name == "x0" else "made of square blocks" if stacked else "square"
    raise InputError(
        "{} has shape {}×{}; it must be {}.".format(name, *readings[0].shape, need), name
    )


def matrix_text(matrix: Array) -> str:
    """MATLAB's notation, which `parse_matrix` reads back exactly."""
    rows = (" ".join(map(exact_text, row)) for row in (np.atleast_2d(matrix) + 0.0).tolist())
    return "[" + ";\n ".join(rows) + "]"


def _too_large(name: str) -> InputError:
    return InputError(f"{name} is too large; the limit is {MAX_SIZE} unknowns.", name)


def _fits(matrix: Array, name: str, stacked: bool) -> bool:
    rows, columns = matrix.shape
    if name == "x0":
        return 1 in (rows, columns)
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


def _split(line: str, separator: str, name: str) -> list[str]:
    most = 2 * MAX_SIZE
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
        raise _too_large(name)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _without_labels(rows: Rows, name: str) -> Rows:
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
    had_header, rows = len(data) < len(rows), data or rows
    while rows and not any(row[0] for row in rows):
        rows = [row[1:] for row in rows]
    if len(rows) < 2 or name == "x0":
        return rows
    if not rows[0][0] and _counts(rows[0][1:]) and _counts([row[0] for row in rows[1:]]):
        return [row[1:] for row in rows[1:]]  # As pandas writes a table.
    if had_header and len(rows[0]) == len(rows) + 1 and _counts([row[0] for row in rows]):
        return [row[1:] for row in rows]
    return rows


def _completes(row: list[str], data: Rows) -> bool:
    """A first row with a faulty first cell is no header, and its cell should be named."""
    width = len(data[0])
    return len(row) == width > 1 and (len(data) + 1) % width == 0 and not _is_caption(row)


def _is_caption(row: list[str]) -> bool:
    return all(is_word(cell) for cell in row if cell)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _numbers(rows: Rows, name: str, stacked: bool) -> Array:
    if not rows or not rows[0]:
        raise InputError(f"{name} is empty.", name)
    if len(rows[0]) > MAX_SIZE or len(rows) > (
        MAX_NOISE_TERMS * len(rows[0]) if stacked else MAX_SIZE
    ):
        raise (
            _too_large(name)
            if not stacked or len(rows[0]) > MAX_SIZE
            else InputError(f"G has more than the limit of {MAX_NOISE_TERMS} noise terms.", name)
        )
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
