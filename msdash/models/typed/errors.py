"""Refusals of a typed equation, and the limits past which one is refused."""

from typing import Any, NamedTuple

from msdash.core.errors import InputError
from msdash.models.model import NoAnswerError

MAX_LENGTH = 20_000
MAX_NAME = 40
MAX_UNKNOWNS = 200
MAX_NESTING = 30
#: Of an expression's tree, once the names that it uses are written out.
MAX_DEPTH, MAX_NODES = 100, 20_000
#: The estimated number of nodes in all derivatives together.
MAX_DERIVATIVE_NODES = 150_000
MAX_EXPONENT = 1000
MAX_ORDER = 8
MAX_VALUE = 1e40


class Place(NamedTuple):
    """Both count from 1, in the text as it was typed."""

    line: int
    column: int


START = Place(1, 1)


class EquationError(InputError):
    """A fault of a typed equation, at a `line` and a `column`. `reason` says what to write."""

    def __init__(self, reason: str, at: Place) -> None:
        super().__init__(f"equation, line {at.line}, column {at.column}: {reason}", "equation")
        self.reason = reason
        self.line, self.column = at

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.reason, Place(self.line, self.column)), self.__dict__


class MissingValuesError(EquationError):
    """The equation is well formed, but its `names` have no values."""

    names: tuple[str, ...] = ()
    #: For each of them that may be a product with its signs left out, that product.
    products: dict[str, str]


class ValuesError(EquationError, NoAnswerError):
    """A part of the equation has no value at these values of its parameters."""
