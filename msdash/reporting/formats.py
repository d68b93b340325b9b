"""Tables as CSV for spreadsheets and as strict JSON."""

import csv
import dataclasses
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from msdash.core.numbers import exact_text


def plain(value: Any) -> Any:
    """Lists, dictionaries and finite numbers only: None stands for NaN and infinity."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_line(cells: Iterable[Any], decimal_comma: bool = False) -> str:
    """One CRLF-ended row. Text that a spreadsheet would run as a formula is marked as text."""

    def written(cell: Any) -> str:
        if isinstance(cell, bool):
            return str(cell).lower()
        if isinstance(cell, int | float):
            number = exact_text(cell) if math.isfinite(cell) else ""
            return number.replace(".", ",") if decimal_comma else number
        text = " ".join(map(exact_text, cell)) if isinstance(cell, tuple) else str(cell or "")
        return f"'{text}" if re.match(r"\s*[-=+@]|[\t\r]", text) else text

    line = io.StringIO()
    csv.writer(line, delimiter=";" if decimal_comma else ",").writerow(map(written, cells))
    return line.getvalue()


def csv_table(header: Sequence[str], rows: Iterable[Sequence[Any]], decimal_comma: bool) -> str:
    """With a byte-order mark, without which Excel garbles Greek letters."""
    return "\ufeff" + "".join(csv_line(row, decimal_comma) for row in (header, *rows))
