"""How a page gets its model from a request, and what else the explorer must know about it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.core.fields import USER_PREFIX
from msdash.models.limits import Limits
from msdash.models.model import Model
from msdash.models.problem import Problem
from msdash.models.typed.fields import pairs_of
from msdash.models.typed.spellings import spelled
from msdash.reporting.figures.rectangles import Rectangle
from msdash.web.messages import Request
from msdash.web.server.settings import Settings


def texts_of(texts: Mapping[str, str | None] | None) -> dict[str, str]:
    """The entries that are not blank."""
    return {name: text for name, text in (texts or {}).items() if text and text.strip()}


def settings_of(query: Mapping[str, str | None]) -> dict[str, str]:
    """A link's `set=sigma:2;zeta:0.3` gives an entry for each name, however that is spelled."""
    given = texts_of(query)
    own = pairs_of(given.pop("set"), "set") if "set" in given else {}
    for name in [name for name in given if name.startswith(USER_PREFIX)]:
        own[spelled(name.removeprefix(USER_PREFIX))] = given.pop(name)
    return given | {USER_PREFIX + name: text for name, text in own.items()}


@dataclass
class Source(ABC):
    """Everything in the request arrives as text, and none of it is trusted."""

    request: Request
    settings: Settings

    #: A formula and a clause that stand in for the equation while a fault leaves none to show.
    stand_in = ("", "")
    #: Whether a refusal leaves the last verdict in place, marked as old.
    keeps_old_verdict = False
    #: For the Share dialog, what the copied code needs beside itself.
    code_remark = ""

    @property
    @abstractmethod
    def model(self) -> Model: ...

    @property
    def key(self) -> Any:
        """Tells the model from all others in the cache."""
        return None

    @cached_property
    def query(self) -> dict[str, str]:
        """The settings, with one entry for each parameter."""
        return settings_of(self.request.query)

    @property
    def limits(self) -> Limits:
        return self.settings.limits

    def prepare(self) -> None:  # noqa: B027  Most sources need nothing.
        """Loads what reading the model needs, before a request's time is counted."""

    @abstractmethod
    def is_light(self, products: float) -> bool:
        """Whether the server's own process may try so many products with S, and not a helper."""

    @abstractmethod
    def cost(self, problems: Callable[[], list[Problem]], products: float) -> float:
        """Rough seconds for so many products with S in each of the problems."""

    def keywords(self, problem: Problem, names: set[str]) -> dict[str, Any]:
        """The API's keywords that give the model, and the values of the parameters so named."""
        return {name: value for name, value in problem.parameters().items() if name in names}

    def saved(self, problem: Problem) -> tuple[str, str]:
        """The name and the text of a file that holds the model."""
        raise InputError("There is no such export.")

    def rectangle(self, problem: Problem) -> Rectangle | None:
        """Where the unknowns lie, if they are the values of a field in a plane."""
        return None

    def names(self, problem: Problem) -> list[str]:
        """What the user calls the unknowns or the fields, if anything."""
        return []

    def position_label(self, problem: Problem) -> str:
        """The variable along which a state is drawn, or "unknown" for a system."""
        return problem.sde.position_label

    def in_space(self, problem: Problem, states: Array, field: int) -> tuple[Array, Array]:
        """Positions, and there the values of one field, or of all unknowns of a system."""
        return problem.sde.in_space(states)
