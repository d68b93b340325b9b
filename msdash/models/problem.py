"""A validated, frozen statement of what is to be analysed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, NoReturn

from msdash.core.errors import InputError, quoted
from msdash.models.matrices import Prepared, prepare
from msdash.models.parameters import PARAMETERS
from msdash.models.system import System
from msdash.schemes.catalogue import LIBRARIES, method_named, own_name
from msdash.schemes.implicit import rational_step
from msdash.schemes.own import Method, stepwise_of
from msdash.schemes.rational import NAMED_SCHEMES, Scheme, rational, theta_method
from msdash.schemes.step import ITO, Stepwise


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
    stages: int
    damping: float | None
    theta: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    integrator: str
    calculus: str
    reaction: float
    boundary_rows: str
    driver: str
    jump_rate: float
    initial: str
    t_end: float | None
    paths: int
    seed: int
    system: System | None = None
    #: A user's own method, for which `scheme` is "own".
    own: Method | None = None

    @property
    def is_rational(self) -> bool:
        return self.scheme in ("theta", "rational") or own_name(self.scheme) in NAMED_SCHEMES

    @property
    def is_classical(self) -> bool:
        """Whether the paper's theory covers it."""
        return self.is_rational and self.calculus == ITO

    @property
    def plain(self) -> "Problem":
        """The same drift and noise, in the paper's setting."""
        return replace(
            self, scheme="backward-euler", integrator="euler-maruyama", calculus=ITO, own=None
        )

    @property
    def method(self) -> Stepwise:
        if self.own:
            return stepwise_of(self.own)
        if self.is_rational:
            return rational_step(self.rational, self.milstein)
        return method_named(self.scheme, self.calculus, self.stages, self.damping)

    @property
    def equation_conversion(self) -> float:
        """The multiple of Σ G_k² that gives the equation its Itô drift."""
        return 0.0 if self.calculus == ITO else 0.5

    @property
    def conversion(self) -> float:
        """The multiple of Σ G_k² that the method's drift gains."""
        return self.equation_conversion - (0.0 if self.method.calculus == ITO else 0.5)

    @property
    def rational(self) -> Scheme:
        if self.scheme == "theta":
            return theta_method(self.theta)
        if self.scheme == "rational":
            return rational(self.numerator, self.denominator)
        return NAMED_SCHEMES[own_name(self.scheme)]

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
        """What was made of a user's files and matrices, and of the drift."""
        notes = [*self.system.notes, *self.prepared.notes] if self.system else []
        if self.conversion:
            built, sign = ("Itô", "+") if self.conversion > 0 else ("Stratonovich", "−")
            notes.append(
                f"The method is built for {built} equations, so it gets the converted drift, with "
                f"{sign}½ΣG_k² as a part of F."
            )
        if self.own:
            notes.append(
                "The step was probed as a polynomial in the increments, to a relative accuracy of "
                "about 1e-12."
            )
        return notes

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
        values["scheme"] = self.own or self.scheme
        return {k: v for k, v in values.items() if self.uses(k) and k not in without}

    def changes(self) -> dict[str, Any]:
        """The fewest keywords that give this problem again."""
        values = {name: getattr(self, name) for name in PARAMETERS if self.uses(name)}
        defaults = _defaults(self.space, self.diffusion)
        return {name: value for name, value in values.items() if value != defaults[name]}


def read_problem(given: Mapping[str, Any], system: System | None = None) -> Problem:
    """Validate keywords or texts. A value of None takes the default."""
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name == "scheme" and (isinstance(value, Method) or callable(value)):
            values |= {"scheme": "own", "own": value if isinstance(value, Method) else _unwrapped()}
            continue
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
    check_method(problem)
    return problem


def _unwrapped() -> NoReturn:
    raise InputError(
        "scheme: wrap the function, as in msdash.Method(step, calculus='ito').", "scheme"
    )


def check_method(problem: Problem) -> None:
    method = problem.method
    if problem.milstein and (not problem.is_rational or problem.scheme in LIBRARIES):
        name = problem.scheme if problem.scheme in LIBRARIES else method.label
        raise InputError(
            f"integrator: {name} brings its own treatment of the noise, and takes no Milstein "
            f"term. Leave the integrator out.",
            "integrator",
        )
    if problem.driver != "wiener" and (problem.calculus != ITO or not method.takes_any_driver):
        what = method.label if problem.calculus == ITO else "a Stratonovich equation"
        raise InputError(f"driver: {what} is defined for a Wiener process only.", "driver")


def unknown_parameter(name: str) -> InputError:
    close = get_close_matches(name[:40].lower(), list(PARAMETERS), n=1)
    hint = f"Did you mean {close[0]}?" if close else f"Known: {', '.join(PARAMETERS)}."
    return InputError(f"{quoted(name)} is not a parameter. {hint}", name)


def _defaults(space: str | None, diffusion: str | None) -> dict[str, Any]:
    usual = "nemytskii" if space == "fem" else "diagonal"
    noise_space = "h1" if (diffusion or usual) == "nemytskii" else "l2"
    fixed = {name: parameter.default for name, parameter in PARAMETERS.items()}
    return fixed | {"diffusion": usual, "noise_space": noise_space}
