"""Numbers as they are written in text and in TeX."""

import re
from decimal import Context
from fractions import Fraction


def number(value: float, digits: int = 6) -> str:
    """
    >>> number(-1.5e-7), number(199602.712), number(-0.0)
    ('−1.5e-7', '199603', '0')
    """
    text = re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0:.{digits}g}")  # −0 becomes 0.
    return re.sub("^-", "−", text)


def rounded(limit: float, digits: int, way: str) -> str:
    """Towards the inside of a range, so that a claim about the range stays true.

    A limit is known to about seven digits, so what lies beyond them is rounded as usual.

    >>> rounded(0.019696, 3, "ROUND_FLOOR"), rounded(0.4999999999, 3, "ROUND_FLOOR")
    ('0.0196', '0.5')
    """
    known = f"{limit:.{max(digits, 7)}g}"
    return number(float(Context(digits, way).create_decimal(known)), max(digits, 5))


def tex_number(value: float, digits: int = 7) -> str:
    text = f"{value:.{digits}g}".replace("inf", r"\infty")
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)


def signed(factor: float, symbol: str) -> str:
    ratio = Fraction(abs(factor)).limit_denominator(24)
    size = tex_number(abs(factor), 10) + r"\,"
    if abs(ratio - abs(factor)) < 1e-14 * abs(factor):
        size = (
            ""
            if ratio == 1
            else rf"\tfrac{{{ratio.numerator}}}{{{ratio.denominator}}}"
            if ratio.denominator > 1
            else size
        )
    return ("-" if factor < 0 else "+") + size + symbol if factor else ""
