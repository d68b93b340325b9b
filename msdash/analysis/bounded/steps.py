"""The step sizes at which the mean square stays bounded from every start."""

from itertools import pairwise

import numpy as np

from msdash.analysis.bounded.large import large_steps
from msdash.analysis.bounded.reduction import reduced
from msdash.analysis.bounded.verdict import (
    MODERATE,
    boundedness,
    fastest_rate,
    finding_at,
    rest_margin,
)
from msdash.analysis.bounded.waves import wave_gain
from msdash.analysis.scan import Interval, intersection
from msdash.analysis.steps import stable_steps, time_grid
from msdash.analysis.verdict import known_growth_rate
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator, scheme_taken
from msdash.moments.solvers.solver import PerronRoot

UNKNOWN = (
    "The equation conserves a quantity, or nearly so, and the steps at which the mean square stays "
    "bounded could not be found reliably."
)


def bounded_steps(problem: Problem, stable: list[Interval]) -> list[Interval] | None:
    """From the stable steps, which they include. None if they cannot be found reliably.

    Single steps, such as the ends of a range, are not listed.
    """
    if stable and stable[0][0] == 0:  # Then the scheme conserves nothing.
        return stable
    try:
        if problem.sde.is_sparse:
            return large_steps(problem, stable)
        growth = known_growth_rate(problem)
        if growth and (growth < 0 or not problem.sde.is_dense):  # It conserves nothing either.
            return stable
        steps = _homogeneous_steps(problem, stable)
        return stable if steps == stable else _confirmed(problem, steps, stable)
    except (ConvergenceError, InputError):
        return None


def _homogeneous_steps(problem: Problem, stable: list[Interval]) -> list[Interval]:
    reduction = reduced(problem)
    if reduction is None:
        return _scanned(problem) if _has_neutral_steps(problem, problem) else stable
    steps, rest = [(0.0, np.inf)], reduction.rest
    gain = wave_gain(scheme_taken(problem))
    for frequency in reduction.frequencies.tolist():
        if frequency:
            own = [(low / frequency, high / frequency) for low, high in gain.bounded_angles]
            steps = intersection(steps, own)
        elif gain(np.zeros(1))[0] > 0:
            return []
    if rest is None or not steps:
        return steps
    if _has_neutral_steps(problem, rest):
        return intersection(steps, _scanned(problem))
    return intersection(steps, stable_steps(rest)[0])


def _has_neutral_steps(problem: Problem, part: Problem) -> bool:
    """Whether ρ of this part is 1 over a whole range of steps, small or large."""
    small, large = MODERATE / fastest_rate(problem), 100 * MODERATE / _slowest_rate(problem)
    # If the equation grows, so does every scheme at small steps.
    for dt in (large,) if known_growth_rate(problem) else (small / 100, small, large):
        try:
            if not rest_margin(problem.at(dt=dt), part.at(dt=dt)):
                return True
        except InputError:  # The step overflows.
            continue
    return False


def _slowest_rate(problem: Problem) -> float:
    rates, fastest = abs(moment_operator(problem).rates), fastest_rate(problem)
    return float(rates[rates > 1e-7 * fastest].min(initial=fastest))


def _scanned(problem: Problem) -> list[Interval]:
    """By bisection, since a mean square that is just bounded has no margin to interpolate."""
    grid = time_grid(problem, 4 if problem.size < 100 else 2)
    low, high = 0.01 / fastest_rate(problem), 100 / _slowest_rate(problem)
    grid = np.union1d(grid[(low < grid) & (grid < high)], [low, high])
    verdicts = [(dt, finding_at(problem, dt).is_bounded) for dt in grid.tolist()]
    known = [(dt, verdict) for dt, verdict in verdicts if verdict is not None]
    if 2 * len(known) < len(verdicts):
        raise ConvergenceError("Rounding cannot tell at most steps.")
    ends = [0.0] * known[0][1]
    for (low, before), (high, after) in pairwise(known):
        while before != after and high > low * (1 + 1e-10):
            middle = float(np.sqrt(low * high))
            is_before = bool(finding_at(problem, middle).is_bounded) == before
            low, high = (middle, high) if is_before else (low, middle)
        ends += [low if before else high] * (before != after)
    ends += [np.inf] * known[-1][1]
    return list(zip(ends[0::2], ends[1::2], strict=True))


def _confirmed(
    problem: Problem, steps: list[Interval], stable: list[Interval]
) -> list[Interval] | None:
    """By the verdict inside each range. That heeds the constant terms, and the check on ρ(S)."""
    confirmed = []
    for low, high in steps:
        inside = max(2 * low, MODERATE / fastest_rate(problem))
        at = problem.at(dt=min(inside, 0.4871 * low + 0.5129 * high))
        # Proving bounds on a ρ(S) of 1 is slow, and says nothing new if the equation is neutral.
        is_neutral = known_growth_rate(problem) == 0
        root = PerronRoot(1.0, 0.0) if is_neutral else moment_operator(at).spectral_radius()
        found = boundedness(at, root)
        if found.is_bounded:
            confirmed.append((low, high))
        elif found.cause or (found.is_bounded is False and not is_neutral):
            confirmed += intersection([(low, high)], stable)
        else:
            return None
    return confirmed
