"""A model is an equation with parameters, which can discretise itself to one `LinearSDE`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from msdash.core.errors import InputError
from msdash.core.fields import USER_PREFIX, Parameter
from msdash.core.notation import number
from msdash.models.linear_fields import LinearFields
from msdash.models.nonlinear import NonlinearSDE
from msdash.models.parameters import COMMON
from msdash.models.sde import LinearSDE

_DRIVERS = {
    "wiener": "Wiener",
    "poisson": "compensated compound Poisson",
    "nig": "normal inverse Gaussian",
}


class NoAnswerError(InputError):
    """The model has no linear equation at these values, though it may have one at others."""


class Values(dict[str, Any]):
    """The values of a model's own parameters. They are never changed, and so can key a cache."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class Setting(Protocol):
    """The value of every parameter, by its name."""

    def __getitem__(self, name: str) -> Any: ...


@dataclass(frozen=True)
class Formula:
    """A model's equation for display, with every term that is switched on and no other."""

    #: One line of plain text, and a clause that defines its symbols.
    text: str
    #: Paragraphs of Markdown, with mathematics in TeX.
    paragraphs: list[str]
    legend: str = ""
    #: For the typeset step: the name of the drift's matrix, and a sentence on what G_k is.
    drift_symbol: str = "A"
    noise_remark: str = ""
    #: Milstein's term in TeX, if it is not that of the matrices G_k.
    iterated: str | None = None


@dataclass(frozen=True)
class Keyword:
    """A keyword of the public functions, as their documentation describes it."""

    name: str
    #: Its type, as it is written in an annotation.
    kind: str
    help: str


class Model(ABC):
    """Subclasses are immutable and hashable, since a model is a part of every cache's key."""

    #: As it stands in a sentence, such as "the heat equation".
    title: str
    #: The API's keyword that takes it. None for the default model.
    keyword: str | None = None
    #: That keyword and any others of the model's that are not parameters.
    extra_keywords: tuple[Keyword, ...] = ()
    #: Its own parameters, beside the `COMMON` ones.
    parameters: Mapping[str, Parameter] = {}
    #: The parameters that can span a stability region, in the order of their sliders.
    axes: tuple[str, ...] = ("c_mu", "dt")
    #: Parameters of other models that are noted as ignored. The rest are refused.
    tolerates: tuple[str, ...] = ()
    #: The parameter that counts grid points or modes, if there is one.
    mesh: str | None = None
    #: A parameter that multiplies A, and otherwise at most scales the noise. Many values of it can
    #: share one discretisation.
    speed: str | None = None
    #: Parameters that only remove noise as they rise.
    calming: tuple[str, ...] = ()
    #: Parameters that multiply every G_k, and change neither A nor F. Their squares act like C_μ.
    amplitudes: tuple[str, ...] = ()
    #: If so, `discretise` gives its linearisation at an equilibrium, and every answer is local.
    is_nonlinear = False

    @abstractmethod
    def discretise(self, values: Values) -> LinearSDE:
        """It is called often. Equal values should give the same object, from a small cache."""

    def nonlinear(self, values: Values) -> NonlinearSDE:
        """The equation itself, as functions of the state."""
        return LinearFields(self.discretise(values))

    def equilibrium(self, values: Values) -> dict[str, Any] | None:
        """A zero of the drift by the names of the unknowns, if they have names."""
        return None

    def entry_names(self, values: Values) -> list[str]:
        """The names of a vector's entries in a result, if each has one."""
        return []

    def at_start(self) -> "Model | None":
        """A nonlinear model that is linearised at its initial value, if it has one."""
        return None

    def run_notes(self, values: Values) -> list[str]:
        """What the reader of a curve should know about the equation and its start."""
        return []

    def scope_of(self, name: str) -> str | None:
        """What a tolerated parameter applies to, if that is more than another model."""
        return None

    def formula(self, setting: Setting) -> Formula:
        return Formula(self.title, [f"**The equation** is {self.title}, {sense_of(setting)}."])

    @property
    def every(self) -> dict[str, Parameter]:
        return {**self.parameters, **COMMON}

    def parameter(self, short_name: str) -> Parameter | None:
        """A parameter that the user defined wins a clash of names."""
        every = self.every
        return every.get(USER_PREFIX + short_name) or every.get(short_name)

    def flattened(self, keywords: Mapping[str, Any]) -> Mapping[str, Any]:
        """The API's keywords, with one entry for each parameter. The inverse of `keywords`."""
        return keywords

    def keywords(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Values of parameters as the API's keywords, and as results show them."""
        return dict(values)

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults, also of common parameters, that depend on the model or on other values."""
        return {}

    def refined(self, values: Values, level: int) -> dict[str, Any]:
        """The changes that halve the mesh width `level` times."""
        return {self.mesh: (values[self.mesh] + 1) * 2**level - 1} if self.mesh else {}

    def paper_table(self, values: Values) -> int | None:
        """Which of the paper's tables of stability conditions is about this setting."""
        return None


def sense_of(setting: Setting) -> str:
    """How an equation is meant, as a clause in Markdown."""
    calculus = "Itô" if setting["calculus"] == "ito" else "Stratonovich"
    return f"in {calculus}'s sense, with independent {_DRIVERS[setting['driver']]} processes $L_k$"


def increment_of(setting: Setting) -> str:
    increment = "dW_k" if setting["driver"] == "wiener" else "dL_k"
    return increment if setting["calculus"] == "ito" else f"∘ {increment}"


def added(factor: float, symbol: str) -> str:
    """A further term of a sum in plain text, or nothing if the factor is zero."""
    return f" {'+' if factor > 0 else '−'} {number(abs(factor))}{symbol}" if factor else ""
