"""Partial derivatives of a tree, by SymPy.

SymPy never sees the user's text, names or numbers. Each part that does not hold the variable is a
symbol of ours, and each function and power is an inert one that knows only its derivative. So
nothing is simplified or computed exactly, which for 9^9^9^9 would never end.
"""

from functools import cache
from typing import Any

import sympy

from msdash.core.budget import check_budget
from msdash.models.typed import tree
from msdash.models.typed.functions import NUMERICAL, PARTS, SMOOTH
from msdash.models.typed.tree import Node

Leaf = tuple[str, Any]
_VARIABLE = sympy.Symbol("z")


class _Power(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        base, exponent = self.args
        return (
            exponent * _Power(base, exponent - 1) if argindex == 1 else self * _INERT["log"](base)
        )


class _Function(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        name = type(self).__name__.removeprefix("typed_")
        if name in SMOOTH:
            return _inert(_known_derivative(name)).xreplace({_VARIABLE: self.args[0]})
        if name in ("max", "min"):
            lead = self.args[argindex - 1] - self.args[2 - argindex]
            return _INERT["heaviside"](lead if name == "max" else -lead)
        # Kinks and jumps are found numerically, at the point where the derivative is wanted.
        return _INERT["sign"](self.args[0]) if name == "abs" else sympy.S.Zero


class _Part(sympy.Function):
    """The variables are real, so the derivative of a real part is the derivative's real part."""

    def _eval_derivative(self, symbol: Any) -> Any:
        return self.func(self.args[0].diff(symbol))


_INERT = {n: type(f"typed_{n}", (_Part if n in PARTS else _Function,), {}) for n in NUMERICAL}


@cache
def _known_derivative(name: str) -> Any:
    return getattr(sympy, name)(_VARIABLE).diff(_VARIABLE)


def _inert(expression: Any) -> Any:
    if not expression.has(_VARIABLE) or expression.is_Symbol:
        return expression
    args = map(_inert, expression.args)
    if expression.is_Function:
        return _INERT[type(expression).__name__](*args)
    return _Power(*args) if expression.is_Pow else expression.func(*args)


def derivative(node: Node, leaf: Leaf) -> Node:
    if leaf not in node.leaves:
        return tree.ZERO
    check_budget()
    symbols: dict[Node, Any] = {}

    def forth(part: Node) -> Any:
        if leaf not in part.leaves:
            return symbols.setdefault(part, sympy.Symbol(f"c{len(symbols)}"))
        if not part.args:
            return _VARIABLE
        args = [forth(arg) for arg in part.args]
        if part.kind in ("sum", "product"):
            return (sympy.Add if part.kind == "sum" else sympy.Mul)(*args)
        if part.kind == "minus":
            return -args[0]
        if part.kind == "call":
            return _INERT[part.value](*args)
        return _Power(args[0], -1) if part.kind == "over" else _Power(*args)

    def back(part: Any) -> Node:
        if part.is_Symbol:
            return parts[part]
        if not part.args:
            return tree.number(float(part), node.at)
        args = [back(arg) for arg in part.args]
        if part.is_Add or part.is_Mul:
            return (tree.total if part.is_Add else tree.product)(args, node.at)
        if part.is_Pow or isinstance(part, _Power):
            return tree.power(*args)
        return tree.call(type(part).__name__.removeprefix("typed_"), *args)

    result = forth(node).diff(_VARIABLE)
    parts = {symbol: part for part, symbol in symbols.items()} | {
        _VARIABLE: Node(*leaf, (), node.at)
    }
    return back(result)


def derivative_size(node: Node, leaf: Leaf) -> int:
    """About how many nodes the derivative will have, which is known before the work is done."""
    holders = [arg for arg in node.args if leaf in arg.leaves]
    inner = sum(derivative_size(arg, leaf) for arg in holders)
    return 1 + inner + (0 if node.kind in ("sum", "minus") else len(holders) * node.size)
