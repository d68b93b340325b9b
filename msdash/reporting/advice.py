"""What to try next. Each suggestion is analysed before it is made."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from msdash.analysis.critical import Critical, StepRange
from msdash.analysis.verdict import Analysis, known_growth_rate, scheme_radius
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.fields import Number
from msdash.models.problem import Problem

#: A suggested value is at most this share of its limit.
SAFE_SHARE = 0.8


@dataclass(frozen=True)
class Suggestion:
    label: str
    #: New values of parameters, as they stand in a link.
    changes: dict[str, str]
    #: Advice makes the scheme and the equation stable. Otherwise it is an experiment, which makes
    #: a stable scheme unstable on purpose.
    is_advice: bool


def suggestion(problem: Problem, verdict: Analysis, limits: Critical) -> Suggestion | None:
    """Advice where the scheme or the equation is not stable, and otherwise an experiment."""
    if verdict.stable is None or verdict.equation_stable is None:
        return None
    is_advice = not (verdict.stable and verdict.equation_stable)
    trials = _remedies(problem, verdict, limits) if is_advice else _experiments(problem, limits)
    for label, name, value in trials:
        parameter = problem.model.every[name]
        if isinstance(parameter, Number) and not parameter.low <= float(value) <= parameter.high:
            continue
        changes = {name: value} | ({"integrator": "euler-maruyama"} if name == "scheme" else {})
        changes = {k: v for k, v in changes.items() if v != problem[k]}
        if _works(problem.at(**changes), is_advice):
            texts = {k: problem.model.every[k].text(v) for k, v in changes.items()}
            return Suggestion(label.format(parameter.text(value)), texts, is_advice)
    return None


#: A label with a place for the value, the name of a parameter, and its value.
Trial = tuple[str, str, float | str]


def _remedies(problem: Problem, verdict: Analysis, limits: Critical) -> Iterator[Trial]:
    """No step size or scheme is a remedy for a growing equation: it could only hide the growth."""
    if verdict.equation_stable:
        if dt := _first_end(limits.stable_dt):
            yield "Try Δt = {}", "dt", _two_digits(SAFE_SHARE * dt, ROUND_FLOOR)
        yield "Try backward Euler", "scheme", "backward-euler"
        return
    if limits.equation_c_mu and limits.stable_without_noise:
        c_mu = min(limits.equation_c_mu, limits.critical_c_mu or math.inf)
        yield "Try less noise, C_μ = {}", "c_mu", _two_digits(SAFE_SHARE * c_mu, ROUND_FLOOR)
    if problem.reaction > 0:
        yield "Try without the reaction", "reaction", 0.0


def _experiments(problem: Problem, limits: Critical) -> Iterator[Trial]:
    ends = [high for _, high in limits.stable_dt if high and high > problem.dt]
    if ends:
        yield "See it fail at Δt = {}", "dt", _two_digits(1.1 * ends[0], ROUND_CEILING)
    else:
        yield "See forward Euler fail", "scheme", "forward-euler"
    if limits.critical_c_mu:
        c_mu = _two_digits(1.1 * limits.critical_c_mu, ROUND_CEILING)
        yield "See it fail at C_μ = {}", "c_mu", c_mu


def _works(changed: Problem, is_advice: bool) -> bool:
    try:
        root = scheme_radius(changed)
    except (ConvergenceError, InputError):
        return False
    if not root.is_decided:
        return False
    if is_advice:
        return root.margin < 0 and (known_growth_rate(changed) or 0) < 0
    return root.margin > 0


def _first_end(ranges: list[StepRange]) -> float | None:
    """Later ranges are windows between unstable steps, and too narrow to rely on."""
    return ranges[0][1] if ranges and ranges[0][0] == 0 else None


def _two_digits(value: float, rounding: str) -> float:
    return float(Context(prec=2, rounding=rounding).create_decimal_from_float(value))
