"""The grammar of an expression, and the refusal of what it could read in two ways."""

from dataclasses import replace
from functools import cache
from typing import Any

import lark

from msdash.models.typed import tree
from msdash.models.typed.errors import MAX_DEPTH, MAX_NODES, EquationError, Place
from msdash.models.typed.tokens import Token, closing, kind_at
from msdash.models.typed.tree import Node

GRAMMAR = """
list: sum (_COMMA sum)*
sum: product ((PLUS | MINUS) product)*
product: signed ((TIMES | OVER) signed | power)*
?signed: power | (PLUS | MINUS) signed -> sign
?power: atom | atom _POWER signed -> raised
?atom: LEAF -> leaf
     | OPEN sum _CLOSE -> group
     | FUNCTION (_POWER LEAF)? OPEN list _CLOSE -> call
     | FRACTION OPEN sum _CLOSE OPEN sum _CLOSE -> fraction
     | atom SUFFIX -> suffixed

%declare LEAF FUNCTION FRACTION SUFFIX OPEN _CLOSE _COMMA PLUS MINUS TIMES OVER _POWER
"""
_TERMINALS = {
    "number": "LEAF", "leaf": "LEAF", "differential": "LEAF", "function": "FUNCTION",
    "\\frac": "FRACTION", "suffix": "SUFFIX", "(": "OPEN", ")": "_CLOSE", ",": "_COMMA",
    "+": "PLUS", "-": "MINUS", "*": "TIMES", "/": "OVER", "^": "_POWER",
}  # fmt: skip
_OPERANDS = ("number", "leaf", "function", "\\frac", "(")


def checked(node: Node) -> Node:
    if node.depth > MAX_DEPTH or node.size > MAX_NODES:
        raise EquationError(
            f"This expression is too large. Written out, it may have {MAX_NODES:,} parts, nested "
            f"{MAX_DEPTH} deep.",
            node.at,
        )
    return node


class _Builder(lark.Transformer):
    """Each of Lark's tokens has one of ours as its value."""

    def list(self, parts: Any) -> tuple[Node, ...]:
        return tuple(parts)

    def sum(self, parts: Any) -> Node:
        signed = map(self.sign, zip(parts[1::2], parts[2::2], strict=True))
        return checked(tree.total([parts[0], *signed]))

    def sign(self, parts: Any) -> Node:
        sign, node = parts
        return tree.minus(node) if sign.type == "MINUS" else node

    def product(self, parts: Any) -> Node:
        factors, operator, is_divided = [], None, False
        for part in parts:
            if not isinstance(part, Node):
                operator, is_divided = part.type, part.type == "OVER"
                continue
            if is_divided and not operator and part.kind != "differential":
                raise EquationError(
                    "A factor after a division can be read in two ways. For a/b c, write "
                    "(a/b)*c or a/(b*c).",
                    part.at,
                )
            factors.append(tree.over(part) if operator == "OVER" else part)
            operator = None
        return tree.product(factors)

    def raised(self, parts: Any) -> Node:
        base, exponent = parts
        is_exponential = (base.kind, base.value) == ("constant", "e")
        return checked(tree.call("exp", exponent) if is_exponential else tree.power(*parts))

    def leaf(self, parts: Any) -> Node:
        return parts[0].value.value

    def group(self, parts: Any) -> Node:
        bracket, inside = parts[0].value, parts[1]
        return tree.call("abs", inside) if bracket.text == "|" else replace(inside, at=bracket.at)

    def call(self, parts: Any) -> Node:
        function, arguments = parts[0].value, parts[-1]
        if parts[-2].value.text == "|":
            arguments = (tree.call("abs", *arguments),)
        node = Node("call", function.value, arguments, function.at)
        if len(parts) == 3:
            return node
        exponent = parts[1].value.value
        if function.value != "laplace" and not function.value.startswith("∂"):
            return tree.power(node, exponent)
        if exponent.value not in (2, 3, 4):
            raise EquationError("A derivative can be raised to 2, 3 or 4.", exponent.at)
        for _ in range(int(exponent.value) - 1):
            node = replace(node, args=(node,))
        return node

    def fraction(self, parts: Any) -> Node:
        return tree.product([parts[2], tree.over(parts[4])], parts[0].value.at)

    def suffixed(self, parts: Any) -> Node:
        return checked(Node("call", parts[1].value.value, (parts[0],), parts[0].at))


@cache
def _parser() -> lark.Lark:
    return lark.Lark(GRAMMAR, parser="lalr", lexer="basic", start="list", transformer=_Builder())


