"""How a result shows in a notebook. `reporting.notebook` fills this in for each kind."""

from functools import singledispatch
from typing import Any, TypeVar

T = TypeVar("T")


@singledispatch
def as_html(result: Any) -> str | None:
    return None


@singledispatch
def as_figure(result: Any, problem: Any) -> Any:
    raise NotImplementedError


class Displayed:
    def _repr_html_(self) -> str | None:
        return as_html(self)


class Pictured(Displayed):
    # A slot, so that the problem stays out of vars() and of the JSON.
    __slots__ = ("_problem",)
    _problem: Any

    def figure(self) -> Any:
        """The page's plot of this result, as a Plotly figure."""
        return as_figure(self, self._problem)

    def __getstate__(self) -> Any:
        return vars(self), getattr(self, "_problem", None)

    def __setstate__(self, state: Any) -> None:
        fields, problem = (state, None) if isinstance(state, dict) else state
        vars(self).update(fields)
        pictured(self, problem)


class Rows(list[T], Displayed):
    """A list that shows as a table."""


def pictured(result: T, problem: Any) -> T:
    object.__setattr__(result, "_problem", problem)
    return result
