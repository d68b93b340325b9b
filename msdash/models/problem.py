"""A validated, frozen statement of what is to be analysed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, NoReturn

from msdash.core.errors import InputError, quoted
from msdash.models.matrices import Prepared, prepare
from msdash.models.parameters import PARAMETERS
from msdash.models.system import System
from msdash.schemes.assumptions import stage_notes, step_notes
from msdash.schemes.catalogue import (
    LIBRARIES,
    STAGE_RULES,
    USUAL_STAGES,
    WITH_FORCING,
    method_named,
    own_name,
)
from msdash.schemes.implicit import rational_step
from msdash.schemes.julia import StageRule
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
    #: Whether `stages` overrides the choice of a solver that would choose its own.
    has_fixed_stages: bool = False
    #: A sentence for each parameter that was given and has no effect.
    ignored: tuple[str, ...] = field(default=(), compare=False)

    @property
    def is_rational(self) -> bool:
        if self.scheme in WITH_FORCING and self._has_forcing:
            return False
        return self.scheme in ("theta", "rational") or own_name(self.scheme) in NAMED_SCHEMES

    @property
    def _has_forcing(self) -> bool:
        """Whether a method for Itô equations meets any drift besides A."""
        has_matrix = self.system is not None and self.system.F is not None
        return has_matrix or bool(self.reaction) or self.calculus != ITO

    @property
    def stage_rule(self) -> StageRule | None:
        """How the solver chooses its stages, if it does. `stages` then has no meaning."""
        return None if self.has_fixed_stages else STAGE_RULES.get(self.scheme)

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
        """With a `stage_rule` the stages depend on the matrices, and `method_of` has them."""
        if self.own:
            return stepwise_of(self.own)
        if self.is_rational:
            return rational_step(self.rational, self.milstein)
        if self.scheme in WITH_FORCING:
            return WITH_FORCING[self.scheme]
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
        return notes + self.scheme_notes

    @property
    def scheme_notes(self) -> list[str]:
        """What is assumed about a library's solver, and which parameters have no effect."""
        notes = step_notes(self.scheme)
        if self.scheme in STAGE_RULES:
            notes += stage_notes(self.scheme, self._value("stages"), self.damping)
        return [*notes, *self.ignored]

    def _value(self, name: str) -> Any:
        return None if name == "stages" and self.stage_rule else getattr(self, name)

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
        values = {name: self._value(name) for name in PARAMETERS} | {"kappa": self.noise_terms}
        values["scheme"] = self.own or self.scheme
        return {k: v for k, v in values.items() if self.uses(k) and k not in without}

    def changes(self) -> dict[str, Any]:
        """The fewest keywords that give this problem again."""
        values = {name: self._value(name) for name in PARAMETERS if self.uses(name)}
        defaults = _defaults(self.space, self.diffusion)
        if self.scheme in STAGE_RULES:
            defaults["stages"] = None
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
    has_fixed_stages = "stages" in values and values.get("scheme") in STAGE_RULES
    problem = Problem(**(defaults | values), system=system, has_fixed_stages=has_fixed_stages)
    problem = _noting_unused(problem, [name for name in PARAMETERS if name in values])
    check_method(problem)
    return problem


def _noting_unused(problem: Problem, given: list[str]) -> Problem:
    """The problem with a note for each given parameter that has no effect on it."""
    reasons = {name: _why_unused(problem, name) for name in given if not problem.uses(name)}
    if problem.milstein and (not problem.is_rational or problem.scheme in LIBRARIES):
        reasons["integrator"] = (
            f"{_scheme_name(problem)} brings its own treatment of the noise, and takes no "
            "Milstein term"
        )
    notes = tuple(
        f"{name} = {PARAMETERS[name].text(getattr(problem, name))} is ignored: {reason}."
        for name, reason in reasons.items()
    )
    if "integrator" in reasons:
        problem = replace(problem, integrator=PARAMETERS["integrator"].default)
    return replace(problem, ignored=notes) if notes else problem


def _why_unused(problem: Problem, name: str) -> str:
    if (needs := PARAMETERS[name].needs) is None:
        return "it applies only to a system of matrices"
    choice, options = needs
    own = _scheme_name(problem) if choice == "scheme" else getattr(problem, choice)
    accepted = " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))
    return f"it applies only to the {choice} {accepted}, and the {choice} here is {own}"


def _scheme_name(problem: Problem) -> str:
    return problem.own.name if problem.own else problem.scheme


def _unwrapped() -> NoReturn:
    raise InputError(
        "scheme: wrap the function, as in msdash.Method(step, calculus='ito').", "scheme"
    )


def check_method(problem: Problem) -> None:
    method = problem.method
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
    return fixed | {"stages": USUAL_STAGES, "diffusion": usual, "noise_space": noise_space}
