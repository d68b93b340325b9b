"""What each statement is for, and so which names the text defines. It is read off the tokens."""

import re
from collections import Counter
from dataclasses import dataclass, field

from msdash.models.typed.errors import MAX_UNKNOWNS, START, EquationError
from msdash.models.typed.tokens import RATE_FORM, Token, closing, kind_at

NOISE = re.compile(r"d(?:([WBZ])_?(\w*)|([wz]|beta)_?(\d*|(?<=_)\w+))")
EXAMPLE = "dx = -a*x dt + sigma*x dW"


@dataclass(frozen=True)
class Statement:
    #: equation, domain, start, function or value.
    role: str
    #: The unknown, variable, function or parameter that it defines.
    name: str
    tokens: list[Token]
    #: A function's arguments.
    arguments: tuple[str, ...] = ()


@dataclass
class Vocabulary:
    unknowns: list[str] = field(default_factory=list)
    #: Those whose own equation writes them with the subscript t.
    subscripted: set[str] = field(default_factory=set)
    space: list[str] = field(default_factory=list)
    values: set[str] = field(default_factory=set)
    functions: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def defines(self, name: str) -> bool:
        return any(name in s for s in (self.values, self.unknowns, self.space, self.functions))


def without_time(word: str) -> str:
    return word.removesuffix("_t")


def survey(lines: list[list[Token]]) -> tuple[list[Statement], Vocabulary]:
    words = Vocabulary()
    uses = Counter(without_time(t.text) for line in lines for t in line if t.kind == "word")
    heads = {line[0].text for line in lines if kind_at(line, 1) == "="}
    found = {n: _domain(line) for n, line in enumerate(lines) if kind_at(line, 1) == "in"}
    words.space = sorted(statement.name for statement in found.values())
    for n, line in enumerate(lines):
        if n not in found and (head := _differential(line, heads, uses, words.space)):
            found[n] = Statement("equation", without_time(head.text)[1:], line)
            words.unknowns.append(found[n].name)
            if head.text.endswith("_t"):
                words.subscripted.add(found[n].name)
            if len(words.unknowns) > MAX_UNKNOWNS:
                reason = f"The limit is {MAX_UNKNOWNS} unknowns. Give a larger system as matrices."
                raise EquationError(reason, head.at)
    statements = [found.get(n) or _definition(line, words, uses) for n, line in enumerate(lines)]
    if not words.unknowns:
        reason = f"There is no equation. Write one for each unknown, such as {EXAMPLE}."
        raise EquationError(reason, lines[0][0].at if lines else START)
    _check_names(statements)
    words.values = {s.name for s in statements if s.role == "value"}
    words.functions = {s.name: s.arguments for s in statements if s.role == "function"}
    return statements, words


def _domain(line: list[Token]) -> Statement:
    name = line[0].text
    if name == "t":
        raise EquationError("The horizon is msdash's own t_end. Remove this line.", line[0].at)
    if not re.fullmatch("[a-z]", name):
        raise EquationError(
            f"A parameter needs a value, as in {name} = 1 in [0, 2]. A space variable is one small "
            "letter, as in x in [0, 1], dirichlet.",
            line[0].at,
        )
    return Statement("domain", name, line)


def _sides(line: list[Token]) -> tuple[list[Token], list[Token]]:
    signs = [index for index, token in enumerate(line) if token.kind == "="]
    if len(signs) > 1:
        reason = "This is a second '='. Put each statement on a line of its own."
        raise EquationError(reason, line[signs[1]].at)
    if not signs or not signs[0]:
        raise EquationError(
            f"A line is an equation such as {EXAMPLE}, a value such as a = 1, or a domain such as "
            "x in [0, 1], dirichlet. A comment starts with #.",
            line[0].at,
        )
    return line[: signs[0]], line[signs[0] + 1 :]


