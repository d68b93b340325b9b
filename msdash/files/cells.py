"""From bytes to text, and from one cell of a matrix to a number."""

import codecs
import re

from msdash.core.errors import InputError
from msdash.core.numbers import NumberError, parse_number

_PLAIN = re.compile(
    r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?|[+-]?(?i:nan|inf|infinity)"
)
_COMPLEX = re.compile(r"\(?[-+0-9.eE ]*[0-9.]\*?[ij]\)?")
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
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("It is not text, JSON, NumPy, MATLAB or Matrix Market data.")
    return re.sub(r"\r+\n?", "\n", text)


def shows_decimal_comma(cell: str) -> bool:
    """Whether the comma in this cell cannot be a thousands separator."""
    return bool(re.fullmatch(r"[-+−]?[0-9.]*,[0-9]+([eEdD][-+]?[0-9]+)?", cell)) and not (
        re.fullmatch(_GROUPED + ",[0-9]{3}", cell)
    )


def cell_value(cell: str, decimal_comma: bool = False) -> float:
    """NaN and infinity pass, so that the system's check can name their place."""
    if decimal_comma and re.fullmatch(_GROUPED + r"\.[0-9]{3}", cell):
        raise NumberError("is ambiguous, since other cells use a decimal comma")
    if decimal_comma and re.fullmatch(_GROUPED + ",[0-9]{3}", cell):
        cell = cell.replace(",", ".")
    if _PLAIN.fullmatch(cell):
        return float(cell)
    if not cell:
        raise NumberError("is empty; write 0 for a zero")
    if _COMPLEX.fullmatch(cell[:100]):
        raise NumberError("is complex, and only real matrices are supported")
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
