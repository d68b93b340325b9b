"""The stable step sizes and the critical noise intensity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.analysis.bounds import bound_margin, has_bound, paper_bound
from msdash.analysis.scan import Interval, negative_intervals, stability_margin
from msdash.core.arrays import Array, inner
from msdash.core.errors import ConvergenceError
from msdash.model.equation import GeneralEquation, ModalEquation
from msdash.model.noise import DiagonalNoise
from msdash.model.parameters import RUN_PARAMETERS
from msdash.model.problem import Problem
from msdash.operators.assemble import (
    generator_step,
    modal_operator,
    operator_of,
    over,
    product_cost,
)
from msdash.operators.modal import damping_of
from msdash.operators.operator import TIGHT, snapped
from msdash.operators.perron import NEWTON_STEPS
from msdash.operators.step import equation_of, noise_unit

StepRange = tuple[float, float | None]


@dataclass(frozen=True)
class Critical:
    """Ranges are open intervals (low, high), with None for no upper end."""

    parameters: dict[str, Any]
    #: At this dt the scheme is stable for smaller c_mu. None if for every c_mu, or for none.
    critical_c_mu: float | None
    #: Tells those two cases apart.
    stable_without_noise: bool
    #: At this c_mu.
    stable_dt: list[StepRange]
    #: What the paper's sufficient condition guarantees. None where it does not apply.
    guaranteed_c_mu: float | None
    guaranteed_dt: list[StepRange] | None
    #: The semi-discrete equation's own critical c_mu.
    equation_c_mu: float | None


def critical(problem: Problem) -> Critical:
    c_mu = operator_of(problem).critical_c_mu(TIGHT)[0]
    guaranteed_c_mu, guaranteed_dt = None, None
    if has_bound(problem):
        guaranteed_c_mu = _proper(paper_bound(problem).critical_c_mu[0])
        grid = _grid(problem, 8)
        guaranteed_dt = _ranges(_scan(lambda dt: bound_margin(problem, {"dt": dt}), grid))
    return Critical(
        parameters=problem.parameters(without=RUN_PARAMETERS),
        critical_c_mu=_proper(c_mu),
        stable_without_noise=bool(c_mu > 0),
        stable_dt=_ranges(stable_steps(problem)),
        guaranteed_c_mu=guaranteed_c_mu,
        guaranteed_dt=guaranteed_dt,
        equation_c_mu=_proper(operator_of(problem, continuous=True).critical_c_mu(TIGHT)[0]),
    )


def stable_steps(problem: Problem) -> list[Interval]:
    equation, theta = equation_of(problem), problem.method.theta
    if isinstance(equation, ModalEquation) and theta is not None:
        return _theta_steps(problem, equation, theta)
    return _scanned_steps(problem)


def _proper(value: float) -> float | None:
    return float(value) if 0 < value < np.inf else None


def _ranges(intervals: list[Interval]) -> list[StepRange]:
    return [(float(low), float(high) if high < np.inf else None) for low, high in intervals]


def _theta_steps(problem: Problem, equation: ModalEquation, theta: float) -> list[Interval]:
    """Cleared of denominators, (S − I)/Δt is L₀ + Δt·L₁, and stable where that is negative.

    Any vector y therefore confines Δt by ⟨y, L₀y⟩ + Δt⟨y, L₁y⟩ < 0. Where modes decouple the unit
    vectors say all. Otherwise the load's eigenvector at each end moves it inwards, until it stays.
    """
    rates, reaction = problem.nu * equation.rates, equation.reaction + problem.reaction
    decay, stiffening = rates - reaction, reaction + (2 * theta - 1) * rates
    if decay.min() <= 0:
        return []
    intensity = problem.c_mu * noise_unit(equation, problem.nu)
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

    def drift(dt: Array) -> Array:
        excess = over(problem, {"dt": dt}, lambda operator: operator.drift_excess())
        return np.arcsinh(np.minimum(excess, 1e100))

    def margin(dt: Array) -> Array:
        return over(problem, {"dt": dt}, lambda operator: stability_margin(operator, TIGHT))

    cost = product_cost(problem)
    general = isinstance(equation_of(problem), GeneralEquation)
    damped = _scan(drift, _grid(problem, 64 if not general else 16 if cost < 1e-3 else 4))
    if not problem.c_mu:
        return damped
    grid = _grid(problem, 64 if cost < 3e-5 else 8 if cost < 1e-3 else 3)
    intervals = []
    for low, high in damped:
        first, last = max(low * (1 + 1e-9), grid[0]), min(high * (1 - 1e-9), grid[-1])
        points = np.union1d(grid[(first < grid) & (grid < last)], np.geomspace(first, last, 5))
        intervals += [(max(a, low), min(b, high)) for a, b in _scan(margin, points)]
    return intervals


def _scan(margin: Callable[[Array], Array], grid: Array) -> list[Interval]:
    (found,) = negative_intervals(lambda _, x: margin(np.exp(x)), np.log(grid), 1e-12)
    return [(float(np.exp(low)), float(np.exp(high))) for low, high in found]


def _grid(problem: Problem, per_decade: int) -> Array:
    """Dense around the problem's own time scales, and sparse from there out to the limits."""
    equation = equation_of(problem)
    if isinstance(equation, ModalEquation):
        rates = problem.nu * equation.rates
    else:
        twin = equation.twin or equation
        rates = abs(np.r_[np.linalg.eigvals(twin.drift), np.linalg.norm(twin.forcing, 1)])
    rates = np.r_[rates, abs(problem.reaction)]
    rates = rates[rates > 1e-14 * rates.max()] if rates.any() else np.ones(1)
    short, long = np.floor(np.log10(0.03 / rates.max())), np.ceil(np.log10(100 / rates.min()))
    dense = np.linspace(short, long, round(per_decade * (long - short)) + 1)
    sparse = np.arange(min(short - 6, -12), max(long + 4, 6) + 1, 1 if per_decade > 4 else 2)
    # The offset keeps grid points off round numbers, where boundaries of textbook cases lie.
    return 10 ** (np.union1d(dense, sparse) + 0.003)
