"""What sets a scheme's largest stable step: the stiffness of a mode, or the noise.

Without noise a mode with the decay rate λ is multiplied by R(−Δt·λ) in each step, and the limit is
the step at which the first of these factors reaches modulus 1. The limit with noise is compared
with that one.
"""

import math
from dataclasses import dataclass

import numpy as np

from msdash.analysis.critical import StepRange
from msdash.analysis.steps import stable_steps
from msdash.analysis.verdict import scheme_radius
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator

#: Stiffness sets the limit if the noise moves it by no more than this share.
STIFFNESS_SHARE = 0.1
#: For a larger dense system, naming the mode would take as long as finding the limit.
_MOST_UNKNOWNS = 200


@dataclass(frozen=True)
class StepLimit:
    """The end of the stable range of Δt that starts at zero."""

    dt: float
    #: The same without noise: infinite if there is none, and zero if small steps are not stable.
    without_noise: float
    #: "stiffness" or "noise".
    cause: str
    #: The mode that grows first beyond the limit, counted from 1. None if it is not known.
    mode: int | None
    #: The real and imaginary parts of the eigenvalue λ of −A that sets the limit without noise.
    #: None if no single one does, as where the drift has an explicit part.
    rate: tuple[float, float] | None


def step_limit(problem: Problem, ranges: list[StepRange]) -> StepLimit | None:
    """None if the stable `ranges` have no such end, or if its cause cannot be computed."""
    if not ranges or ranges[0][0] > 0 or (dt := ranges[0][1]) is None:
        return None
    quiet = problem.at(c_mu=0.0, dt=dt)
    try:
        without_noise = _first_end(quiet) if problem.c_mu else dt
        gap = ranges[1][0] / dt - 1 if ranges[1:] else 1.0
        mode = _first_to_grow(problem, dt * (1 + min(1e-6, gap / 2)))
        is_stiff = abs(dt - without_noise) <= STIFFNESS_SHARE * without_noise < math.inf
        if is_stiff and mode and problem.c_mu:
            is_stiff = mode == _first_to_grow(quiet, without_noise * (1 + 1e-6))
        rate = _limiting_rate(quiet.at(dt=without_noise)) if 0 < without_noise < math.inf else None
    except (ConvergenceError, InputError):
        return None
    return StepLimit(dt, without_noise, "stiffness" if is_stiff else "noise", mode, rate)


def _first_end(problem: Problem) -> float:
    # A large system's subspace is only adapted to the ends while they are checked.
    ranges, _ = stable_steps(problem, is_verified=problem.sde.is_sparse)
    return float(ranges[0][1]) if ranges and ranges[0][0] == 0 else 0.0


def _first_to_grow(problem: Problem, dt: float) -> int | None:
    if problem.sde.is_sparse or (problem.sde.is_dense and problem.size > _MOST_UNKNOWNS):
        return None
    root = scheme_radius(problem.at(dt=dt))
    return root.mode + 1 if root.mode is not None and root.margin >= 0 else None


def _limiting_rate(problem: Problem) -> tuple[float, float] | None:
    """The eigenvalue whose factor has modulus 1 at the problem's own step."""
    if problem.reaction or problem.sde.has_explicit_drift:
        return None
    operator = moment_operator(problem)
    operator.adapt(problem.dt)
    rates = operator.rates
    # A slow mode's factor is near 1 too, but falls as the step grows.
    inside, outside = (
        abs(operator.amplification(-problem.dt * factor * rates)) for factor in (1 - 1e-5, 1 + 1e-5)
    )
    for rate in rates[np.flatnonzero((inside < 1) & (outside > 1))[-1:]]:
        return float(rate.real), float(abs(rate.imag))
    return None
