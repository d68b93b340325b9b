"""A validated, frozen statement of what is to be analysed."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.methods.rational import NAMED_SCHEMES, Scheme, rational, theta_method
from msdash.model.matrices import Prepared, prepare
from msdash.model.parameters import PARAMETERS
from msdash.model.system import System


@dataclass(frozen=True)
class Problem:
    nu: float
    c_mu: float
    alpha: float
    dt: float
    n_h: int
    space: str
    diffusion: str
    noise_space: str
    kappa: int | None  # None follows n_h, also when n_h is varied.
    scheme: str
    theta: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    integrator: str
    reaction: float
    boundary_rows: str
    driver: str
    jump_rate: float
    initial: str
    t_end: float | None
    paths: int
    seed: int
    system: System | None = None

    @property
    def method(self) -> Scheme:
        if self.scheme == "theta":
            return theta_method(self.theta)
        if self.scheme == "rational":
            return rational(self.numerator, self.denominator)
        return NAMED_SCHEMES[self.scheme]

    @property
    def milstein(self) -> bool:
        return self.integrator == "milstein"

    @property
    def prepared(self) -> Prepared:
        assert self.system is not None
        return prepare(self.system, self.boundary_rows)

    @property
    def size(self) -> int:
        """The number of real unknowns that are analysed."""
        return self.prepared.matrices.size if self.system else self.n_h

    @property
    def notes(self) -> list[str]:
        """What was made of a user's files and matrices."""
        return [*self.system.notes, *self.prepared.notes] if self.system else []

    @property
    def noise_terms(self) -> int:
        return len(self.system.G) if self.system else self.kappa or self.n_h

    def uses(self, name: str) -> bool:
        """Whether the parameter has any effect on this problem."""
        parameter = PARAMETERS[name]
        if parameter.heat_only if self.system else parameter.system_only:
            return False
        return not parameter.needs or getattr(self, parameter.needs[0]) in parameter.needs[1]

    def parameters(self, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """Every parameter in effect, as keywords that give this problem again."""
        values = {name: getattr(self, name) for name in PARAMETERS} | {"kappa": self.noise_terms}
        return {k: v for k, v in values.items() if self.uses(k) and k not in without}

    def changes(self) -> dict[str, Any]:
        """The fewest keywords that give this problem again."""
        values = {name: getattr(self, name) for name in PARAMETERS if self.uses(name)}
        defaults = _defaults(self.space, self.diffusion)
        return {name: value for name, value in values.items() if value != defaults[name]}


def read_problem(given: Mapping[str, Any], system: System | None = None) -> Problem:
    """Validate keywords or texts. A value of None takes the default."""
    values = {}
    for name, value in given.items():
        if name not in PARAMETERS:
            raise unknown_parameter(name)
        if value is None:
            continue
        if system and PARAMETERS[name].heat_only:
            raise InputError(
                f"{name}: {quoted(value)} belongs to the heat equation, and has no meaning for "
                "a system of matrices. Leave it out.",
                name,
            )
        values[name] = PARAMETERS[name].read(value)
    if "theta" in values:
        values.setdefault("scheme", "theta")
    if "numerator" in values or "denominator" in values:
        values.setdefault("scheme", "rational")
    defaults = _defaults(values.get("space"), values.get("diffusion"))
    problem = Problem(**(defaults | values), system=system)
    if problem.scheme == "rational":
        rational(problem.numerator, problem.denominator)
    return problem


def unknown_parameter(name: str) -> InputError:
    close = get_close_matches(name[:40].lower(), list(PARAMETERS), n=1)
    hint = f"Did you mean {close[0]}?" if close else f"Known: {', '.join(PARAMETERS)}."
    return InputError(f"{quoted(name)} is not a parameter. {hint}", name)


def _defaults(space: str | None, diffusion: str | None) -> dict[str, Any]:
    usual = "nemytskii" if space == "fem" else "diagonal"
    noise_space = "h1" if (diffusion or usual) == "nemytskii" else "l2"
    fixed = {name: parameter.default for name, parameter in PARAMETERS.items()}
    return fixed | {"diffusion": usual, "noise_space": noise_space}
