"""The step sizes at which a scheme is stable."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from msdash.analysis.bounds import explicit_drift_norm
from msdash.analysis.confirmation import confirmed
from msdash.analysis.scan import Interval, negative_intervals
from msdash.core.arrays import Array, inner
from msdash.core.errors import ConvergenceError
from msdash.models.limits import Limits, limited
from msdash.models.noise import DiagonalNoise
from msdash.models.orthonormal import SelfAdjointEquation
from msdash.models.problem import Problem
from msdash.models.sde import EigenbasisSDE
from msdash.moments.dense.bracket import attempt
from msdash.moments.forms import moment_operator
from msdash.moments.projected.galerkin import NOT_LOW_RANK
from msdash.moments.projected.operator import ProjectedOperator
from msdash.moments.solvers.self_adjoint import self_adjoint_solver, stein_entries
from msdash.moments.solvers.solver import TIGHT, snapped
from msdash.moments.solvers.splitting import NEWTON_STEPS
from msdash.schemes.catalogue import USUAL_STAGES
from msdash.schemes.step_matrices import generator_step


def stable_steps(problem: Problem, is_verified: bool = True) -> tuple[list[Interval], bool | None]:
    """The intervals, and whether the check confirms them. None where there is no check."""
    operator, intervals = moment_operator(problem), None
    if not (is_verified and operator.is_verified):
        return _solved_steps(problem), None
    if operator.conserves:
        return [], False
    if isinstance(operator, ProjectedOperator):
        return _projected_steps(operator)
    with attempt():
        intervals = _solved_steps(problem)

    def judge(dt: float) -> bool | None:
        return operator.is_stable({"dt": np.array([dt])})

    rates = _time_scales(problem)
    return confirmed(
        intervals, judge, problem.dt, (1 / rates.max(), 1 / rates.min()), time_grid(problem, 3)
    )


def _solved_steps(problem: Problem) -> list[Interval]:
    if not problem.is_classical:
        return _method_steps(problem)
    equation, theta = moment_operator(problem).self_adjoint, problem.rational.theta
    if equation and theta is not None:
        return _theta_steps(problem, equation, theta)
    return _scanned_steps(problem)


def _projected_steps(operator: ProjectedOperator) -> tuple[list[Interval], bool]:
    """Found on the subspace, which is then adapted at each end, until the ends stay."""
    problem, before = operator.problem, [np.nan]
    is_settled = operator.adapt(problem.dt)
    for _ in range(8):
        if operator.large.is_symmetric:
            with limited(Limits()):
                intervals = _solved_steps(operator.projected_problem(operator.space))
        else:
            intervals = _scanned_steps(problem)
        ends = [end for interval in intervals for end in interval if 0 < end < np.inf]
        if not is_settled or (len(ends) == len(before) and np.allclose(ends, before, 1e-9, 0)):
            break
        rates = operator.rates
        is_settled, before = all(operator.adapt(dt) for dt in ends), ends
        if np.array_equal(operator.rates, rates):
            break
    slowest, is_proved = float(_time_scales(problem).min()), True
    trials = [end * (1 + side * 1e-3) for end in ends for side in (-1, 1)]
    trials += [min([0.1 / slowest, *ends]) / 10] + [10 / slowest] * (not ends)
    for dt in trials:
        found = operator.is_stable({"dt": np.array([dt])})
        if bool(found) != any(low < dt < high for low, high in intervals) or (
            found is None and not is_settled
        ):
            reason = NOT_LOW_RANK * (not is_settled)
            raise ConvergenceError(
                f"The stable range of Δt could not be confirmed. {reason}".strip()
            )
        is_proved &= found is not None
    return intervals, is_proved


def _method_steps(problem: Problem) -> list[Interval]:
    operator = moment_operator(problem)
    cost, stages = (
        operator.product_cost,
        (problem["stages"] or USUAL_STAGES) * problem.uses("stages"),
    )
    per_decade = 12 if cost < 4e-4 else 8 if cost < 5e-3 else 3
    grid = time_grid(problem, round(per_decade * max(min(stages, 100) / 4, 1)))
    if problem.scheme.written or problem.scheme.memory > 1:  # I − D would cancel below this.
        grid = grid[grid * _time_scales(problem).max() > 1e-5]
    return scan_steps(lambda dt: operator.margins({"dt": dt}, TIGHT), grid, cost < 3e-5)


def _theta_steps(problem: Problem, equation: SelfAdjointEquation, theta: float) -> list[Interval]:
    """Cleared of denominators, (S − I)/Δt is L₀ + Δt·L₁, and stable where that is negative.

    Any vector y therefore confines Δt by ⟨y, L₀y⟩ + Δt⟨y, L₁y⟩ < 0. Where modes decouple the unit
    vectors say all. Otherwise the load's eigenvector at each end moves it inwards, until it stays.
    """
    rates, reaction = problem.sde.speed * equation.rates, equation.reaction + problem.reaction
    decay, stiffening = rates - reaction, reaction + (2 * theta - 1) * rates
    if decay.min() <= 0:
        return []
    intensity = problem.c_mu * moment_operator(problem).noise_unit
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
        solver = self_adjoint_solver(step, noise, np.array([intensity]), np.ones(1), weight)
        (load,), y = solver.splitting_eigenpairs(TIGHT, slice(None), above_one=0.01)
        confine(
            inner(y, stein_entries(decay, 2 + 0 * decay) * y)[0],
            inner(y, noise.apply(y, intensity))[0],
            inner(y, stein_entries(decay, stiffening) * y)[0],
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

    operator = moment_operator(problem)

    def drift(dt: Array) -> Array:
        excess = np.concatenate(
            [each.deterministic_margin() for each in operator.solvers({"dt": dt})]
        )
        return np.arcsinh(np.minimum(excess, 1e100))

    def margin(dt: Array) -> Array:
        return operator.margins({"dt": dt}, TIGHT)

    cost = operator.product_cost
    is_batched = isinstance(problem.sde, EigenbasisSDE)
    fine = 64 if is_batched else 16 if cost < 1e-3 else 4
    damped = scan_steps(drift, time_grid(problem, fine))
    if not problem.c_mu:
        return damped
    is_small = is_batched or problem.size <= 20
    grid = time_grid(
        problem, 64 if cost < 3e-5 else 8 if cost < 1e-3 and is_small else 2 + (cost < 1e-2)
    )
    intervals = []
    for low, high in damped:
        first, last = max(low * (1 + 1e-9), grid[0]), min(high * (1 - 1e-9), grid[-1])
        points = np.union1d(grid[(first < grid) & (grid < last)], np.geomspace(first, last, 5))
        intervals += [(max(a, low), min(b, high)) for a, b in scan_steps(margin, points)]
    return intervals


def scan_steps(
    margin: Callable[[Array], Array], grid: Array, is_cheap: bool = False
) -> list[Interval]:
    (found,) = negative_intervals(
        lambda _, x: margin(np.exp(x)), np.log(grid), 1e-11, is_cheap=is_cheap
    )
    return [(float(np.exp(low)), float(np.exp(high))) for low, high in found]


def _time_scales(problem: Problem) -> Array:
    """The rates at which anything happens."""
    operator = moment_operator(problem)
    noise = [] if problem.is_classical else [problem.c_mu * operator.noise_strength]
    rates = abs(
        np.concatenate([operator.rates, [problem.reaction, explicit_drift_norm(problem), *noise]])
    )
    return rates[rates > 0] if rates.any() else np.ones(1)


def time_grid(problem: Problem, per_decade: int) -> Array:
    """Dense around the problem's own time scales, and sparse from there out to the limits."""
    rates = _time_scales(problem)
    short, long = np.floor(np.log10(0.03 / rates.max())), np.ceil(np.log10(100 / rates.min()))
    return _decades(float(short), float(long), per_decade).copy()


@lru_cache(maxsize=32)
def _decades(short: float, long: float, per_decade: int) -> Array:
    dense = np.linspace(short, long, round(per_decade * (long - short)) + 1)
    sparse = np.arange(min(short - 6, -12), max(long + 4, 6) + 1)
    sparse = sparse if per_decade > 4 else sparse[[0, -1]]
    # The offset keeps grid points off round numbers, where boundaries of textbook cases lie.
    return 10 ** (np.union1d(dense, sparse) + 0.003)
