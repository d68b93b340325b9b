"""Expressions as trees. The constructors keep one form of each, so that spellings compare equal."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msdash.models.typed.errors import START, Place


@dataclass(frozen=True)
class Node:
    """The kinds, and what `value` holds for each:

    number: a float. name: a parameter, an unknown or a space variable. constant: "pi" or "i".
    sum, minus, product, over (the reciprocal), power: nothing. call: the function's name.
    derivative: the space variables, as "xxy". differential: a `Differential`.
    state: a `Jet`. coordinate: a space variable, and its shift in half cells. spacing: a space
    variable, along which it is the grid's spacing.
    """

    kind: str
    value: Any = None
    args: tuple["Node", ...] = ()
    at: Place = field(default=START, compare=False, repr=False)
    size: int = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)
    #: The (kind, value) of each leaf that is not a number.
    leaves: frozenset[tuple[str, Any]] = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        own = [] if self.args or self.kind == "number" else [(self.kind, self.value)]
        object.__setattr__(self, "size", 1 + sum(arg.size for arg in self.args))
        object.__setattr__(self, "depth", 1 + max((arg.depth for arg in self.args), default=0))
        object.__setattr__(self, "leaves", frozenset(own).union(*(a.leaves for a in self.args)))

    def values_of(self, kind: str) -> set[Any]:
        return {value for leaf, value in self.leaves if leaf == kind}

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def mapped(self, change: Callable[["Node"], "Node"]) -> "Node":
        """The same operation on changed arguments."""
        args = [change(arg) for arg in self.args]
        if self.kind == "sum":
            return total(args, self.at)
        if self.kind == "product":
            return product(args, self.at)
        if self.kind in ("minus", "over"):
            return (minus if self.kind == "minus" else over)(args[0], self.at)
        return Node(self.kind, self.value, tuple(args), self.at) if args else self


@dataclass(frozen=True)
class Differential:
    """Of time, of a noise or of an unknown."""

    of: str
    name: str
    #: The space variables along which a noise varies.
    along: str = ""
    is_stratonovich: bool = False


DT = Differential("time", "t")


class Jet(NamedTuple):
    """A derivative of one block of the real state, at points shifted from the grid's."""

    block: int
    #: One of each for every space variable. Shifts count half cells.
    orders: tuple[int, ...]
    shifts: tuple[int, ...]


def number(value: float, at: Place = START) -> Node:
    return minus(number(-value, at), at) if value < 0 else Node("number", value + 0.0, (), at)


ZERO, ONE = Node("number", 0.0), Node("number", 1.0)
IMAGINARY = Node("constant", "i")


def minus(node: Node, at: Place | None = None) -> Node:
    if node == ZERO or (node.kind == "product" and node.args[0] == ZERO):
        return node
    return node.args[0] if node.kind == "minus" else Node("minus", None, (node,), at or node.at)


def over(node: Node, at: Place | None = None) -> Node:
    if node.kind == "minus":
        return minus(over(node.args[0], at))
    return node if node == ONE else Node("over", None, (node,), at or node.at)


def total(terms: Iterable[Node], at: Place | None = None) -> Node:
    flat = [part for term in terms for part in terms_of(term) if part != ZERO]
    if len(flat) < 2:
        return flat[0] if flat else number(0, at or START)
    return Node("sum", None, tuple(flat), at or flat[0].at)


def terms_of(node: Node) -> tuple[Node, ...]:
    return node.args if node.kind == "sum" else (node,)


def product(factors: Iterable[Node], at: Place | None = None) -> Node:
    flat: list[Node] = []
    is_negative = False
    for factor in factors:
        at = at or factor.at
        if factor.kind == "minus":
            factor, is_negative = factor.args[0], not is_negative
        flat += [f for f in (factor.args if factor.kind == "product" else [factor]) if f != ONE]
    if len(flat) > 1:
        whole = Node("product", None, tuple(flat), at or START)
    else:
        whole = flat[0] if flat else number(1, at or START)
    return minus(whole, at) if is_negative else whole


def power(base: Node, exponent: Node) -> Node:
    return Node("power", None, (base, exponent), base.at)


def call(function: str, *args: Node) -> Node:
    return Node("call", function, args, args[0].at)


def substituted(node: Node, names: dict[str, Node]) -> Node:
    if node.kind == "name":
        return names.get(node.value, node)
    if names.keys().isdisjoint(node.values_of("name")):
        return node
    return node.mapped(lambda arg: substituted(arg, names))
