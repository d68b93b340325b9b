"""The step sizes at which a scheme is stable."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from msdash.analysis.bounds import forcing_norm
from msdash.analysis.scan import Interval, negative_intervals, stability_margin
from msdash.core.arrays import Array, inner
from msdash.core.errors import ConvergenceError
from msdash.model.equation import ModalEquation
from msdash.model.noise import DiagonalNoise
from msdash.model.problem import Problem
from msdash.operators.bracket import attempt
from msdash.operators.family import family_of
from msdash.operators.modal import damping_of, modal_operator
from msdash.operators.operator import TIGHT, snapped
from msdash.operators.perron import NEWTON_STEPS
from msdash.operators.step import generator_step


def stable_steps(problem: Problem) -> tuple[list[Interval], bool | None]:
    """The intervals, and whether the check confirms them. None where there is no check."""
    family, intervals = family_of(problem), None
    if not family.is_checked:
        return _solved_steps(problem), None
    if family.conserves:
        return [], False
    with attempt():
        intervals = _solved_steps(problem)
    if intervals is not None and (confirmed := _confirms(problem, intervals)) is not False:
        return intervals, bool(confirmed)
    intervals = _proved_steps(problem)
    return intervals, bool(_confirms(problem, intervals))


def _solved_steps(problem: Problem) -> list[Interval]:
    equation, theta = family_of(problem).modal, problem.method.theta
    if equation and theta is not None:
        return _theta_steps(problem, equation, theta)
    return _scanned_steps(problem)


def _confirms(problem: Problem, intervals: list[Interval]) -> bool | None:
    """Checks both sides of each end, each stretch between, and the problem's own step size."""
    family, outcomes = family_of(problem), set()
    ends = [end for interval in intervals for end in interval if 0 < end < np.inf]
    rates = _time_scales(problem)
    marks = [min([1 / rates.max(), *ends]) / 10, *ends, max([1 / rates.min(), *ends]) * 10]
    trials = [[end * (1 + side * gap) for gap in (1e-6, 1e-3)] for end in ends for side in (-1, 1)]
    trials += [[np.sqrt(a * b)] for a, b in pairwise(marks)]
    if all(abs(problem.dt / end - 1) > 1e-6 for end in ends):
        trials.append([problem.dt])
    for steps in trials:
        for dt in steps:
            if (outcome := family.is_stable(dt)) is not None:
                if outcome != any(low < dt < high for low, high in intervals):
                    return False
                break
        outcomes.add(outcome)
    return None if None in outcomes else True


def _proved_steps(problem: Problem) -> list[Interval]:
    """By the check alone, which is slow. A step at which it is unsure is passed over."""
    family, grid = family_of(problem), np.union1d(time_grid(problem, 3), [problem.dt])
    known = [(dt, side) for dt in grid.tolist() if (side := family.is_stable(dt)) is not None]
    if not known:
        return []
    ends = [0.0] * known[0][1]
    for (low, side), (high, other) in pairwise(known):
        while side != other and high > low * (1 + 1e-9):
            middle = float(np.sqrt(low * high))
            low, high = (middle, high) if bool(family.is_stable(middle)) == side else (low, middle)
        ends += [low if side else high] * (side != other)
    ends += [np.inf] * known[-1][1]
    return list(zip(ends[0::2], ends[1::2], strict=True))


