"""The noise intensities at which a scheme or its equation is stable.

For the paper's schemes ρ rises with C_μ. For other methods, and for a Stratonovich equation, it
need not, and the intensities are scanned.
"""

import math
from fractions import Fraction

import numpy as np

from msdash.analysis.confirmation import confirmed
from msdash.analysis.scan import Interval, negative_intervals
from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError
from msdash.moments.operator import MomentOperator, Points, scalars
from msdash.moments.points import margins_over, over
from msdash.moments.projected.galerkin import NOT_LOW_RANK
from msdash.moments.projected.operator import ProjectedOperator
from msdash.moments.solvers.solver import TIGHT

Lines = list[list[Interval]]


def below(limits: Array) -> Lines:
    return [[(0.0, limit)] if limit > 0 else [] for limit in limits.tolist()]


def stable_intensities(operator: MomentOperator, points: Points, tolerance: float) -> Lines:
    """At each point."""
    if operator.is_classical:
        return below(over(operator, points, lambda solver: solver.critical_c_mu(tolerance)))
    low, high = _span(operator, points)
    per_decade = (
        12
        if operator.product_cost < 1e-4
        else 4
        if tolerance < 1e-4 and operator.product_cost < 1e-2
        else 2
    )

    def margin(line: Array, x: Array) -> Array:
        at = {name: values[line] for name, values in points.items()} | {"c_mu": np.exp(x)}
        return margins_over(operator, at, tolerance)

    grid = np.linspace(
        math.log(low), math.log(high), round(per_decade * math.log10(high / low)) + 1
    )
    grid = np.r_[grid[0] - 14, grid[0] - 5, grid, grid[-1] + 5] + 0.007
    count = len(next(iter(points.values())))
    found = negative_intervals(
        margin, grid, max(tolerance / 10, 1e-11) if tolerance > TIGHT else 1e-11, count, zooms=3
    )
    return [[(math.exp(a), math.exp(b)) for a, b in line] for line in found]


def _span(operator: MomentOperator, points: Points) -> Interval:
    """Where the noise over one step, or one decay time, is neither negligible nor overwhelming."""
    problem, continuous = operator.problem, operator.is_continuous
    dt, speed, _ = scalars(problem, points)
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
    (found,) = stable_intensities(operator, own, TIGHT)

    def judge(c_mu: float) -> bool | None:
        return operator.is_stable({"c_mu": np.array([c_mu])})

    if isinstance(operator, ProjectedOperator) and found and found[0][1] < np.inf:
        inside = next(operator.solvers({"c_mu": np.array([0.999 * found[0][1]])}))
        is_settled = inside.adapt(1e-9)
        if not inside.is_below(Fraction(1)):
            reason = NOT_LOW_RANK * (not is_settled)
            raise ConvergenceError(f"The critical C_μ could not be confirmed. {reason}".strip())
        return found, [f"The check pins {name} only to 0.1%. {NOT_LOW_RANK}"] * (not is_settled)
    if operator.is_classical:
        return found, []

    low, high = _span(operator, own)
    grid = np.geomspace(low / 100, high, 25)
    found, is_confirmed = confirmed(found, judge, problem.c_mu, (low, high), grid)
    return found, [f"The check could not confirm {name}."] * (not is_confirmed)
