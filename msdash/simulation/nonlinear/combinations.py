"""Sums of stages and increments, which are added up only when a new stage is made of them."""

from dataclasses import dataclass, field
from typing import Any

from msdash.core.arrays import Array


@dataclass(eq=False)
class Term:
    values: Array
    #: 1 for a state and 0 for an increment. A constant term of the drift is multiplied by it.
    unit: float = 0.0
    #: The functions that have been evaluated at it.
    known: dict[Any, Any] = field(default_factory=dict)


class Combination:
    __slots__ = ("parts",)
    #: So that a NumPy number on the left leaves the product to this class.
    __array_ufunc__ = None

    def __init__(self, parts: list[tuple[float, Term]]) -> None:
        self.parts = parts

    def __add__(self, other: "Combination") -> "Combination":
        return Combination(self.parts + other.parts)

    def __sub__(self, other: "Combination") -> "Combination":
        return self + -1.0 * other

    def __rmul__(self, factor: float) -> "Combination":
        return Combination([(factor * weight, term) for weight, term in self.parts if factor])

    @property
    def unit(self) -> float:
        return sum(weight * term.unit for weight, term in self.parts)

    def total(self) -> Any:
        """It may be the array of a term, so it must not be written to."""
        if not self.parts:
            return 0.0
        # A product makes the one new array, to which the rest is added.
        (weight, first), *rest = sorted(self.parts, key=lambda part: part[0] == 1)
        if weight != 1:
            result = weight * first.values
        else:
            result = first.values + rest.pop()[1].values if rest else first.values
        for weight, term in rest:
            result += term.values if weight == 1 else weight * term.values
        return result


def single(values: Array, unit: float = 0.0) -> Combination:
    return Combination([(1.0, Term(values, unit))])
