"""Numbers as people type them. Nothing is evaluated as code."""

import math
import re
import unicodedata

MAX_LENGTH = 200
MAX_DEPTH = 16

_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_VULGAR_FRACTION = re.compile(r"(\d*)\s*([¼-¾⅐-⅞])")
_SIGNS = str.maketrans("−–—‐‑×·⋅÷⁄", "-----***//")
_TOKEN = re.compile(r"\s*([0-9.,]+(?:[ed][+-]?[0-9]+)?|pi|sqrt|[-+*/^()])")
_SPACED_THOUSANDS = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:[ '’_][0-9]{3})+(?![0-9])")


class NumberError(ValueError):
    """Why a text is no number, as a clause that can follow the text."""


def parse_number(text: str) -> float:
    """Read a decimal number or a short arithmetic expression.

    >>> parse_number(" 6,7E−4 "), parse_number("1/8"), parse_number("2*10^-3")
    (0.00067, 0.125, 0.002)
    """
    if len(text) > MAX_LENGTH:
        raise NumberError(f"is longer than {MAX_LENGTH} characters")
    try:
        value = _Expression(_tokens(text)).whole()
    except ZeroDivisionError:
        raise NumberError("divides by zero") from None
    except OverflowError:
        raise NumberError("is too large") from None
    if not math.isfinite(value):
        raise NumberError("is too large")
    return value + 0.0  # No negative zero.


def parse_numbers(text: str) -> list[float]:
    """Read a list. Semicolons or spaces between the entries leave commas free for decimals.

    >>> parse_numbers("[1, -1/2]"), parse_numbers("1; 0,5"), parse_numbers("1 0,5")
    ([1.0, -0.5], [1.0, 0.5], [1.0, 0.5])
    """
    body = text.strip().removeprefix("[").removesuffix("]").strip()
    if ";" in body:
        parts = body.split(";")
    elif ", " in body or len(body.split()) == 1:
        parts = body.split(",")
    else:
        parts = body.split()
    return [parse_number(part) for part in parts]


def exact_text(value: float) -> str:
    """The shortest text that reads back as exactly this value."""
    return re.sub(r"e\+?(-?)0*(\d)", r"e\1\2", repr(float(value))).removesuffix(".0")


def _tokens(text: str) -> list[str]:
    # Both come before normalisation, which would turn 10² into 102 and 1½ into 11/2.
    text = _SUPERSCRIPTS.sub(lambda match: f"^({match[0]})", text)
    text = _VULGAR_FRACTION.sub(lambda match: f"({match[1] or 0}+{match[2]})", text)
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).lower()
    text = "".join(c for c in text if unicodedata.category(c) != "Cf").strip()
    text = text.replace("**", "^").replace("π", "pi").replace("√", "sqrt")
    text = re.sub(r"(?<=[0-9])\s*x\s*(?=10\s*\^)", "*", text)
    text = re.sub(r"(?<=[0-9.])\s*([ed])\s*([+-]?)\s*(?=[0-9])", r"\1\2", text)
    text = _SPACED_THOUSANDS.sub(lambda match: re.sub(r"\D", "", match[0]), text)
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise NumberError("is not a number")
        tokens.append(match[1])
        position = match.end()
    return tokens


def _literal(token: str) -> float:
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", token):
        whole, decimal = token.replace(",", ""), exact_text(float(token.replace(",", ".")))
        raise NumberError(f"is ambiguous: write {whole} or {decimal}")
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?", token):
        token = token.replace(",", "")
    elif re.fullmatch(r"[1-9][0-9]{0,2}((\.[0-9]{3})+,[0-9]*|(\.[0-9]{3}){2,})", token):
        token = token.replace(".", "")
    try:
        return float(token.replace(",", ".").replace("d", "e"))
    except ValueError:
        raise NumberError("is not a number") from None


class _Expression:
    """Recursive descent over + − * / ^, brackets, pi and sqrt."""

    def __init__(self, tokens: list[str]) -> None:
        self._left = tokens[::-1]
        self._depth = 0

    def whole(self) -> float:
        value = self._sum()
        if self._left:
            raise NumberError("is not a number")
        return value

    def _next_is(self, *tokens: str) -> bool:
        return bool(self._left) and self._left[-1] in tokens

    def _sum(self) -> float:
        value = self._product()
        while self._next_is("+", "-"):
            value += self._product()
        return value

    def _product(self) -> float:
        value, divided = self._signed(), False
        while self._next_is("*", "/", "pi", "sqrt"):
            if self._next_is("*", "/"):
                divided = self._left.pop() == "/"
            elif divided:
                raise NumberError("is ambiguous: put brackets around the denominator")
            value = value / self._signed() if divided else value * self._signed()
        return value

    def _signed(self) -> float:
        sign = -1.0 if self._next_is("+", "-") and self._left.pop() == "-" else 1.0
        value = self._atom()
        if self._next_is("^"):
            self._left.pop()
            value = _real_power(value, self._signed())
        return sign * value

    def _atom(self) -> float:
        token = self._left.pop() if self._left else ""
        if token == "pi":
            return math.pi
        if token == "sqrt":
            return _real_power(self._atom(), 0.5)
        if token != "(":
            return _literal(token)
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise NumberError(f"nests more than {MAX_DEPTH} brackets")
        value = self._sum()
        if not self._next_is(")"):
            raise NumberError("lacks a closing bracket")
        self._left.pop()
        self._depth -= 1
        return value


def _real_power(base: float, exponent: float) -> float:
    value = base**exponent
    if isinstance(value, complex):
        raise NumberError("is not a real number")
    return value
