"""An operator at many points in its parameters, of which some may need their own discretisation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from msdash.core.arrays import Array
from msdash.models.model import NoAnswerError
from msdash.models.problem import Problem
from msdash.moments.forms import operator_for
from msdash.moments.operator import MomentOperator, Points
from msdash.moments.solvers.solver import SpectralSolver

_reasons: ContextVar[list[str] | None] = ContextVar("reasons", default=None)


@contextmanager
def collecting_failures() -> Iterator[list[str]]:
    """Within it, a point at which the model has no answer counts as not stable, and is listed."""
    token = _reasons.set(reasons := list[str]())
    try:
        yield reasons
    finally:
        _reasons.reset(token)


def indicators_over(operator: MomentOperator, points: Points, tolerance: float) -> Array:
    """`MomentOperator.indicators`, at points in any of the problem's parameters."""
    return _distinct(operator, points, lambda each, at: each.indicators(at, tolerance), 1.0)


def limits_over(
    operator: MomentOperator, points: Points, measure: Callable[[SpectralSolver], Array]
) -> Array:
    """What `measure` makes of the solver at each point, such as a critical C_μ.

    It is zero where the model has no answer.
    """
    return _distinct(
        operator, points, lambda each, at: np.concatenate([*map(measure, each.solvers(at))]), 0.0
    )


def _distinct(
    operator: MomentOperator,
    points: Points,
    evaluate: Callable[[MomentOperator, Points], Array],
    absent: float,
) -> Array:
    def at(problem: Problem, shared: Points) -> Array:
        return evaluate(operator_for(operator, problem), shared)

    if len(next(iter(points.values()))) == 1 or (len(points) == 1 and not operator.is_continuous):
        return by_discretisation(operator.problem, points, at, absent)
    if operator.is_continuous and "dt" in points:
        points = {**points, "dt": np.zeros(len(points["dt"]))}
    distinct, inverse = np.unique(np.array(list(points.values())), axis=1, return_inverse=True)
    values = by_discretisation(
        operator.problem, dict(zip(points, distinct, strict=True)), at, absent
    )
    return values[inverse.ravel()]  # NumPy 2.0.0 gives it a second axis.


def by_discretisation(
    problem: Problem,
    points: Points,
    evaluate: Callable[[Problem, Points], Array],
    absent: float | None = None,
) -> Array:
    """Evaluate together the points that differ only in Δt, C_μ and the model's speed.

    A point that is `unanswered` has the value `absent`, or else that of the problem's own matrices.
    """
    model = problem.model
    names = [name for name in points if name not in ("dt", "c_mu", model.speed)]
    if not names:
        return evaluate(problem, points)
    table = np.column_stack([points[name] for name in names])
    places, results = [], []
    for values in dict.fromkeys(map(tuple, table.tolist())):
        rows = (table == values).all(axis=1)
        changes = {
            k: round(x) if k == model.mesh else x for k, x in zip(names, values, strict=True)
        }
        places.append(np.flatnonzero(rows))
        at = {k: x[rows] for k, x in points.items()}
        try:
            results.append(evaluate(problem.at(**changes), at))
        except NoAnswerError as error:
            if (reasons := _reasons.get()) is None:
                raise
            where = ", ".join(f"{model.every[k].short_name} = {x:g}" for k, x in changes.items())
            reasons.append(f"At {where}: {error}")
            results.append(evaluate(problem, at) if absent is None else np.full(rows.sum(), absent))
    return np.concatenate(results)[np.argsort(np.concatenate(places))]
