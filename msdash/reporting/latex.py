"""Tables as LaTeX that needs no package. A run of symbols becomes one formula."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from msdash.core.notation import tex_number
from msdash.reporting.wording import SUBSCRIPT

_TEXT = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--",
    "ô": r"\^o", "é": r"\'e", "ö": r"\"o", "ß": r"\ss{}", "’": "'",
}  # fmt: skip
_COMMANDS = {
    "λ": "lambda", "Λ": "Lambda", "μ": "mu", "ρ": "rho", "Δ": "Delta", "ν": "nu", "α": "alpha",
    "θ": "theta", "κ": "kappa", "·": "cdot", "⟨": "langle", "⟩": "rangle", "∞": "infty", "≥": "geq",
}  # fmt: skip
_MATH = {k: f"\\{v} " for k, v in _COMMANDS.items()} | {
    "−": "-", "‖": r"\|", "²": "^2", "₁": "_1", "*": "^*",
}  # fmt: skip
_NUMBER = r"\d+(?:\.\d*)?(?:e[+-]?\d+)?"
#: What makes a word a formula, and what joins a formula that it stands beside.
_SYMBOL = re.compile("[" + "".join(_MATH.keys() - {"*"}) + "√|<>=]|" + SUBSCRIPT.pattern)
_JOINS = re.compile(rf"[(\[]*(?:{_NUMBER}|[+/]|[B-Zb-z]|Tr|Re|Im|Av|Tr\[.*)[)\]]*")
_LONG = 45  # A column with a longer entry is wrapped.


def latex_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    body = list(rows)
    columns = "".join(_column([row[k] for row in body]) for k in range(len(header)))
    head, *lines = (" & ".join(map(latex_cell, row)) + r" \\" for row in (header, *body))
    start = rf"\begin{{tabular}}{{{columns}}}"
    return "\n".join([start, r"\hline", head, r"\hline", *lines, r"\hline", r"\end{tabular}", ""])


def _column(cells: list[Any]) -> str:
    longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=None)
    return "r" if longest is None else "l" if longest <= _LONG else r"p{0.3\linewidth}"


def latex_cell(cell: Any) -> str:
    r"""
    >>> print(latex_cell("ρ(S) < √2·C_μ for all h"))
    $\rho(S) < \sqrt{2}\cdot C_\mu$ for all $h$
    """
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, int | float):
        return "" if math.isnan(cell) else f"${tex_number(cell)}$"
    words = str(cell or "").split(" ")
    is_math = [bool(_SYMBOL.search(word) or re.fullmatch("[b-z]", word)) for word in words]
    for order in (range(1, len(words)), range(len(words) - 2, -1, -1)):
        for k in order:
            is_math[k] |= is_math[k - order.step] and bool(_JOINS.fullmatch(words[k].rstrip(",.")))
    runs = groupby(zip(words, is_math, strict=True), key=lambda pair: pair[1])
    texts = [(" ".join(word for word, _ in run), kind) for kind, run in runs]
    return " ".join(_formula(text) if kind else _text(text) for text, kind in texts)


def _text(text: str) -> str:
    return "".join(_TEXT.get(c, c) for c in text)


def _formula(text: str) -> str:
    text, rest = re.fullmatch(r"(.*?)([,.:]?|-[a-z]{3,}.*)", text).groups()  # type: ignore[union-attr]

    def converted(match: re.Match[str]) -> str:
        if index := match[1]:
            index = rf"\mathrm{{{index}}}" if index.isupper() else _MATH.get(index, index)
            return f"_{index}" if len(match[1]) == 1 else f"_{{{index}}}"
        if match["root"]:
            return rf"\sqrt{{{match['root']}}}"
        if word := match["word"]:
            return r"\max " if word == "max" else rf"\mathop{{\mathrm{{{word}}}}}"
        if match["power"]:
            return tex_number(float(match[0]))
        return _MATH.get(match[0]) or _TEXT.get(match[0], match[0])

    special = r"√(?P<root>\d+)|(?P<word>max|Tr|Re|Im)|(?P<power>[\d.]+e-?\d+)|."
    formula = re.sub(f"{SUBSCRIPT.pattern}|{special}", converted, text)
    return "$" + re.sub(r"(\\[A-Za-z]+) (?![A-Za-z])", r"\1", formula) + "$" + _text(rest)
