"""A problem is a model, a scheme and a checked value for every parameter of both."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.core.fields import Number
from msdash.linalg.rational import RationalFunction
from msdash.models.model import Formula, Model, Values
from msdash.models.parameters import COMMON
from msdash.models.sde import LinearSDE
from msdash.schemes.choice import SchemeChoice
from msdash.schemes.scheme import ITO, Scheme

SCHEME_PARAMETERS = tuple(each.name for each in fields(SchemeChoice))


@dataclass(frozen=True)
class Problem:
    """`problem[name]` is the value of any parameter, and `problem.at(name=value)` changes one."""

    model: Model
    #: Of the model's own parameters.
    values: Values
    choice: SchemeChoice
    c_mu: float
    dt: float
    calculus: str
    reaction: float
    driver: str
    jump_rate: float
    t_end: float | None
    paths: int
    seed: int
    #: A sentence for each parameter that was given and has no effect.
    ignored: tuple[str, ...] = field(default=(), compare=False)

    def __getitem__(self, name: str) -> Any:
        if name in self.values:
            return self.values[name]
        if name == "stages":
            return self.choice.fixed_stages
        return getattr(self.choice if name in SCHEME_PARAMETERS else self, name)

    def at(self, **changes: Any) -> "Problem":
        """The same problem at other values, which are not checked again."""
        if own := {k: changes.pop(k) for k in self.values if k in changes}:
            changes["values"] = Values(self.values | own)
        if chosen := {k: changes.pop(k) for k in SCHEME_PARAMETERS if k in changes}:
            changes["choice"] = replace(self.choice, **chosen)
        return replace(self, **changes)

    @property
    def sde(self) -> LinearSDE:
        return self.model.discretise(self.values)

    @property
    def scheme(self) -> Scheme:
        is_split = self.choice.depends_on_splitting and (
            self.sde.has_explicit_drift or bool(self.reaction) or self.calculus != ITO
        )
        return self.choice.resolve(self.calculus, is_split)

    @property
    def formula(self) -> Formula:
        return self.model.formula(self)

    @property
    def size(self) -> int:
        return self.sde.size

    @property
    def noise_terms(self) -> int:
        return self.sde.noise_terms

    @property
    def is_local(self) -> bool:
        """Whether every answer is that of a linearisation."""
        return self.model.is_nonlinear or self.choice.is_tamed

    @property
    def milstein(self) -> bool:
        return self.choice.integrator == "milstein"

    @property
    def is_classical(self) -> bool:
        """Whether the paper's theory applies: a rational scheme for an Itô equation."""
        return self.calculus == ITO and self.scheme.rational is not None

    @property
    def rational(self) -> RationalFunction:
        """The stability function R, for a scheme that is known to have one."""
        function = self.scheme.rational
        assert function is not None
        return function

    @property
    def equation_conversion(self) -> float:
        """The multiple of Σ G_k² that gives the equation its Itô drift."""
        return 0.0 if self.calculus == ITO else 0.5

    @property
    def conversion(self) -> float:
        """The multiple of Σ G_k² that the scheme's drift gains."""
        return self.equation_conversion - (0.0 if self.scheme.calculus == ITO else 0.5)

    @property
    def notes(self) -> list[str]:
        """What was made of the user's input, and of the drift."""
        notes = list(self.sde.notes)
        if self.conversion and self.sde.has_multiplicative_noise:
            built, sign = ("Itô", "+") if self.conversion > 0 else ("Stratonovich", "−")
            notes.append(
                f"The method is built for {built} equations, so it gets the converted drift, with "
                f"{sign}½ΣG_k² as a part of F."
            )
        if self.choice.is_own:
            notes.append(
                "The step was probed as a polynomial in the increments, to a relative accuracy of "
                "about 1e-12."
            )
        return notes + self.scheme_notes

    @property
    def scheme_notes(self) -> list[str]:
        """What is assumed about a library's solver, and which parameters have no effect."""
        return [*self.choice.assumptions, *self.ignored]

    def uses(self, name: str) -> bool:
        """Whether the parameter has any effect on this problem."""
        parameter = self.model.parameters.get(name) or COMMON.get(name)
        if parameter is None:
            return False
        return not parameter.needs or self[parameter.needs[0]] in parameter.needs[1]

    def axis(self, short_name: str, keyword: str = "x") -> Number:
        """The parameter that a user means by an axis of this name."""
        parameter = self.model.parameter(short_name)
        if not isinstance(parameter, Number) or parameter.name not in self.model.axes:
            usable = ", ".join(self.model.every[name].short_name for name in self.model.axes)
            message = f"{keyword}: {quoted(short_name)} is not an axis. Accepted: {usable}."
            raise InputError(message, keyword)
        return parameter

    def in_effect(self, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """The value of every parameter that has an effect."""
        return {k: self[k] for k in self.model.every if k not in without and self.uses(k)}

    def parameters(self, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """The same, as the API's keywords that give this problem again."""
        return self.model.keywords(self.in_effect(without))

    def changes(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        values, usual = self.in_effect(), defaults_of(self.model, self.values)
        usual["stages"] = replace(self.choice, stages=None).fixed_stages
        return {name: value for name, value in values.items() if value != usual[name]}


def defaults_of(model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: p.default for name, p in model.every.items()} | model.defaults(given)
