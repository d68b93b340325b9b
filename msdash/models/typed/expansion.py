"""The equation in terms of a real state, with its derivatives. It is made once for a text.

The state has one block for each unknown, and then one for the imaginary part of each complex
unknown.

A derivative in space of any other expression w is the difference (w(x + h/2) − w(x − h/2))/h. So
(a·u_x)_x has the usual compact form, and an equation in divergence form conserves its total.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from msdash.models.typed import tree
from msdash.models.typed.differentiation import Leaf, derivative, derivative_size
from msdash.models.typed.errors import MAX_DERIVATIVE_NODES, MAX_ORDER, EquationError
from msdash.models.typed.evaluation import compiled
from msdash.models.typed.expanded import Expanded, Formulas
from msdash.models.typed.functions import PARTS, PIECEWISE
from msdash.models.typed.grammar import checked
from msdash.models.typed.terms import split_drift
from msdash.models.typed.tree import DT, Jet, Node
from msdash.models.typed.written import Written

_REAL_VALUED = ("abs", "re", "im")
#: These can lack a derivative where they have a value, and these can lack a value.
_ROUGH = (*PIECEWISE, "sqrt", "asin", "acos", "acosh")
_RESTRICTED = ("sqrt", "log", "asin", "acos", "acosh", "atanh")


def expand(written: Written) -> Expanded:
    """An unknown is complex if its equation or its start can lead it off the real line."""
    names = [unknown.name for unknown in written.unknowns]
    complex_names: list[str] = []
    while True:
        expander = _Expander(written, complex_names)
        found = {*complex_names, *expander.newly_complex()}
        if len(found) == len(complex_names):
            return expander.expanded()
        complex_names = [name for name in names if name in found]


@dataclass
class _Expander:
    written: Written
    complex_names: list[str]

    def __post_init__(self) -> None:
        self._space = [axis.variable for axis in self.written.axes]
        self._work = 0
        names, orders = [u.name for u in self.written.unknowns], (0,) * len(self._space)
        self._meanings = {n: Node("state", Jet(k, orders, orders)) for k, n in enumerate(names)}
        self._meanings |= {name: Node("coordinate", (name, 0)) for name in self._space}
        for k, name in enumerate(self.complex_names, len(names)):
            imaginary = tree.product([tree.IMAGINARY, Node("state", Jet(k, orders, orders))])
            self._meanings[name] = tree.total([self._meanings[name], imaginary])
        for name, node in self.written.derived:
            self._meanings[name] = self._written_out(node)

    def _trees(self, index: int) -> Iterator[Node]:
        unknown = self.written.unknowns[index]
        for differential, coefficient in unknown.terms:
            yield from split_drift(coefficient) if differential == DT else [coefficient]
        if unknown.start:
            yield unknown.start

    def newly_complex(self) -> Iterator[str]:
        meanings = list(self._meanings.values())
        for index, unknown in enumerate(self.written.unknowns):
            typed = list(self._trees(index))
            if unknown.name in self.complex_names or not any(map(_has_unit, typed + meanings)):
                continue
            if not all(_is_real(self._written_out(node)) for node in typed):
                yield unknown.name

    def expanded(self) -> Expanded:
        written, out = self.written, self._written_out
        terms = [dict(unknown.terms) for unknown in written.unknowns]
        implicit, explicit = zip(*(split_drift(t.get(DT, tree.ZERO)) for t in terms), strict=True)
        parts = [
            implicit,
            explicit,
            *([t.get(n, tree.ZERO) for t in terms] for n in written.noises),
        ]
        formulas = [self._formulas([out(node) for node in part]) for part in parts]
        nodes = [node for part in formulas for node in part.rows.values()]
        names = [unknown.name for unknown in written.unknowns]
        starts = tuple(u.start and out(u.start) for u in written.unknowns)
        every = [*nodes, *filter(None, starts)]
        return Expanded(
            written=written,
            complex_rows=tuple(map(names.index, self.complex_names)),
            implicit=formulas[0],
            explicit=formulas[1],
            noises=tuple(formulas[2:]),
            starts=starts,
            ends=tuple((out(axis.low), out(axis.high)) for axis in written.axes),
            is_smooth=not any(_applies(node, _ROUGH) for node in nodes),
            has_domain=any(_applies(node, _RESTRICTED) for node in nodes),
            coordinates=frozenset(c for node in every for c in node.values_of("coordinate")),
        )

    def _formulas(self, nodes: list[Node]) -> Formulas:
        rows = {row: node for row, node in enumerate(nodes) if node != tree.ZERO}
        partials = {
            (row, jet): self._derivative(node, ("state", jet))
            for row, node in rows.items()
            for jet in sorted(node.values_of("state"))
        }
        return Formulas(rows, partials, all(map(_is_affine, nodes)))

    def _derivative(self, node: Node, leaf: Leaf) -> Node:
        self._work += derivative_size(node, leaf)
        if self._work > MAX_DERIVATIVE_NODES:
            reason = "The derivatives of this equation would be too large. Write it more simply."
            raise EquationError(reason, node.at)
        return derivative(node, leaf)

    def _written_out(self, node: Node) -> Node:
        if node.kind == "name":
            return (
                replace(self._meanings[node.value], at=node.at)
                if node.value in self._meanings
                else node
            )
        node = checked(node.mapped(self._written_out))
        if node.kind == "derivative":
            pairs = [v + v for v in self._space] if node.value == "laplace" else [node.value]
            terms = (reduce(self._difference, pair, node.args[0]) for pair in pairs)
            return checked(tree.total(terms, node.at))
        if node.kind == "call" and node.value in PIECEWISE and any(map(_has_unit, node.args)):
            return _of_complex(node)
        return node

    def _difference(self, node: Node, variable: str) -> Node:
        varying = [arg for arg in node.args if _varies(arg)]
        if not _varies(node):
            return tree.ZERO
        if node.kind == "state":
            orders = self._moved(node.value.orders, variable, 1)
            if sum(orders) > MAX_ORDER:
                raise EquationError(f"A derivative may be of order {MAX_ORDER} at most.", node.at)
            return replace(node, value=node.value._replace(orders=orders))
        if node.kind in ("sum", "minus"):
            return checked(node.mapped(lambda arg: self._difference(arg, variable)))
        if node.kind == "product" and len(varying) == 1:
            return node.mapped(lambda a: self._difference(a, variable) if a is varying[0] else a)
        ahead, behind = (self._shifted(node, variable, by) for by in (1, -1))
        step = tree.over(Node("spacing", variable, (), node.at))
        return checked(tree.product([tree.total([ahead, tree.minus(behind)]), step]))

    def _shifted(self, node: Node, variable: str, by: int) -> Node:
        if node.kind == "state":
            shifts = self._moved(node.value.shifts, variable, by)
            return replace(node, value=node.value._replace(shifts=shifts))
        if node.kind == "coordinate" and node.value[0] == variable:
            return replace(node, value=(variable, node.value[1] + by))
        return node.mapped(lambda arg: self._shifted(arg, variable, by)) if _varies(node) else node

    def _moved(self, counts: tuple[int, ...], variable: str, by: int) -> tuple[int, ...]:
        return tuple(c + by * (v == variable) for c, v in zip(counts, self._space, strict=True))


def _varies(node: Node) -> bool:
    return any(kind in ("state", "coordinate") for kind, _ in node.leaves)


def _has_unit(node: Node) -> bool:
    """Whether i stands anywhere outside a function with real values."""
    if ("constant", "i") not in node.leaves or (node.kind == "call" and node.value in _REAL_VALUED):
        return False
    return not node.args or any(map(_has_unit, node.args))


def _is_real(node: Node) -> bool:
    """z·conj(z) is real though it holds i, which shows at random points."""
    if not _has_unit(node):
        return True
    rng = np.random.default_rng(0)
    points = {
        value: rng.uniform(0.05, 1, 16) * np.geomspace(0.1, 10, 16)
        for _, value in sorted(node.leaves, key=str)
    }
    with np.errstate(all="ignore"):
        values = np.atleast_1d(compiled(node, points)(points))
        values = values[np.isfinite(values)]
    # Such imaginary parts cancel exactly or to rounding. A small one that was typed does not.
    return bool(len(values)) and bool(np.all(abs(values.imag) <= 4e-16 * abs(values.real)))


def _of_complex(node: Node) -> Node:
    if all(map(_is_real, node.args)):
        return node.mapped(lambda arg: tree.call("re", arg))
    if node.value != "abs":
        reason = f"{node.value} needs a real argument. Use re(…), im(…) or abs(…) inside it."
        raise EquationError(reason, node.at)
    squares = (tree.power(tree.call(part, *node.args), tree.number(2)) for part in ("re", "im"))
    return tree.call("sqrt", tree.total(squares))


def _is_affine(node: Node) -> bool:
    holders = [arg for arg in node.args if arg.values_of("state")]
    is_linear = node.kind in ("sum", "minus") or (node.kind == "call" and node.value in PARTS)
    is_scaled = node.kind == "product" and len(holders) == 1
    is_first_power = node.kind == "power" and node.args[1] == tree.ONE
    return not holders or (
        (is_linear or is_scaled or is_first_power) and all(map(_is_affine, holders))
    )


def _applies(node: Node, functions: tuple[str, ...]) -> bool:
    """Whether one of these functions, or a power that may be a root, is taken of the state."""
    for part in node.walk():
        if part.kind == "power":
            is_found = part.args[1].kind != "number" or part.args[1].value % 1 != 0
        else:
            is_found = part.kind == "call" and part.value in functions
        if is_found and part.values_of("state"):
            return True
    return False
