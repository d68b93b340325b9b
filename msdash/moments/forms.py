"""From a problem to its operators. The kind of equation and method is decided here, once."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from msdash.core.arrays import Array
from msdash.models.problem import Problem
from msdash.moments.any_scheme import MethodFamily
from msdash.moments.chosen_stages import CoupledChosenStages, DecoupledChosenStages
from msdash.moments.dense.operator import CoupledFamily
from msdash.moments.diagonal import DecoupledFamily
from msdash.moments.operator import Family, Points
from msdash.moments.projected.operator import ProjectedFamily, require_reach
from msdash.moments.self_adjoint import HeatFamily, SystemFamily
from msdash.moments.solvers.solver import Stability
from msdash.schemes.catalogue import STAGE_RULES
from msdash.schemes.step import Stepwise


def family_of(problem: Problem) -> Family:
    if problem.system and problem.system.is_sparse:
        require_reach(problem)
        return ProjectedFamily(problem)
    if not problem.is_classical:
        return _method_family(problem)
    return SystemFamily(problem) if problem.system else HeatFamily(problem)


@lru_cache(maxsize=2)
def _method_family(problem: Problem) -> MethodFamily:
    plain = family_of(problem.plain)
    if problem.stage_rule:
        return (DecoupledChosenStages if plain.is_decoupled else CoupledChosenStages)(
            problem, plain
        )
    return (DecoupledFamily if plain.is_decoupled else CoupledFamily)(problem, plain)


def method_of(problem: Problem) -> Stepwise:
    """The step that is taken, where a library's solver decides that from the equation."""
    if problem.scheme in STAGE_RULES and isinstance(family := family_of(problem), MethodFamily):
        return family.method
    return problem.method


def margins_over(problem: Problem, points: Points, continuous: bool, tolerance: float) -> Array:
    return _distinct(
        problem, points, continuous, lambda p, at: family_of(p).margins(at, continuous, tolerance)
    )


def over(
    problem: Problem,
    points: Points,
    measure: Callable[[Stability], Array],
    continuous: bool = False,
) -> Array:
    def evaluate(variant: Problem, shared: Points) -> Array:
        operators = family_of(variant).operators(shared, continuous)
        return np.concatenate([measure(operator) for operator in operators])

    return _distinct(problem, points, continuous, evaluate)


def _distinct(
    problem: Problem, points: Points, continuous: bool, evaluate: Callable[[Problem, Points], Array]
) -> Array:
    if len(next(iter(points.values()))) == 1:
        return by_equation(problem, points, evaluate)
    if continuous and "dt" in points:
        points = {**points, "dt": np.zeros(len(points["dt"]))}
    distinct, inverse = np.unique(np.array(list(points.values())), axis=1, return_inverse=True)
    values = by_equation(problem, dict(zip(points, distinct, strict=True)), evaluate)
    return values[inverse.ravel()]  # NumPy 2.0.0 gives it a second axis.


def by_equation(
    problem: Problem, points: Points, evaluate: Callable[[Problem, Points], Array]
) -> Array:
    """Evaluate together the variations that share their noise kernel."""
    if not points.keys() & {"alpha", "n_h"}:
        return evaluate(problem, points)
    count = len(next(iter(points.values())))
    alpha, n_h = (points.get(k, np.full(count, getattr(problem, k))) for k in ("alpha", "n_h"))
    results = np.empty(count)
    for a, n in dict.fromkeys(zip(alpha.tolist(), n_h.tolist(), strict=True)):
        rows = (alpha == a) & (n_h == n)
        variant = replace(problem, alpha=a, n_h=round(n))
        results[rows] = evaluate(variant, {name: values[rows] for name, values in points.items()})
    return results