def _theta_steps(problem: Problem, equation: ModalEquation, theta: float) -> list[Interval]:
    """Cleared of denominators, (S − I)/Δt is L₀ + Δt·L₁, and stable where that is negative.

    Any vector y therefore confines Δt by ⟨y, L₀y⟩ + Δt⟨y, L₁y⟩ < 0. Where modes decouple the unit
    vectors say all. Otherwise the load's eigenvector at each end moves it inwards, until it stays.
    """
    rates, reaction = problem.nu * equation.rates, equation.reaction + problem.reaction
    decay, stiffening = rates - reaction, reaction + (2 * theta - 1) * rates
    if decay.min() <= 0:
        return []
    intensity = problem.c_mu * family_of(problem).noise_unit
    iterated = problem.milstein * intensity**2 / 2
    noise, ends = equation.noise, [0.0, np.inf]

    def confine(damping: float, forcing: float, damping_slope: float, forcing_slope: float) -> None:
        constant = snapped(forcing - damping, 2e-15 * forcing)
        slope = snapped(forcing_slope - damping_slope, 2e-15 * forcing_slope)
        if slope > 0:
            ends[1] = min(ends[1], -constant / slope)
        elif constant >= 0:
            ends[0] = max(ends[0], constant / abs(slope) if slope else np.inf)

    decoupled = isinstance(noise, DiagonalNoise)
    first, second = (noise.first, noise.second) if isinstance(noise, DiagonalNoise) else (0, 0)
    for terms in np.broadcast(2 * decay, intensity * first, decay * stiffening, iterated * second):
        confine(*terms)

    def load_at(dt: float) -> float:
        step = generator_step(decay[None], 2 + dt * stiffening)
        weight = np.array([dt / 2]) if problem.milstein else None
        operator = modal_operator(step, noise, np.array([intensity]), np.ones(1), weight)
        (load,), y = operator.load_with_vector(TIGHT, slice(None), above_one=0.01)
        confine(
            inner(y, damping_of(decay, 2 + 0 * decay) * y)[0],
            inner(y, noise.apply(y, intensity))[0],
            inner(y, damping_of(decay, stiffening) * y)[0],
            inner(y, noise.apply(y, 0.0, iterated))[0] if iterated else 0.0,
        )
        return float(load)

    for side in () if decoupled or not intensity else (0, 1):
        for _ in range(NEWTON_STEPS):
            # Just inside the upper end, where the damping may vanish.
            dt = min(ends[1] * (1 - 1e-12), 1e30) if side else ends[0]
            if ends[0] >= ends[1] * (1 - 1e-11) or load_at(dt) <= 1 + TIGHT:
                break
        else:
            raise ConvergenceError("The stable range of dt did not converge.")
    return [(ends[0], ends[1])] if ends[0] < ends[1] * (1 - 1e-11) else []


def _scanned_steps(problem: Problem) -> list[Interval]:
    """First where the scheme is stable without noise, which is cheap; then the load there."""

    family = family_of(problem)

    def drift(dt: Array) -> Array:
        excess = np.concatenate([each.drift_excess() for each in family.operators({"dt": dt})])
        return np.arcsinh(np.minimum(excess, 1e100))

    def margin(dt: Array) -> Array:
        operators = family.operators({"dt": dt})
        return np.concatenate([stability_margin(each, TIGHT) for each in operators])

    cost = family.product_cost
    fine = 64 if not problem.system else 16 if cost < 1e-3 else 4
    damped = scan_steps(drift, time_grid(problem, fine))
    if not problem.c_mu:
        return damped
    is_small = not problem.system or problem.size <= 20
    grid = time_grid(
        problem, 64 if cost < 3e-5 else 8 if cost < 1e-3 and is_small else 2 + (cost < 1e-2)
    )
    intervals = []
    for low, high in damped:
        first, last = max(low * (1 + 1e-9), grid[0]), min(high * (1 - 1e-9), grid[-1])
        points = np.union1d(grid[(first < grid) & (grid < last)], np.geomspace(first, last, 5))
        intervals += [(max(a, low), min(b, high)) for a, b in scan_steps(margin, points)]
    return intervals


def scan_steps(margin: Callable[[Array], Array], grid: Array) -> list[Interval]:
    (found,) = negative_intervals(lambda _, x: margin(np.exp(x)), np.log(grid), 1e-11)
    return [(float(np.exp(low)), float(np.exp(high))) for low, high in found]


def _time_scales(problem: Problem) -> Array:
    """The rates at which anything happens."""
    family = family_of(problem)
    rates = abs(np.r_[family.rates, problem.reaction, forcing_norm(problem)])
    return rates[rates > 0] if rates.any() else np.ones(1)


def time_grid(problem: Problem, per_decade: int) -> Array:
    """Dense around the problem's own time scales, and sparse from there out to the limits."""
    rates = _time_scales(problem)
    short, long = np.floor(np.log10(0.03 / rates.max())), np.ceil(np.log10(100 / rates.min()))
    dense = np.linspace(short, long, round(per_decade * (long - short)) + 1)
    sparse = np.arange(min(short - 6, -12), max(long + 4, 6) + 1)
    sparse = sparse if per_decade > 4 else sparse[[0, -1]]
    # The offset keeps grid points off round numbers, where boundaries of textbook cases lie.
    return 10 ** (np.union1d(dense, sparse) + 0.003)