def expressions(tokens: list[Token], after: Place) -> tuple[Node, ...]:
    """The expressions between commas, from classified tokens that follow the place `after`."""
    if not tokens:
        raise EquationError("Something is missing after this. Add a number or a name.", after)
    tokens = _with_brackets(tokens)
    _check_neighbours(tokens)
    parser = _parser().parse_interactive("")
    for token in tokens:
        try:
            parser.feed_token(_lark_token(token))
        except lark.UnexpectedToken as error:
            wanted = "a number, a name or a bracket" if "LEAF" in error.expected else "a bracket"
            advice = "Remove it" if "PLUS" in error.expected else f"Write {wanted} before it"
            raise EquationError(
                f"'{token.text}' is not expected here. {advice}.", token.at
            ) from None
    try:
        return parser.feed_eof()
    except lark.UnexpectedToken:
        last = tokens[-1]
        reason = f"The line ends after '{last.text}'. Add what follows it, or remove it."
        raise EquationError(reason, last.at) from None


def _lark_token(token: Token) -> lark.Token:
    wrapped = lark.Token(_TERMINALS.get(token.kind, "OTHER"), token.text)
    wrapped.value = token
    return wrapped


def _with_brackets(tokens: list[Token]) -> list[Token]:
    """sin x is sin(x), where nothing follows that could belong to the argument."""
    tokens = list(tokens)
    for index in reversed(range(len(tokens))):
        if (function := tokens[index]).kind != "function":
            continue
        start = index + 1
        if kind_at(tokens, start) == "^":
            if [kind_at(tokens, start + k) for k in (1, 2, 3)] == ["(", "number", ")"]:
                tokens[start + 1 : start + 4] = [tokens[start + 2]]
            if kind_at(tokens, start + 1) != "number":
                raise _ambiguous(function, f"Write the power after it: {function.text}(x)^p")
            start += 2
        if kind_at(tokens, start) == "(":
            if function.value == "sqrt" and tokens[start].text == "[":
                raise _ambiguous(function, "Write sqrt(x), or x^(1/3) for another root")
            continue
        end = start
        if kind_at(tokens, start) == "function":
            end = closing(
                tokens, next(k for k in range(start, len(tokens)) if tokens[k].kind == "(")
            )
        elif kind_at(tokens, start) not in ("number", "leaf"):
            raise EquationError(f"Write {function.text}(…) with its argument.", function.at)
        following = [kind_at(tokens, end + 1), kind_at(tokens, end + 2)]
        binds_tightly = (
            function.text == "√" or function.value[0] == "∂" or function.value == "laplace"
        )
        doubtful = ("number", "leaf", "\\frac", "(", "^", *(() if binds_tightly else "*/"))
        if following[0] in doubtful and following != ["*", "differential"]:
            raise _ambiguous(function, "Put its argument in brackets")
        opening, close = (Token(sign, sign, function.at) for sign in "()")
        tokens[start : end + 1] = [opening, *tokens[start : end + 1], close]
    return tokens


def _ambiguous(token: Token, advice: str) -> EquationError:
    return EquationError(f"{token.text} can be read in two ways here. {advice}.", token.at)


def _check_neighbours(tokens: list[Token]) -> None:
    for index, token in enumerate(tokens[1:], 1):
        before = tokens[index - 1]
        is_exponent = kind_at(tokens, index - 2) == "^" or (
            kind_at(tokens, index - 2) == "-" and kind_at(tokens, index - 3) == "^"
        )
        if token.kind == "number" and before.kind in ("number", "leaf"):
            pair = f"{before.text} {token.text}"
            reason = (
                f"'{pair}' lacks a sign. Write {pair.replace(' ', '*')}, or leave the space out."
            )
            raise EquationError(reason, token.at)
        if not is_exponent or kind_at(tokens, index - 3) == "function":
            continue
        if before.kind == "number" and token.kind == "leaf" and token.is_glued:
            b, t = before.text, token.text
            raise EquationError(
                f"^{b}{t} can be read in two ways. Write ^({b}*{t}) or ^{b}*{t}.", token.at
            )
        if before.text == "1" and token.kind == "/":
            raise EquationError("Put a fractional exponent in brackets: x^(1/2).", before.at)
        if kind_at(tokens, index - 2) == "-" and before.kind == "leaf" and token.kind in _OPERANDS:
            raise _ambiguous(before, "Put the exponent in brackets, as in e^(-a*x) or e^(-a)*x")
