"""The standard error of a Monte Carlo estimate, and where the estimate can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from msdash.core.arrays import Array, log, log_powers
from msdash.simulation.batches import Run
from msdash.simulation.statistics import Tally
from msdash.simulation.tails import is_accurate, is_normal

#: With a closed form: the largest true standard error, relative to the mean square.
MAX_TRUE_ERROR = 0.15
#: Without one: the fewest effective paths, their least share of all paths, and the largest
#: share of the sum that a single path may hold.
MIN_EFFECTIVE_PATHS, MIN_EFFECTIVE_SHARE, MAX_PATH_SHARE = 60, 0.02, 0.08
#: The factor by which the compounded error may exceed the sample's, the error below which it is
#: always harmless, and that above which it never is. Jumps skew the mean, and get less room.
WIENER_ALLOWANCE, JUMP_ALLOWANCE = (1.5, 0.015, 0.12), (1.2, 0.008, 0.035)
#: The fewest paths, and the fewest jumps among them, for a mean to be roughly normal.
MIN_EVENTS = 30

_UNTRUSTED = "the estimate cannot be trusted"
_LARGE_ERROR = (
    f"{_UNTRUSTED}: the paths differ so much that its standard error exceeds {MAX_TRUE_ERROR:.0%}"
)
_ONE_PATH = f"{_UNTRUSTED}: a single path makes up over {MAX_PATH_SHARE:.0%} of it"
_FEW_PATHS = f"{_UNTRUSTED}: a few very large paths carry most of it"
_WIDE = f"{_UNTRUSTED}: the paths differ too much for a sample of this size"
_UNDERSTATED = "the error band is too narrow, since the sample lacks the rarest, largest paths"
_SUSPECTED = "the error band may be too narrow, since the sample may lack the rarest, largest paths"


@dataclass(frozen=True)
class Assessment:
    log_error: Array
    reliable: Array
    #: "closed form" or "sample".
    source: str
    #: One sentence on the stretch that is not reliable.
    warning: str | None


def assess(run: Run, tally: Tally, variance: Callable[[], Array] | None = None) -> Assessment:
    """`variance` gives `run.relative_variance`, for a caller who keeps it."""
    problem, count, stepper = run.problem, tally.count, run.stepper
    if run.has_closed_form:
        log_mean, log_variance = closed_form_moments(stepper, run.steps)
        log_error, source = (log_variance - np.log(count)) / 2, "closed form"
        signs = {_LARGE_ERROR: log_error > log_mean + np.log(MAX_TRUE_ERROR)}
        heavy = signs[_LARGE_ERROR]
    else:
        # Rounding is the error of a step that the noise does not reach.
        relative_error = np.maximum(tally.relative_error, 1e-14 * run.steps)
        log_error, source = tally.log_mean + log(relative_error), "sample"
        signs = _signs_of_a_heavy_tail(run, tally, variance)
        # Once the sample has lost the tail it looks calm again, and is no better for that.
        heavy = np.logical_or.accumulate(np.any(list(signs.values()), axis=0) & (run.steps > 0))
    random = (run.steps > 0) & (not stepper.silent)
    jumps = run.steps * stepper.driver.jumps
    # Jumps that each move a path a long way skew the mean, and it takes that many more of them.
    severity = (np.cumsum(tally.jitter)[1:] / jumps[1:]).max()
    has_jumps = problem.driver != "wiener" and not is_normal(problem)
    sparse = (count * jumps < 10 * MIN_EVENTS * (1 + severity)) & has_jumps
    reliable = ~random | ~(heavy | sparse | (count < MIN_EVENTS))
    warning = None
    if not reliable.all():
        if count < (MIN_EVENTS if source == "closed form" else 2 * MIN_EFFECTIVE_PATHS):
            warning = f"{count} paths are too few to trust the estimate or its error bar."
        elif (heavy & random).any():
            first = int(np.argmax(heavy & random))
            why = next(text for text, shows in signs.items() if shows[first])
            warning = f"From t = {run.steps[first] * problem.dt:.3g} {why}."
        else:
            until = run.steps[sparse][-1] * problem.dt
            warning = f"Up to t = {until:.3g} the sample holds too few jumps to be trusted."
    return Assessment(np.where(random, log_error, -np.inf), reliable, source, warning)


def _signs_of_a_heavy_tail(
    run: Run, tally: Tally, variance: Callable[[], Array] | None
) -> dict[str, Array]:
    """The steps at which each sign shows, by the clause that explains it. The gravest is first."""
    problem, count = run.problem, tally.count
    if is_normal(problem):
        return {_WIDE: np.full(len(run.steps), count < 2 * MIN_EFFECTIVE_PATHS)}
    factor, least, most = WIENER_ALLOWANCE if problem.driver == "wiener" else JUMP_ALLOWANCE
    allowed = np.clip(factor * tally.relative_error, least, most)
    signs = {
        _ONE_PATH: tally.peak > MAX_PATH_SHARE * count,
        _FEW_PATHS: tally.effective_size < max(MIN_EFFECTIVE_PATHS, MIN_EFFECTIVE_SHARE * count),
    }
    is_driven = problem.sde.has_constant_terms
    has_model = is_driven or (problem.sde.is_dense and problem.scheme.memory == 1)
    if has_model and not run.stepper.silent:
        error = np.sqrt((variance() if variance else run.relative_variance) / count)
        signs[_WIDE] = error > most
        signs[_UNDERSTATED if is_accurate(problem) else _SUSPECTED] = error > allowed
        # The compounded error is a guess at this one, and far too high for an oscillator, or
        # for paths that settle and forget their past.
        if is_accurate(problem) or is_driven:
            return signs
    return signs | {_SUSPECTED: signs.get(_SUSPECTED, False) | (tally.compounded_error > allowed)}


def closed_form_moments(stepper: Any, steps: Array) -> tuple[Array, Array]:
    """Logarithms of the mean and variance of ‖X‖², for modes that are independent products."""
    scale, square, variance = stepper.factor_moments()
    widening = np.outer(steps, np.log1p(variance / np.where(square > 0, square, 1) ** 2))
    log_squares = 2 * log(abs(stepper.start)) + log_powers(log(square) + 2 * log(scale), steps)
    log_ratios = widening + log(-np.expm1(-widening))
    return logsumexp(log_squares, axis=1), logsumexp(2 * log_squares + log_ratios, axis=1)