def _differential(
    line: list[Token], heads: set[str], uses: Counter[str], space: list[str]
) -> Token | None:
    """The dX on the left of an equation. `delta = 1` is none."""
    left, right = _sides(line)
    texts = [token.text for token in left]
    is_rate = "dt" in texts and ("/" in texts or "\\frac" in texts) and not {"+", "-"} & {*texts}
    if is_rate or any(token.kind == "partial" and "t" in token.text for token in left):
        raise EquationError(RATE_FORM, left[0].at)
    found = [t for t in left if t.kind == "word" and re.fullmatch(r"d[^\W\d_]\w*", t.text)]
    found = [t for t in found if t.text != "dt" and (len(left) == 1 or t.text not in heads)]
    if len(found) > 1 and all(NOISE.fullmatch(token.text) for token in found):
        raise EquationError(
            "Noises with different names are independent. For a correlation rho, write the second "
            "noise as (rho dW1 + sqrt(1 - rho^2) dW2).",
            left[0].at,
        )
    if not found:
        return None
    head = max(found, key=lambda token: uses[without_time(token.text)[1:]] > 0)
    word = without_time(head.text)
    noises = [t for t in right if NOISE.fullmatch(t.text) and t.text not in heads]
    if noises or any(token.text == "dt" for token in line):
        return head
    if word[1:] in space and uses[word] == 1:
        raise EquationError("The grid is set by msdash's own n_h. Remove this line.", head.at)
    is_meant = uses[word[1:]] or len(word) == 2 or any(t.text.endswith("dt") for t in right)
    return head if uses[word] == 1 and is_meant else None


def _definition(line: list[Token], words: Vocabulary, uses: Counter[str]) -> Statement:
    left, right = _sides(line)
    name, at = left[0].text, left[0].at
    is_call = kind_at(left, 1) == "(" and closing(left, 1) == len(left) - 1
    inside = "".join(token.text for token in left[2:-1]).split(",") if is_call else []
    if left[0].kind != "word" or not (is_call or len(left) == 1):
        raise EquationError(
            "The left side must be a differential such as dx, one name, or an initial value such "
            "as x(0). Join the parts of a name with _, as in sigma_x.",
            at,
        )
    stem = re.sub(r"_?0$", "", name)
    if stem != name and stem in words.unknowns and name not in words.unknowns and uses[name] == 1:
        return Statement("start", stem, line)
    is_at_zero = [a for a in inside if a not in words.space] in (["0"], ["0.0"])
    if name in words.unknowns and is_at_zero and len(inside) in (1, len(words.space) + 1):
        return Statement("start", name, line)
    if is_call and name.partition("_")[0] in words.unknowns and (words.space or len(inside) > 1):
        raise EquationError(
            "Write an initial value as u(x, 0) = sin(pi*x). A boundary condition is homogeneous, "
            "and follows the interval: x in [0, 1], dirichlet (or neumann, or periodic).",
            at,
        )
    if name in words.unknowns or without_time(name) in words.unknowns:
        name = without_time(name)
        raise EquationError(f"{name} is an unknown. Write its initial value as {name}(0) = 1.", at)
    has_noise = any(token.text == "dt" or NOISE.fullmatch(token.text) for token in right)
    if not words.unknowns and (name.endswith("_t") or has_noise):
        raise EquationError(RATE_FORM, at)
    if not is_call:
        return Statement("value", name, line)
    if not all(a.isidentifier() for a in inside) or len(set(inside)) < len(inside):
        raise EquationError(
            f"{name} has no equation d{name} = …, so it has no initial value. A function is "
            "defined with names in its brackets, as in f(x) = x - x^3.",
            at,
        )
    return Statement("function", name, line, tuple(inside))


def _check_names(statements: list[Statement]) -> None:
    seen: dict[tuple[str, bool], Statement] = {}
    for statement in statements:
        name, at = statement.name, statement.tokens[0].at
        if name == "dt":
            raise EquationError("The step dt is msdash's own parameter. Remove this line.", at)
        if name in ("t", "in"):
            raise EquationError(f"The name {name} is reserved. Choose another.", at)
        first = seen.setdefault((name, statement.role == "start"), statement)
        if first is not statement:
            what = f"The initial value of {name}" if statement.role == "start" else name
            line = first.tokens[0].at.line
            raise EquationError(f"{what} is already defined on line {line}. Keep one of them.", at)
