"""What to try next. Each suggestion is analysed before it is made, or lies in a range that was."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from msdash.analysis.bounded.verdict import boundedness, is_off_one
from msdash.analysis.critical import Critical, StepRange
from msdash.analysis.stationary.result import Stationary
from msdash.analysis.verdict import Analysis, known_growth_rate, scheme_radius
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.fields import Number
from msdash.models.problem import Problem
from msdash.reporting.stationary import is_accurate

#: A suggested value is at most this share of its limit.
SAFE_SHARE = 0.8


@dataclass(frozen=True)
class Suggestion:
    label: str
    #: New values of parameters, as they stand in a link.
    changes: dict[str, str]
    #: Advice makes the scheme and the equation stable, or keeps bounded what the equation keeps
    #: bounded. Otherwise it is an experiment, which makes a sound scheme unstable on purpose.
    is_advice: bool


def suggestion(problem: Problem, verdict: Analysis, limits: Critical) -> Suggestion | None:
    """Advice where the scheme or the equation is not stable, and otherwise an experiment."""
    if verdict.stable is None or verdict.equation_stable is None:
        return None
    conserves = verdict.growth_rate == 0
    is_sound = verdict.bounded and verdict.stable == verdict.equation_stable
    at_start = _first_end(limits.stable_dt_at_start or []) or math.inf
    if is_sound and problem.dt < at_start and (verdict.stable or conserves):
        if verdict.local:  # A nonlinear run may fail long before its linearisation does.
            return None
        is_advice, trials = False, _experiments(problem, limits)
    elif conserves:
        is_advice, trials = True, _conserving_remedies(limits)
    else:
        is_advice, trials = True, _remedies(problem, verdict, limits)
    for label, name, value in trials:
        parameter = problem.model.every[name]
        if isinstance(parameter, Number) and not parameter.low <= float(value) <= parameter.high:
            continue
        changes = {name: value} | ({"integrator": "euler-maruyama"} if name == "scheme" else {})
        changes = {k: v for k, v in changes.items() if v != problem[k]}
        if _works(problem.at(**changes), is_advice, conserves):
            texts = {k: problem.model.every[k].text(v) for k, v in changes.items()}
            return Suggestion(label.format(parameter.text(value)), texts, is_advice)
    return None


def accurate_step(problem: Problem, result: Stationary) -> Suggestion | None:
    """For a scheme that settles, but at a variance that is too far from the equation's."""
    if result.variance_error is None or is_accurate(result) or not result.accurate_dt:
        return None
    dt, parameter = _two_digits(SAFE_SHARE * result.accurate_dt, ROUND_FLOOR), problem.axis("dt")
    if dt < parameter.low:
        return None
    return Suggestion(f"Try Δt = {parameter.text(dt)}", {"dt": parameter.text(dt)}, True)


#: A label with a place for the value, the name of a parameter, and its value.
Trial = tuple[str, str, float | str]


def _remedies(problem: Problem, verdict: Analysis, limits: Critical) -> Iterator[Trial]:
    """No step size or scheme is a remedy for a growing equation: it could only hide the growth."""
    if verdict.equation_stable:
        ends = map(_first_end, (limits.stable_dt, limits.stable_dt_at_start or []))
        if dt := min(filter(None, ends), default=None):
            yield "Try Δt = {}", "dt", _two_digits(SAFE_SHARE * dt, ROUND_FLOOR)
        yield "Try backward Euler", "scheme", "backward-euler"
        return
    if limits.equation_c_mu and limits.stable_without_noise:
        c_mu = min(limits.equation_c_mu, limits.critical_c_mu or math.inf)
        yield "Try less noise, C_μ = {}", "c_mu", _two_digits(SAFE_SHARE * c_mu, ROUND_FLOOR)
    if problem.reaction > 0:
        yield "Try without the reaction", "reaction", 0.0


def _conserving_remedies(limits: Critical) -> Iterator[Trial]:
    if dt := _first_end(limits.bounded_dt or []):
        yield "Try Δt = {}", "dt", _two_digits(SAFE_SHARE * dt, ROUND_FLOOR)
    yield "Try Crank–Nicolson", "scheme", "crank-nicolson"


def _experiments(problem: Problem, limits: Critical) -> Iterator[Trial]:
    ends = [high for _, high in limits.bounded_dt or limits.stable_dt if high and high > problem.dt]
    if ends:
        yield "See it fail at Δt = {}", "dt", _two_digits(1.1 * ends[0], ROUND_CEILING)
    else:
        yield "See forward Euler fail", "scheme", "forward-euler"
    if limits.critical_c_mu:
        c_mu = _two_digits(1.1 * limits.critical_c_mu, ROUND_CEILING)
        yield "See it fail at C_μ = {}", "c_mu", c_mu


def _works(changed: Problem, is_advice: bool, conserves: bool) -> bool:
    try:
        root = scheme_radius(changed)
        long_run = boundedness(changed, root)
    except (ConvergenceError, InputError):
        return False
    if not root.is_decided:
        return False
    if is_advice and conserves:
        return bool(long_run.is_bounded) and not is_off_one(root)
    if is_advice:
        return root.margin < 0 and (known_growth_rate(changed) or 0) < 0
    return root.margin > 0 and long_run.is_bounded is False


def _first_end(ranges: list[StepRange]) -> float | None:
    """Later ranges are windows between unstable steps, and too narrow to rely on."""
    return ranges[0][1] if ranges and ranges[0][0] == 0 else None


def _two_digits(value: float, rounding: str) -> float:
    return float(Context(prec=2, rounding=rounding).create_decimal_from_float(value))
