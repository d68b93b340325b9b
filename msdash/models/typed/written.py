"""An equation as it was understood: dX = Σ coefficient·differential, and the lines around it."""

from dataclasses import dataclass, field

from msdash.models.typed.errors import Place
from msdash.models.typed.tree import Differential, Node


@dataclass(frozen=True)
class Unknown:
    name: str
    #: The coefficient of each differential, with dt first. The drift keeps its explicit(…) marks.
    terms: tuple[tuple[Differential, Node], ...]
    start: Node | None


@dataclass(frozen=True)
class Axis:
    variable: str
    low: Node
    high: Node
    #: dirichlet, neumann or periodic.
    condition: str


@dataclass(frozen=True)
class Value:
    """A parameter, with the range of its slider if one was typed."""

    name: str
    default: float
    range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Written:
    unknowns: tuple[Unknown, ...]
    axes: tuple[Axis, ...]
    parameters: tuple[Value, ...]
    #: Each name comes after those that it uses.
    derived: tuple[tuple[str, Node], ...]
    #: The names with no value, and where each is first used.
    missing: dict[str, Place] = field(compare=False)
    unused: tuple[str, ...] = field(compare=False)

    @property
    def noises(self) -> list[Differential]:
        found = (d for unknown in self.unknowns for d, _ in unknown.terms if d.of == "noise")
        return list(dict.fromkeys(found))

    @property
    def is_stratonovich(self) -> bool:
        return any(noise.is_stratonovich for noise in self.noises)
