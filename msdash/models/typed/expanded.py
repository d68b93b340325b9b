"""What a text is turned into, once. Evaluating it needs neither the parser nor SymPy."""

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
