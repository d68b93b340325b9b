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


class Explained(Displayed):
    """Its display draws on the problem, where the public function has attached that."""

    # A slot, so that the problem stays out of vars() and of the JSON.
    __slots__ = ("_problem",)
    _problem: Any

    def __getstate__(self) -> Any:
        return vars(self)


class Pictured(Explained):
    def figure(self) -> Any:
        """The page's plot of this result, as a Plotly figure."""
        return as_figure(self, self._problem)

    def __getstate__(self) -> Any:
        return vars(self), problem_behind(self)

    def __setstate__(self, state: Any) -> None:
        fields, problem = (state, None) if isinstance(state, dict) else state
        vars(self).update(fields)
        pictured(self, problem)


class Rows(list[T], Displayed):
    """A list that shows as a table."""


def problem_behind(result: Any) -> Any:
    return getattr(result, "_problem", None)


def pictured(result: T, problem: Any) -> T:
    object.__setattr__(result, "_problem", problem)
    return result
