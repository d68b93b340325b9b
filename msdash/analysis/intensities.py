"""The noise intensities at which a scheme or its equation is stable.

Where the noise only adds terms to S, ρ rises with C_μ, and one limit is solved for. Where the noise
also changes the mean of a step, or of a Stratonovich equation, the intensities are scanned.
"""

import math
from collections.abc import Sequence

import numpy as np

from msdash.analysis.confirmation import confirmed
from msdash.analysis.resolution import oscillates, stable_along, unresolved
from msdash.analysis.scan import Interval, ScanGrid
from msdash.core.arrays import Array
from msdash.moments.operator import MomentOperator, Points, dt_speed_c_mu
from msdash.moments.points import limits_over
from msdash.moments.solvers.solver import TIGHT

Lines = list[list[Interval]]


def below(limits: Array) -> Lines:
    return [[(0.0, limit)] if limit > 0 else [] for limit in limits.tolist()]


def _rises_with_noise(operator: MomentOperator) -> bool:
    """Whether ρ is known to, and the solvers can find the one limit without a scan."""
    if operator.is_classical or operator.is_continuous:
        return operator.is_classical
    is_affine = operator.scheme.takes_any_driver and not operator.problem.conversion
    return is_affine and oscillates(operator) and not operator.sde.is_diagonal


def stable_intensities(
    operator: MomentOperator, points: Points, tolerance: float, further: Sequence[float] = ()
) -> tuple[Lines, bool]:
    """At each point, and whether a scan could follow the scheme. It includes `further` values."""
    if _rises_with_noise(operator):
        return below(
            limits_over(operator, points, lambda solver: solver.critical_c_mu(tolerance))
        ), True
    low, high = _span(operator, points)
    cost = operator.product_cost
    per_decade = 12 if cost < 1e-4 else 4 if tolerance < 1e-4 and cost < 1e-2 else 2

    def path(line: Array, x: Array) -> Points:
        return {name: values[line] for name, values in points.items()} | {"c_mu": np.exp(x)}

    x = np.linspace(math.log(low), math.log(high), round(per_decade * math.log10(high / low)) + 1)
    # Near a zero of the factor on the noise, a limit lies far above the usual sizes.
    beyond = [5, 20, 45] if oscillates(operator) else [5]
    x = np.union1d(np.r_[x[0] - 14, x[0] - 5, x, x[-1] + beyond] + 0.007, np.log(further))
    grid = ScanGrid.of(x, len(next(iter(points.values()))))
    accuracy = max(tolerance / 10, 1e-11) if tolerance > TIGHT else 1e-11
    found, is_resolved = stable_along(operator, path, grid, accuracy, tolerance, zooms=3)
    return [[(math.exp(a), math.exp(b)) for a, b in line] for line in found], is_resolved


def _span(operator: MomentOperator, points: Points) -> Interval:
    """Where the noise over one step, or one decay time, is neither negligible nor overwhelming."""
    problem, continuous = operator.problem, operator.is_continuous
    dt, speed, _ = dt_speed_c_mu(problem, points)
    rates = abs(np.r_[operator.rates, problem.reaction])
    slowest, fastest = (rates[rates > 0].min(), rates.max()) if rates.any() else (1.0, 1.0)
    paces = np.r_[slowest * speed / problem.sde.speed, [] if continuous else 1 / dt]
    most = (
        fastest * speed.max() / problem.sde.speed
        if continuous
        else max(paces.max(), dt.max() * (slowest * speed.max() / problem.sde.speed) ** 2)
    )
    strength = (
        operator.noise_strength * (speed / problem.sde.speed) ** operator.equation.speed_power
    )
    strength = strength if strength.all() else np.ones(1)
    return 0.01 * paces.min() / strength.max(), 100 * min(most, 1e6 * paces.max()) / strength.min()


def own_intensities(operator: MomentOperator) -> tuple[list[Interval], list[str]]:
    """At the problem's own setting, with a note where they are in doubt."""
    name = "the equation's critical C_μ" if operator.is_continuous else "the stable range of C_μ"
    problem, own = operator.problem, {"dt": np.array([operator.problem.dt])}
    operator.require_step()
    (found,), is_resolved = stable_intensities(operator, own, TIGHT)

    def search(further: list[float]) -> list[Interval]:
        return stable_intensities(operator, own, TIGHT, further)[0][0] if further else found

    def judge(c_mu: float) -> bool | None:
        return operator.is_stable({"c_mu": np.array([c_mu])})

    if _rises_with_noise(operator):
        return found, []

    low, high = _span(operator, own)
    grid = np.geomspace(low / 100, high, 25)
    intervals, is_confirmed = confirmed(search, judge, problem.c_mu, (low, high), grid)
    notes = [] if is_confirmed else [f"The check could not confirm {name}."]
    return intervals, notes if is_resolved else [*notes, unresolved("C_μ")]
