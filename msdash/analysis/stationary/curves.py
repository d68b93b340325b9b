"""The scheme's exact mean square where the equation has constant terms, dense or sparse."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from msdash.analysis.stationary.low_rank import (
    Reduction,
    in_full,
    reduction,
)
from msdash.analysis.stationary.modes import has_closed_form, log_mode_curve
from msdash.analysis.stationary.transient import scheme_moments
from msdash.core.arrays import Array, sandwich
from msdash.models.problem import Problem
from msdash.moments.affine import affine_step, require_defined
from msdash.moments.forms import moment_operator
from msdash.moments.solvers.solver import LARGEST_DENSE

_TOLERANCE = 1e-6
_SNAPSHOTS = 16
#: The rank that a projected curve is expected to need.
_USUAL_RANK = 300


def affine_cost_per_step(problem: Problem) -> float:
    """Rough seconds. Closed forms and matrix powers cost the same for any number of steps."""
    problem = in_full(problem)
    sde, terms = problem.sde, problem.noise_terms
    size = sde.size * problem.scheme.memory
    if sde.is_sparse:
        return 4e-10 * (1 + terms) * _USUAL_RANK**3
    if size <= LARGEST_DENSE or has_closed_form(operator := moment_operator(problem)):
        return 0.0
    return 1e-4 + 2e-10 * (1 + len(affine_step(operator).offsets)) * size**3


def log_affine_mean_square(problem: Problem, steps: Array) -> Array:
    """At the given steps, which rise from 0."""
    small = curve_reduction(problem, int(steps[-1])).problem
    if has_closed_form(operator := moment_operator(small)):
        return log_mode_curve(operator, steps, small.dt)
    orbit = scheme_moments(affine_step(operator), steps)
    return np.array([moments.log_mean_square(small.size) for moments in orbit])


def curve_reduction(problem: Problem, steps: int) -> Reduction:
    """A dense problem with the same curve over so many steps."""
    if not (problem := in_full(problem)).sde.is_sparse:
        return Reduction(problem)
    return _curve_reduction(replace(problem, paths=0, seed=0, t_end=None), steps)


def equation_reduction(problem: Problem, t_end: float) -> Problem:
    """A dense problem whose equation has the same curve up to t_end."""
    if not problem.sde.is_sparse:
        return problem
    fine = problem.at(scheme="backward-euler", integrator="euler-maruyama", dt=t_end / 128)
    small = curve_reduction(fine, 128).problem
    return replace(problem, model=small.model, values=small.values)


@lru_cache(maxsize=2)
def _curve_reduction(problem: Problem, steps: int) -> Reduction:
    marks = np.unique(np.geomspace(1, steps, _SNAPSHOTS).round().astype(int))

    def question(small: Problem) -> tuple[Array, list[Array]]:
        operator, n = moment_operator(small), small.size
        orbit = list(scheme_moments(affine_step(operator), marks))
        seconds = [x for at in orbit for x in (at.covariance, np.outer(at.mean, at.mean))]
        assert operator.start.basis is not None
        return (
            np.array([moments.log_mean_square(n) for moments in orbit]),
            [sandwich(operator.start.basis, second[:n, :n]) for second in seconds],
        )

    require_defined(moment_operator(problem))
    return reduction(problem, question, 1 / (steps * problem.dt), _TOLERANCE)
