"""Unicode, LaTeX and other languages' habits, rewritten as plain text that remembers its places."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from msdash.models.typed.errors import MAX_LENGTH, START, EquationError, Place

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
#: Each letter's name, which is also its LaTeX command.
GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _SMALL.split(), strict=True))
GREEK |= {letter.upper(): GREEK[letter].title() for letter in "γδθλξπσφψω"}

_SIGNS = {
    **dict.fromkeys("−–—‐‑", "-"), **dict.fromkeys("×·⋅∙•∗", "*"), **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("○◦°∘", "∘"), **dict.fromkeys("′’", "'"),
    "∆": "Δ", "△": "Δ", "∈": " in ", "≔": "=", "ˆ": "^", "∣": "|", "ħ": "hbar", "ℏ": "hbar",
}  # fmt: skip
_COMMANDS = {
    **{name: letter for letter, name in GREEK.items()},
    **{f"var{GREEK[letter]}": letter for letter in "εθφρσκ"},
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("vert", "lvert", "rvert", "mid"), "|"),
    **dict.fromkeys(("frac", "dfrac", "tfrac"), "\\frac"),
    **dict.fromkeys(("bar", "overline"), " conj "),
    **dict.fromkeys(("quad", "qquad", "displaystyle", "nonumber", "notag"), " "),
    "circ": "∘", "partial": "∂", "nabla": "∇", "triangle": "Δ", "dd": " d",
    "dot": "\\dot ", "ddot": "\\dot ", "sum": "∑", "int": "∫", "infty": "∞",
}  # fmt: skip
_FONT = r"(?:math(?:rm|it|bf|sf|cal)|text(?:rm|it|bf)?|operatorname|boldsymbol|bm)"
_FIELD = r"[^\W\d_]\w{0,40}"


def _raised(match: re.Match[str]) -> str:
    return f"^({unicodedata.normalize('NFKC', match[0])})"


def _vulgar(match: re.Match[str]) -> str:
    return f"({match[1] + '+' if match[1] else ''}{unicodedata.normalize('NFKC', match[2])})"


def _character(match: re.Match[str]) -> str:
    if unicodedata.category(match[0]) == "Cf":
        return ""
    plain = _SIGNS.get(match[0]) or unicodedata.normalize("NFKC", match[0])
    return "".join(_SIGNS.get(c, c) for c in plain)


def _subscript(match: re.Match[str]) -> str:
    """X_{1,t} is X_1_t. X_{t-1} is X(t-1), which is then refused as a delay."""
    inside = match[1].replace(" ", "")
    return f"_{inside.replace(',', '_')} " if re.fullmatch(r"[\w,]+", inside) else f"({inside})"


def _leibniz(match: re.Match[str]) -> str:
    """∂²u/∂x∂y is ∂_xy(u)."""
    below = re.findall(r"[∂d] ?([a-z])(?:\^[({]?(\d))?", match["below"])
    variables = "".join(name * int(order or 1) for name, order in below)
    if len(variables) != int(match["order"] or 1) or "t" in variables:
        return match[0]
    return f" ∂_{variables}" + (f"({match['field']})" if match["field"] else " ")


_ORDER = r"\^(?:\d|\(\d\)|\{\d\})"
_ABOVE = rf"(?:\^[({{]?(?P<order>\d)[)}}]?)? ?(?P<field>{_FIELD})? ?"
_BELOW = rf"(?P<below>(?: ?∂ ?[a-z](?:{_ORDER})?){{1,8}})"
_Rule = tuple[str, str | Callable[[re.Match[str]], str]]
_RULES: list[_Rule] = [
    (r"#.*|^[ \t]*(?:%|//|```).*", ""),
    ("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", _raised),
    ("[₀-₉ₐ-ₜᵢ-ᵥ]+", lambda match: f"_{unicodedata.normalize('NFKC', match[0])} "),
    (r"(\d{0,9})([¼-¾⅐-⅞])", _vulgar),
    (r"[^\x00-\x7f]", _character),
    (r"\\\\(?:\[\w{1,9}\])?", "\n"),
    (r"\\(?:begin|end|label|tag)\{[^{}\n]{0,40}\}|\\[\[\]()]|[$&`]", " "),
    (r"\\[,;:! ]|[^\S\n]+", " "),
    (r"\\(?:left|right|[bB]igg?[lr]?)(?![a-zA-Z])\.?", ""),
    (r"\\([{}|])", r"\1"),
    (rf"\\{_FONT} ?\{{ ?d ?\}} *|\{{\\rm d\}} *|\\mathrm d *", " d"),
    (rf"(?<=[_d])\\{_FONT} ?\{{([^{{}}\n]{{0,40}})\}}", r"\1 "),
    (rf"\\{_FONT} ?\{{([^{{}}\n]{{0,40}})\}}", r" \1 "),
    (r"\\([a-zA-Z]+)", lambda match: _COMMANDS.get(match[1], f" {match[1]} ")),
    (r" {2,}", " "),
    (r"(?<=\S) (?=_)", ""),
    (r"_\{([^{}\n]{1,40})\}", _subscript),
    (r"(?<=[^\W\d])\[(\d{1,4})\]", r"_\1 "),
    (r"(?<=\S) (?=_)", ""),
    (r"(?<=_t)(?=[A-Z]|dt|d[WBZ])", " "),
    (r"\b(?:np|numpy|jnp|math|Math|torch|sympy)\.(?=[A-Za-z])", ""),
    (r"\*\*|\.\^", "^"),
    (r"\.(?=[*/])|:(?==)", ""),
    (r"(?<=\d) ?x ?(?=10\^)", "*"),
    (r"\\frac ?(\d) ?(\d)", r"\\frac{\1}{\2}"),
    (rf"\\frac ?\{{ ?∂{_ABOVE}\}} ?\{{{_BELOW} ?\}}", _leibniz),
    (rf"∂{_ABOVE}/{_BELOW}", _leibniz),
    (rf"\bd{_ABOVE}/(?P<below> ?d[xy](?:{_ORDER})?)(?!\w)", _leibniz),
    (r"∂_?([a-z]) ?\^(?:(\d)|[({](\d)[)}])", lambda m: f"∂_{m[1] * int(m[2] or m[3])} "),
    (r"∂\^[({]?(\d)[)}]?_([a-z])(?![a-z])", lambda m: f"∂_{m[2] * int(m[1])} "),
    (r"∇ ?\^(?:2|\(2\)|\{2\})", " laplace "),
    (r"∇ ?\^(?:4|\(4\)|\{4\})", " laplace^2 "),
    # A noise's superscript is an index: dW^1_t and dW_t^{(1)} are dW_1.
    (
        r"\b(d[WBZ])(?:_t ?)?\^(?:(\d|[^\W\dH])|[({]{1,2}([^\WH]{1,9})(?:\)\}|[)}]))(?:_t)?",
        lambda match: f"{match[1]}_{match[2] or match[3]} ",
    ),
]
_COMPILED = [(re.compile(pattern, re.MULTILINE), new) for pattern, new in _RULES]


@dataclass(frozen=True)
class Plain:
    text: str
    #: Where each character was typed, and lastly the end of the text.
    places: list[Place]


def plain(text: str) -> Plain:
    r"""The text in the plain spelling.

    >>> plain(r"\sigma·x² \circ \mathrm{d}W_{t}").text
    'σ*x^(2) ∘ dW_t '
    """
    if len(text) > MAX_LENGTH:
        raise EquationError(
            f"The text has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Give a system "
            "of this size as matrices.",
            START,
        )
    lines = re.split("\r\n|[\r\n\u2028\u2029]", text.removeprefix("\ufeff"))
    places = [Place(n, c + 1) for n, line in enumerate(lines, 1) for c in range(len(line) + 1)]
    result = Plain("\n".join(lines), places)
    for pattern, new in _COMPILED:
        result = _rewritten(result, pattern, new)
    return result


def _rewritten(
    old: Plain, pattern: re.Pattern[str], new: str | Callable[[re.Match[str]], str]
) -> Plain:
    pieces, places, done = [], [], 0
    for match in pattern.finditer(old.text):
        piece = match.expand(new) if isinstance(new, str) else new(match)
        pieces += [old.text[done : match.start()], piece]
        places += old.places[done : match.start()] + [old.places[match.start()]] * len(piece)
        done = match.end()
    return Plain("".join(pieces) + old.text[done:], places + old.places[done:]) if pieces else old


def spelled(name: str) -> str:
    """A name with its Greek letters and its subscript written out: σ₁ is sigma_1."""
    name = re.sub("[₀-₉]+", r"_\g<0>", name.strip().removeprefix("\\"))
    return "".join(GREEK.get(c, c) for c in unicodedata.normalize("NFKC", name))
