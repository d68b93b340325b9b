"""The step sizes at which a scheme is stable."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from msdash.analysis.bounds import explicit_drift_norm
from msdash.analysis.confirmation import confirmed
from msdash.analysis.large_ranges import projected_range
from msdash.analysis.resolution import following_phase, oscillates, stable_along
from msdash.analysis.scan import Interval, ScanGrid, intersection, negative_intervals
from msdash.analysis.theta_steps import theta_steps
from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.matrix_functions import Chebyshev
from msdash.models.problem import Problem
from msdash.models.sde import EigenbasisSDE
from msdash.moments.dense.bracket import attempt
from msdash.moments.diagonal import DiagonalOperator
from msdash.moments.forms import generator, moment_operator
from msdash.moments.operator import Points, dt_speed_c_mu
from msdash.moments.projected.operator import ProjectedOperator
from msdash.moments.solvers.solver import TIGHT
from msdash.schemes.phase import oscillating_part

#: Of the ends of intervals, relative to their size.
_ACCURACY = 1e-11


@dataclass(frozen=True)
class StableSteps:
    intervals: list[Interval]
    #: Whether both sides of each end are proved. None where nothing is verified.
    is_confirmed: bool | None = None
    #: False if the scheme oscillates faster than the scan could follow.
    is_resolved: bool = True


def stable_steps(problem: Problem, is_verified: bool = True) -> tuple[list[Interval], bool | None]:
    """The intervals, and whether their ends are proved."""
    found = find_steps(problem, is_verified)
    return found.intervals, found.is_confirmed


def find_steps(problem: Problem, is_verified: bool = True) -> StableSteps:
    operator = moment_operator(problem)
    if not ((is_verified and operator.is_verified) or operator.is_projected):
        return _solved_steps(problem)
    if operator.conserves or _keeps_invariant(problem):
        return StableSteps([], False)
    if isinstance(operator, ProjectedOperator):
        intervals, is_proved = projected_range(operator, "dt", lambda p: _solved_steps(p).intervals)
        return StableSteps(intervals, None if problem.choice.stage_rule else is_proved)
    is_resolved = not oscillates(operator)

    def search(further: list[float]) -> list[Interval] | None:
        nonlocal is_resolved
        with attempt():
            found = _solved_steps(problem, further)
            is_resolved = found.is_resolved
            return found.intervals
        return None

    def judge(dt: float) -> bool | None:
        return operator.is_stable({"dt": np.array([dt])})

    rates = _time_scales(problem)
    span = 1 / rates.max(), 1 / rates.min()
    return StableSteps(
        *confirmed(search, judge, problem.dt, span, time_grid(problem, 3)), is_resolved
    )


def _keeps_invariant(problem: Problem) -> bool:
    """Whether ρ(S) ≥ 1 at every step because the scheme keeps an invariant of the equation.

    A scan would then follow rounding errors. det(I − S) is analytic in Δt, so S has the eigenvalue
    1 at every step if it has it over a range. A long step tells that from a very weak damping.
    """

    def margin(dt: float) -> float:
        return moment_operator(problem.at(dt=dt)).spectral_radius().margin

    with suppress(InputError), attempt():
        if problem.sde.is_dense and generator(problem).spectral_radius().margin == 0:
            is_split = problem.reaction or problem.sde.has_explicit_drift or problem.milstein
            if problem.is_classical and problem.rational.theta == 0.5 and not is_split:
                return True  # Crank–Nicolson keeps every invariant.
            rates = _time_scales(problem)
            return margin(0.2917 / rates.max()) == 0 and margin(0.2917 / rates.min()) >= 0
    return False


def proof_of(problem: Problem, found: StableSteps) -> str | None:
    """ "range" if every step inside and outside the intervals is proved, "ends" if only their ends.

    A θ-method is stable exactly when AP + PAᵀ + Σ G_k P G_kᵀ + (1 − 2θ)Δt·APAᵀ is negative definite
    for some positive definite P. So a P for one step serves all smaller ones if θ ≤ ½, and all
    larger ones if θ ≥ ½, where the equation stands for Δt = 0. Milstein's term only grows with Δt.
    """
    if not found.is_confirmed:
        return None
    theta = problem.rational.theta if problem.is_classical else None
    if theta is None or (theta and (problem.sde.has_explicit_drift or problem.reaction)):
        return "ends"
    downwards, upwards = theta <= 0.5, theta >= 0.5 and not problem.milstein
    match found.intervals:
        case [(0, high)] if high < np.inf:
            is_whole = downwards
        case [(low, np.inf)] if low > 0:
            is_whole = upwards
        case [] | [(0, np.inf)] if problem.sde.is_dense:
            is_stable = bool(found.intervals)
            follows = upwards if is_stable else downwards
            is_whole = follows and generator(problem).is_stable({}) is is_stable
        case _:
            is_whole = False
    return "range" if is_whole else "ends"


def _solved_steps(problem: Problem, further: Sequence[float] = ()) -> StableSteps:
    """A scan also looks at the `further` step sizes."""
    if not problem.is_classical:
        return _method_steps(problem, further)
    equation, theta = moment_operator(problem).self_adjoint, problem.rational.theta
    if equation and theta is not None:
        return StableSteps(theta_steps(problem, equation, theta))
    return StableSteps(_scanned_steps(problem, further))


def _method_steps(problem: Problem, further: Sequence[float] = ()) -> StableSteps:
    operator = moment_operator(problem)
    cost = operator.product_cost
    steps = time_grid(problem, 12 if cost < 4e-4 else 8 if cost < 5e-3 else 3)
    if problem.scheme.written or problem.scheme.memory > 1:  # I − D would cancel below this.
        steps = steps[steps * _time_scales(problem).max() > 1e-5]
    jumps = np.outer(operator.stage_jumps, [1 - 1e-11, 1 + 1e-11])
    if jumps.size:
        steps = np.append(steps, jumps.max() * np.array([2, 100]))
    x = np.log(np.union1d(steps, [*further, *jumps.ravel()]))
    has_modes = not (problem.choice.is_own or problem.choice.stage_rule)
    if isinstance(operator, DiagonalOperator) and has_modes and oscillates(operator):
        found, is_resolved = _mode_by_mode(operator, x), True
    else:
        (found,), is_resolved = stable_along(
            operator, _along_dt, ScanGrid.of(x), _ACCURACY, TIGHT, is_cheap=cost < 3e-5
        )
    return StableSteps([(float(np.exp(a)), float(np.exp(b))) for a, b in found], None, is_resolved)


def _along_dt(_: Array, x: Array) -> Points:
    return {"dt": np.exp(x)}


def _mode_by_mode(operator: DiagonalOperator, x: Array) -> list[Interval]:
    """Each mode is scanned alone, so that none can hide behind another. In the logarithm of Δt."""

    def margin(modes: Array, x: Array) -> Array:
        return operator.mode_margins({"dt": np.exp(x)}, modes)

    # Beyond the reach of the method for the stiffest mode, the others need no scan.
    function, stiffest = (
        oscillating_part(operator.scheme),
        operator.drift_eigenvalues(*dt_speed_c_mu(operator.problem, {})[1:]).min(),
    )
    if isinstance(function, Chebyshev) and stiffest < 0:
        limit = np.log(1.01 * (1 + 2 * function.centre) / function.slope / -stiffest)
        x = np.append(x[x < limit], limit)
    grid = ScanGrid.of(x, operator.sde.size)
    grid, _ = following_phase(operator, _along_dt, grid, np.inf, by_mode=True)
    is_cheap = len(grid.x) < 4000
    return reduce(intersection, negative_intervals(margin, grid, _ACCURACY, 1, 24, is_cheap))


def _scanned_steps(problem: Problem, further: Sequence[float] = ()) -> list[Interval]:
    """First where the scheme is stable without noise, which is cheap; then the load there."""

    operator = moment_operator(problem)

    def drift(dt: Array) -> Array:
        excess = np.concatenate(
            [each.deterministic_margin() for each in operator.solvers({"dt": dt})]
        )
        return np.arcsinh(np.minimum(excess, 1e100))

    def margin(dt: Array) -> Array:
        return operator.indicators({"dt": dt}, TIGHT)

    cost = operator.product_cost
    is_batched = isinstance(problem.sde, EigenbasisSDE)
    fine = 64 if is_batched else 16 if cost < 1e-3 else 4
    damped = scan_steps(drift, np.union1d(time_grid(problem, fine), further))
    if not problem.c_mu:
        return damped
    is_small = is_batched or problem.size <= 20
    grid = time_grid(
        problem, 64 if cost < 3e-5 else 8 if cost < 1e-3 and is_small else 2 + (cost < 1e-2)
    )
    grid, intervals = np.union1d(grid, further), []
    for low, high in damped:
        first, last = max(low * (1 + 1e-9), grid[0]), min(high * (1 - 1e-9), grid[-1])
        points = np.union1d(grid[(first < grid) & (grid < last)], np.geomspace(first, last, 5))
        intervals += [(max(a, low), min(b, high)) for a, b in scan_steps(margin, points)]
    return intervals


def scan_steps(
    margin: Callable[[Array], Array], grid: Array, is_cheap: bool = False
) -> list[Interval]:
    (found,) = negative_intervals(
        lambda _, x: margin(np.exp(x)), np.log(grid), _ACCURACY, is_cheap=is_cheap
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
