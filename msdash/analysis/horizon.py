"""How many steps a run takes, and at which of them it reports."""

import math

import numpy as np

from msdash.analysis.stationary.limits import settling_rate
from msdash.analysis.verdict import known_growth_rate, scheme_radius
from msdash.core.arrays import Array
from msdash.models.problem import Problem
from msdash.moments.forms import generator, moment_operator

MAX_REPORTED = 1000
_FEWEST_STEPS = 20


def steps_to_reach(t_end: float, dt: float) -> int:
    """The least number of steps, allowing for rounding in the quotient.

    >>> steps_to_reach(0.07, 0.01), steps_to_reach(0.071, 0.01)
    (7, 8)
    """
    return max(math.ceil(t_end / dt * (1 - 1e-13)), 1)


def reported_steps(steps: int) -> Array:
    """Every step up to 1,000; beyond that an even selection, with the first and the last."""
    return np.append(np.arange(0, steps, math.ceil(steps / MAX_REPORTED)), steps)


def suitable_steps(problem: Problem) -> int:
    """Long enough to see the equation decay, settle or grow, or the scheme's instability emerge."""
    deterministic = generator(problem).deterministic_margin()
    growth, root = known_growth_rate(problem), scheme_radius(problem)
    growth = deterministic if growth is None else growth
    noise_rate = growth - deterministic
    # The second limit is about where sampling stops being informative.
    pace = max(abs(growth) / 9, noise_rate / 2)
    if problem.sde.has_constant_terms and growth <= 0:  # Then it is the settling that is seen.
        pace = abs(growth or settling_rate(problem) or 0.0) / 9
    horizon = 1 / pace if pace > 1e-12 else 0.0
    if root.margin > 0 > growth:
        state = moment_operator(problem).start.state
        is_fed = root.mode is None or problem.sde.has_constant_terms
        share = 1.0 if is_fed else state[root.mode] ** 2 / (state @ state)
        emerges = (5 - math.log(max(share, 1e-16))) * problem.dt / math.log1p(root.margin)
        horizon = emerges if emerges < 30 * horizon else horizon
    if horizon <= _FEWEST_STEPS * problem.dt:
        return _FEWEST_STEPS
    decade = 10.0 ** math.floor(math.log10(horizon))
    round_horizon = next(k * decade for k in (1, 1.5, 2, 3, 5, 10, 15) if k * decade >= horizon)
    return steps_to_reach(round_horizon, problem.dt)
