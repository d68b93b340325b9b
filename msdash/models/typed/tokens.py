"""Plain text as statements, each a list of tokens whose brackets match."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from msdash.core.errors import quoted
from msdash.models.typed.errors import MAX_NAME, MAX_NESTING, EquationError, Place
from msdash.models.typed.functions import ARGUMENTS, FUNCTIONS
from msdash.models.typed.spellings import GREEK, plain, spelled

_GREEK = "".join(GREEK)
_LATIN = rf"[^\W\d_{_GREEK}]"
# A Greek letter is a word by itself, so that σx is a product.
_WORD = rf"(?:d?[{_GREEK}][0-9]*|{_LATIN}(?:{_LATIN}|[0-9])*)(?:_[{_GREEK}]|_(?:{_LATIN}|[0-9])+)*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<word>{_WORD})|(?P<partial>∂_?[a-z]+)|(?P<suffix>_[a-z]+)|(?P<sign>\\frac|\\dot|[^ ])"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_SIGNS = {*"+-*/^=,;\n∘√", "\\frac"}
OPERAND_ENDS = ("number", "word", ")", "suffix")
RATE_FORM = (
    "Write the equation with differentials, as in dx = -a*x dt + sigma dW. White noise ξ(t) "
    "becomes dW, and a second derivative in time needs a second unknown: dx = v dt, dv = … dt."
)
_FLUX = "Write derivatives as u_x, u_xx or laplace(u), and a divergence as (a*u_x)_x."
_ADVICE = {
    "'": f"{RATE_FORM} A derivative in space is u_x.",
    **dict.fromkeys(("\\dot", "\u0307", "ẋ", "ẏ", "ẍ"), RATE_FORM),
    "∂": f"{_FLUX} {RATE_FORM}",
    "∇": _FLUX,
    "∑": "Write the sum out term by term.",
    "∫": "An integral cannot be analysed. Write the equation with differentials, as dx = … dt.",
    "∞": "Numbers and intervals must be finite.",
    "%": "Write 20% as 0.2, and start a comment with #.",
    "@": "Write a matrix product out, with one line for each unknown.",
    ".": "A decimal point needs a digit beside it, and a product is written with *.",
    **dict.fromkeys("<>≤≥", "Write a range as a = 1 in [0, 2], and a switch with heaviside(…)."),
}


@dataclass(frozen=True)
class Token:
    """`kind` is number, word, partial, suffix or the sign itself, with "(" for any bracket."""

    kind: str
    text: str
    at: Place
    #: Whether it follows the token before it without a space.
    is_glued: bool = False
    value: Any = None


def statements_of(text: str) -> list[list[Token]]:
    tokens = _bracketed(_scanned(text))
    statements: list[list[Token]] = [[]]
    depth = 0
    for index, token in enumerate(tokens):
        depth += (token.kind == "(") - (token.kind == ")")
        if token.kind == "\n" and (depth or _continues(statements[-1], tokens, index)):
            continue
        if not depth and _separates(tokens, index):
            statements.append([])
        else:
            statements[-1].append(replace(token, kind=",") if token.kind == ";" else token)
    return [_with_decimal_commas(_with_whole_head(s)) for s in statements if s]


def closing(tokens: list[Token], opening: int) -> int:
    depth = 0
    for index in range(opening, len(tokens)):
        depth += (tokens[index].kind == "(") - (tokens[index].kind == ")")
        if not depth:
            return index
    raise AssertionError("Brackets were matched before.")


def kind_at(tokens: list[Token], index: int) -> str:
    return tokens[index].kind if 0 <= index < len(tokens) else ""


def _scanned(text: str) -> list[Token]:
    source, end = plain(text), -1
    tokens: list[Token] = []
    for match in _TOKEN.finditer(source.text):
        found, at = match[0], source.places[match.start()]
        kind = found if match.lastgroup == "sign" else str(match.lastgroup)
        if kind == "." and re.match(r" ?(\n|$)", source.text[match.end() : match.end() + 2]):
            continue  # The full stop of a sentence.
        if kind == "\n" == kind_at(tokens, len(tokens) - 1):
            continue
        is_unknown_sign = match.lastgroup == "sign" and kind not in {*_SIGNS, *"()[]{}|"}
        if is_unknown_sign or found in _ADVICE:
            shown = quoted(found) if found.isprintable() else f"U+{ord(found):04X}"
            shown = "A prime" if found == "'" else shown
            raise EquationError(f"{shown} cannot be read. {_ADVICE.get(found, 'Remove it.')}", at)
        if kind != "number" and len(found) > MAX_NAME:
            raise EquationError(f"{quoted(found)} is longer than {MAX_NAME} characters.", at)
        if kind == "word":
            kind, found = "in" if found == "in" else kind, spelled(found)
        tokens.append(Token(kind, found, at, match.start() == end))
        end = match.end()
    return tokens


def _bracketed(tokens: list[Token]) -> list[Token]:
    result: list[Token] = []
    opened: list[tuple[Token, bool]] = []
    for token in tokens:
        before = kind_at(result, len(result) - 1)
        ends_bars = bool(opened) and opened[-1][0].text == "|" and before in OPERAND_ENDS
        if token.kind in (")", "]", "}") or (token.kind == "|" and ends_bars):
            if not opened:
                raise EquationError(f"This '{token.text}' closes nothing. Remove it.", token.at)
            first, is_interval = opened.pop()
            if token.text != _CLOSERS[first.text] and not is_interval:
                raise _unclosed(first)
            token = replace(token, kind=")")
        elif token.kind in _CLOSERS:
            opened.append((token, before == "in"))
            if len(opened) > MAX_NESTING:
                raise EquationError(f"Brackets nest more than {MAX_NESTING} deep.", token.at)
            token = replace(token, kind="(")
        elif token.kind == "=" and opened:
            if [t.text for t in result[-1:]] == ["t"] and opened[-1][0].at.line == token.at.line:
                raise EquationError("Write an initial value as x(0) = 1.", token.at)
            raise _unclosed(opened[-1][0])
        result.append(token)
    if opened:
        raise _unclosed(opened[-1][0])
    return result


def _unclosed(bracket: Token) -> EquationError:
    reason = f"This '{bracket.text}' is not closed. Add a '{_CLOSERS[bracket.text]}'."
    return EquationError(reason, bracket.at)


def _continues(statement: list[Token], tokens: list[Token], index: int) -> bool:
    """Whether a line break lies inside a statement: it does beside an operator."""
    if statement and statement[-1].kind in "+-*/=":
        return not _defines(tokens, index + 1)
    return kind_at(tokens, index + 1) in ("+", "-") and not _defines(tokens, index + 1)


def _defines(tokens: list[Token], start: int) -> bool:
    """Whether an = or an `in` comes before the next separator."""
    depth = 0
    for index in range(start, min(start + 40, len(tokens))):
        kind = tokens[index].kind
        depth += (kind == "(") - (kind == ")")
        if kind in ("=", "in") or (not depth and kind in ",;\n"):
            return kind in ("=", "in")
    return False


def _separates(tokens: list[Token], index: int) -> bool:
    token, after = tokens[index], kind_at(tokens, index + 1)
    if token.kind == "word" and token.text in ("where", "with", "and"):
        return after == "word" and _defines(tokens, index + 1)
    if token.kind == ",":
        return after in ("", "\n") or (after != "number" and _defines(tokens, index + 1))
    return token.kind in (";", "\n")


def _with_whole_head(tokens: list[Token]) -> list[Token]:
    """`d X = …` is `dX = …`."""
    if tokens[0].text == "d" and kind_at(tokens, 1) == "word":
        return [replace(tokens[0], text=f"d{tokens[1].text}"), *tokens[2:]]
    return tokens


def _with_decimal_commas(tokens: list[Token]) -> list[Token]:
    """A comma between digits is a decimal one, unless a list has no other separator."""
    separators = set()
    for index, token in enumerate(tokens):
        before = tokens[index - 1]
        takes_list = before.kind == "in" or FUNCTIONS.get(before.text.lower()) in ARGUMENTS
        if token.kind == "(" and index and takes_list:
            commas = _commas_of_list(tokens, index)
            if all(_is_between_digits(tokens, comma) for comma in commas):
                separators.update(commas)
    result: list[Token] = []
    for index, token in enumerate(tokens):
        if index - 1 not in separators and _is_between_digits(tokens, index - 1):
            result.pop()
            token = _decimal(result.pop(), token)
        result.append(_valued(token) if token.kind == "number" else token)
    return result


def _commas_of_list(tokens: list[Token], opening: int) -> list[int]:
    commas, depth = [], 0
    for index in range(opening, closing(tokens, opening)):
        depth += (tokens[index].kind == "(") - (tokens[index].kind == ")")
        if depth == 1 and tokens[index].kind == ",":
            commas.append(index)
    return commas


def _is_between_digits(tokens: list[Token], index: int) -> bool:
    if [kind_at(tokens, index + k) for k in (-1, 0, 1)] != ["number", ",", "number"]:
        return False
    left, comma, right = tokens[index - 1 : index + 2]
    is_tight = comma.text == "," and comma.is_glued and right.is_glued
    return is_tight and left.text.isdigit() and "." not in right.text


def _decimal(whole: Token, fraction: Token) -> Token:
    typed, decimal = f"{whole.text},{fraction.text}", f"{whole.text}.{fraction.text}"
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", typed):
        reason = f"{typed} can be read in two ways. Write {typed.replace(',', '')} or {decimal}."
        raise EquationError(reason, whole.at)
    if not whole.text.isdigit():
        raise EquationError("This number has more than one comma. Write it with a point.", whole.at)
    return replace(whole, text=decimal)


def _valued(token: Token) -> Token:
    value = float(token.text)
    if math.isinf(value) or (not value and re.match(r"[0.]*[1-9]", token.text)):
        raise EquationError(f"{quoted(token.text)} is beyond floating-point numbers.", token.at)
    return replace(token, value=value)
