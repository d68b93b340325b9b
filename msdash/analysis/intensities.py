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
from msdash.models.problem import Problem
from msdash.moments.forms import family_of, margins_over, over
from msdash.moments.operator import Points, scalars
from msdash.moments.projected.galerkin import NOT_LOW_RANK
from msdash.moments.projected.operator import ProjectedFamily
from msdash.moments.solvers.solver import TIGHT

Lines = list[list[Interval]]


def below(limits: Array) -> Lines:
    return [[(0.0, limit)] if limit > 0 else [] for limit in limits.tolist()]


def rises_with_noise(problem: Problem, continuous: bool) -> bool:
    return not problem.equation_conversion if continuous else problem.is_classical


def stable_intensities(
    problem: Problem, points: Points, continuous: bool, tolerance: float
) -> Lines:
    """For each variation."""
    if rises_with_noise(problem, continuous):
        plain = problem.plain if continuous and not problem.is_classical else problem
        return below(over(plain, points, lambda op: op.critical_c_mu(tolerance), continuous))
    family = family_of(problem)
    low, high = _span(problem, points, continuous)
    per_decade = (
        12
        if family.product_cost < 1e-4
        else 4
        if tolerance < 1e-4 and family.product_cost < 1e-2
        else 2
    )

    def margin(line: Array, x: Array) -> Array:
        at = {name: values[line] for name, values in points.items()} | {"c_mu": np.exp(x)}
        return margins_over(problem, at, continuous, tolerance)

    grid = np.linspace(
        math.log(low), math.log(high), round(per_decade * math.log10(high / low)) + 1
    )
    grid = np.r_[grid[0] - 14, grid[0] - 5, grid, grid[-1] + 5] + 0.007
    count = len(next(iter(points.values())))
    found = negative_intervals(
        margin, grid, max(tolerance / 10, 1e-11) if tolerance > TIGHT else 1e-11, count, zooms=3
    )
    return [[(math.exp(a), math.exp(b)) for a, b in line] for line in found]


def _span(problem: Problem, points: Points, continuous: bool) -> Interval:
    """Where the noise over one step, or one decay time, is neither negligible nor overwhelming."""
    family, (dt, nu, _) = family_of(problem), scalars(problem, points)
    rates = abs(np.r_[family.rates, problem.reaction])
    slowest, fastest = (rates[rates > 0].min(), rates.max()) if rates.any() else (1.0, 1.0)
    paces = np.r_[slowest * nu / problem.nu, [] if continuous else 1 / dt]
    most = (
        fastest * nu.max() / problem.nu
        if continuous
        else max(paces.max(), dt.max() * (slowest * nu.max() / problem.nu) ** 2)
    )
    strength = family.noise_strength * (nu / problem.nu) ** family.equation.nu_power
    strength = strength if strength.all() else np.ones(1)
    return 0.01 * paces.min() / strength.max(), 100 * min(most, 1e6 * paces.max()) / strength.min()


def own_intensities(problem: Problem, continuous: bool) -> tuple[list[Interval], list[str]]:
    """At the problem's own setting, with a note where they are in doubt."""
    name = "the equation's critical C_μ" if continuous else "the stable range of C_μ"
    family, own = family_of(problem), {"dt": np.array([problem.dt])}
    if not continuous:
        family.require_step()
    (found,) = stable_intensities(problem, own, continuous, TIGHT)

    def judge(c_mu: float) -> bool | None:
        return family.is_stable({"c_mu": np.array([c_mu])}, continuous)

    if isinstance(family, ProjectedFamily) and found and found[0][1] < np.inf:
        inside = next(family.operators({"c_mu": np.array([0.999 * found[0][1]])}, continuous))
        is_settled = inside.adapt(1e-9)
        if not inside.is_below(Fraction(1)):
            reason = NOT_LOW_RANK * (not is_settled)
            raise ConvergenceError(f"The critical C_μ could not be confirmed. {reason}".strip())
        return found, [f"The check pins {name} only to 0.1%. {NOT_LOW_RANK}"] * (not is_settled)
    if rises_with_noise(problem, continuous):
        return found, []

    low, high = _span(problem, own, continuous)
    grid = np.geomspace(low / 100, high, 25)
    found, is_confirmed = confirmed(found, judge, problem.c_mu, (low, high), grid)
    return found, [f"The check could not confirm {name}."] * (not is_confirmed)
