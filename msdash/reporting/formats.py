"""Tables as CSV for spreadsheets, as LaTeX, and as strict JSON."""

import csv
import dataclasses
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from msdash.core.numbers import exact_text

_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--",
}  # fmt: skip
_LATEX_MATH = {
    "λ": r"\lambda", "Λ": r"\Lambda", "μ": r"\mu", "ρ": r"\rho", "Δ": r"\Delta", "ν": r"\nu",
    "α": r"\alpha", "θ": r"\theta", "κ": r"\kappa", "−": "-", "·": r"\cdot", "‖": r"\|", "|": "|",
    "²": "^2", "₁": "_1", "√": r"\surd", "<": "<", ">": ">", "⟨": r"\langle", "⟩": r"\rangle",
}  # fmt: skip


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


def latex_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A tabular that needs no package."""
    head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in (header, *rows))
    start = rf"\begin{{tabular}}{{{'r' * len(header)}}}"
    return "\n".join([start, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def _latex(cell: Any) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, int | float):
        return "$" + re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{cell:.7g}") + "$"

    def escaped(match: re.Match[str]) -> str:
        if match[1]:
            return f"$_{{{_LATEX_MATH.get(match[1], match[1])}}}$"
        return (
            f"${_LATEX_MATH[match[0]]}$"
            if match[0] in _LATEX_MATH
            else _LATEX.get(match[0], match[0])
        )

    return re.sub(r"_(h,[k1]|[A-Za-z]{1,2}\b|μ)|.", escaped, str(cell or "")).replace("$$", " ")
