"""From bytes to text, and from one cell of a matrix to a number."""

import codecs
import io
import re
import warnings
from contextlib import suppress

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.core.numbers import NumberError, parse_number

_PLAIN = re.compile(
    r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?|[+-]?(?i:nan|inf|infinity)"
)
_REAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_COMPLEX = re.compile(
    rf"\(?(?:([-+]?{_REAL})\s*(?=[-+]))?([-+]?)\s*({_REAL})?\s*\*?(?:im|[ijI])\)?"
)
_DATE = re.compile(r"[0-9]{1,4}([-/])[0-9]{1,2}\1[0-9]{1,4}")
_GROUPED = r"[-+−]?[1-9][0-9]{0,2}"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes) -> str:
    """Text with plain newlines. Guessing a code page is safe here: it cannot alter a digit."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # A terminal's colours.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("It is not text, nor a binary file of NumPy, MATLAB or PETSc.")
    return re.sub(r"\r+\n?", "\n", text)


def unfenced(text: str) -> str:
    """What stands inside Markdown's fences, if there are any."""
    blocks = re.findall(r"(?ms)^[ \t]*(```+|~~~+)[\w+ -]*\n(.*?)\n?[ \t]*\1[ \t]*$", text)
    inline = re.fullmatch(r"\s*(`+)([^`]+)\1\s*", text)
    return "\n".join(body for _, body in blocks) if blocks else inline[2] if inline else text


def shows_decimal_comma(cell: str) -> bool:
    """Whether the comma in this cell cannot be a thousands separator."""
    return bool(re.fullmatch(r"[-+−]?[0-9.]*,[0-9]+([eEdD][-+]?[0-9]+)?", cell)) and not (
        re.fullmatch(_GROUPED + ",[0-9]{3}", cell)
    )


def cell_value(cell: str, decimal_comma: bool = False) -> complex:
    """NaN and infinity pass, so that the system's check can name their place."""
    if decimal_comma and re.fullmatch(_GROUPED + r"\.[0-9]{3}", cell):
        raise NumberError("is ambiguous, since other cells use a decimal comma")
    if decimal_comma and re.fullmatch(_GROUPED + ",[0-9]{3}", cell):
        cell = cell.replace(",", ".")
    if _PLAIN.fullmatch(cell):
        return float(cell)
    if not cell:
        raise NumberError("is empty; write 0 for a zero")
    # A lone letter is a label.
    if (
        len(cell) < 100
        and not cell.isalpha()
        and (parts := _COMPLEX.fullmatch(cell.replace("−", "-")))
    ):
        real, sign, imaginary = parts.groups()
        return complex(parse_number(real or "0"), parse_number(sign + (imaginary or "1")))
    if _DATE.fullmatch(cell):
        raise NumberError("looks like a date")
    if re.fullmatch(r"\([0-9.,]+\)", cell):
        raise NumberError("is ambiguous: a spreadsheet writes a negative number so")
    if re.fullmatch(r"[-+]?[0-9]*\.[0-9]+[-+][0-9]{3}", cell):
        raise NumberError("is ambiguous: if this is Fortran's three-digit exponent, add an E")
    if re.search(r"[0-9.]\s+[-+−][0-9.]", cell):
        raise NumberError("looks like two numbers")
    return parse_number(cell)


def is_word(cell: str) -> bool:
    """A title or label, as opposed to a number, even a mistyped one."""
    if not re.match(r"[^\w.+−-]*[^\W\d]|[#%]", cell):
        return False
    try:
        cell_value(cell)
    except NumberError:
        return True
    return False


def number_table(text: str, width: int, name: str) -> Array:
    """Lines of so many numbers. Clean ones are read at NumPy's speed, and others cell by cell."""
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        table = np.loadtxt(io.StringIO(text), ndmin=2, comments=None)
        if table.shape[1] == width:
            return table
    values = []
    for cells in filter(None, map(str.split, text.split("\n"))):
        if len(cells) != width:
            raise InputError(f"{name}: the line {quoted(' '.join(cells))} is faulty.", name)
        for cell in cells:
            try:
                values.append(cell_value(cell))
            except NumberError as error:
                raise InputError(f"{name}: {quoted(cell)} {error}.", name) from None
    return np.reshape(values, (-1, width))
