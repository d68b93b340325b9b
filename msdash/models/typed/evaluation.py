"""A tree as a function of NumPy arrays. Whatever does not depend on the state is computed once.

Real expressions stay real, so that leaving the domain of a root or a logarithm gives NaN.
"""

import operator
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from msdash.models.typed.errors import MAX_EXPONENT, ValuesError
from msdash.models.typed.functions import NUMERICAL
from msdash.models.typed.tree import Node

_CONSTANTS = {"pi": np.float64(np.pi), "i": np.complex128(1j)}
_IN_PLACE: dict[Any, Any] = {
    operator.add: operator.iadd,
    operator.sub: operator.isub,
    operator.mul: operator.imul,
    operator.truediv: operator.itruediv,
}
#: From the values of the state's leaves to the expression's value.
Function = Callable[[Mapping[Any, Any]], Any]


def evaluate(node: Node, names: Mapping[Any, Any]) -> Any:
    """The value of an expression without a state."""
    with np.errstate(all="ignore"):
        return _folded(node, names)


def compiled(node: Node, names: Mapping[Any, Any]) -> Function:
    """The caller decides how floating-point errors are treated when it is called."""
    return _as_function(evaluate(node, names))


def _as_function(part: Any) -> Function:
    return part if callable(part) else lambda state: part


def _folded(node: Node, names: Mapping[Any, Any]) -> Any:
    """A value, or a function of the state."""
    if node.kind == "number":
        return np.float64(node.value)
    if node.kind == "constant":
        return _CONSTANTS[node.value]
    if node.kind in ("name", "coordinate", "spacing"):
        return names[node.value]
    if node.kind == "state":
        return operator.itemgetter(node.value)
    if node.kind == "sum":
        return _sum(node, names)
    if node.kind in ("product", "over", "minus"):
        return _product(node, names)
    args = [_folded(arg, names) for arg in node.args]
    if node.kind == "power":
        return _power(node, *args)
    return _applied(NUMERICAL[node.value], *args)


def _applied(function: Callable[..., Any], *args: Any) -> Any:
    if not any(map(callable, args)):
        return function(*args)
    if len(args) == 1:
        return lambda state: function(args[0](state))
    left, right = args
    if not callable(left):
        return lambda state: function(left, right(state))
    if not callable(right):
        return lambda state: function(left(state), right)
    return lambda state: function(left(state), right(state))


def _chain(first: Any, steps: list[tuple[Callable[..., Any], Any]]) -> Any:
    """first, combined with each part in turn. It is a loop, since a sum can be long."""
    if len(steps) < 2:
        return _applied(steps[0][0], first, steps[0][1]) if steps else first
    start = _applied(steps[0][0], first, steps[0][1])
    parts = [(combine, _IN_PLACE[combine], _as_function(part)) for combine, part in steps[1:]]

    def function(state: Mapping[Any, Any]) -> Any:
        value = start(state)  # A new array, which can be written to.
        for combine, update, part in parts:
            other = part(state)
            fits = value.dtype == other.dtype and other.shape in ((), value.shape)
            value = update(value, other) if fits else combine(value, other)
        return value

    return function


def _sum(node: Node, names: Mapping[Any, Any]) -> Any:
    constant, steps = np.float64(0), []
    for term in node.args:
        combine = operator.sub if term.kind == "minus" else operator.add
        part = _folded(term.args[0] if term.kind == "minus" else term, names)
        if callable(part):
            steps.append((combine, part))
        else:
            constant = combine(constant, part)
    steps.sort(key=lambda step: step[0] is operator.sub)
    if steps and steps[0][0] is operator.add and not np.any(constant):
        return _chain(steps[0][1], steps[1:])
    return _chain(constant, steps)


def _product(node: Node, names: Mapping[Any, Any]) -> Any:
    constant, steps = np.float64(-1 if node.kind == "minus" else 1), []
    node = node.args[0] if node.kind == "minus" else node
    for factor in node.args if node.kind == "product" else (node,):
        combine = operator.truediv if factor.kind == "over" else operator.mul
        part = _folded(factor.args[0] if factor.kind == "over" else factor, names)
        if callable(part):
            steps.append((combine, part))
        else:
            constant = combine(constant, part)
    if not np.any(constant):  # A term that a parameter switches off has no domain either.
        return constant
    if steps and steps[0][0] is operator.mul and np.all(constant == 1):
        return _chain(steps[0][1], steps[1:])
    return _chain(constant, steps)


def _power(node: Node, base: Any, exponent: Any) -> Any:
    if callable(base) and not callable(exponent) and np.ndim(exponent) == 0:
        if abs(exponent) > MAX_EXPONENT:
            reason = f"The exponent of an unknown may be at most {MAX_EXPONENT} in size."
            raise ValuesError(reason, node.at)
        if exponent == 0:
            return np.float64(1)
        if exponent in (1, 2, 3, 4, 5):  # NumPy's general power is many times slower.
            return _applied(partial(_whole_power, count=int(exponent.real)), base)
    return _applied(operator.pow, base, exponent)


def _whole_power(value: Any, count: int) -> Any:
    result = value * value if count > 1 else value
    for _ in range(count - 2):
        result *= value
    return result
