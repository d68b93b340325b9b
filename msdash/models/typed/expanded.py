"""What a text is turned into, once. Evaluating it needs neither the parser nor SymPy."""

import math
from dataclasses import dataclass

from msdash.models.typed.tree import Jet, Node
from msdash.models.typed.written import Written


@dataclass(frozen=True, eq=False)
class Formulas:
    """The coefficient of one differential."""

    #: By the index of the unknown. Those that are zero are left out.
    rows: dict[int, Node]
    partials: dict[tuple[int, Jet], Node]
    is_affine: bool


@dataclass(frozen=True, eq=False)
class Expanded:
    written: Written
    #: The unknowns that are complex, in the order of the blocks of their imaginary parts.
    complex_rows: tuple[int, ...]
    implicit: Formulas
    explicit: Formulas
    #: In the order of `written.noises`.
    noises: tuple[Formulas, ...]
    starts: tuple[Node | None, ...]
    ends: tuple[tuple[Node, Node], ...]
    #: Whether it has a derivative wherever it has a value.
    is_smooth: bool
    #: Whether it holds a root, a logarithm or another function that not every state is fit for.
    has_domain: bool
    #: The space variables that it uses, each with a shift.
    coordinates: frozenset[tuple[str, int]]

    @property
    def is_linear(self) -> bool:
        """Constant terms are allowed."""
        return all(part.is_affine for part in (self.implicit, self.explicit, *self.noises))

    def is_amplitude(self, name: str) -> bool:
        """Whether the parameter is a factor of every multiplicative noise, and of noise alone."""
        slopes = [node for noise in self.noises for node in noise.partials.values()]
        others = [*self.implicit.rows.values(), *self.explicit.rows.values(), *self.starts]
        others += [end for ends in self.ends for end in ends]
        if not slopes or any(node and ("name", name) in node.leaves for node in others):
            return False
        rows = [node for noise in self.noises for node in noise.rows.values()]
        used = [node for node in rows if ("name", name) in node.leaves]
        return all(_degree(node, name) == 1 for node in slopes + used)


def _degree(node: Node, name: str) -> float:
    """Of homogeneity in the name. It is NaN unless sums and products alone make it plain."""
    if ("name", name) not in node.leaves:
        return 0
    degrees = [_degree(arg, name) for arg in node.args]
    if node.kind in ("product", "minus"):
        return sum(degrees)
    if node.kind == "sum" and len(set(degrees)) == 1:
        return degrees[0]
    return 1 if node.kind == "name" else math.nan
