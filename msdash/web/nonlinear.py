"""Paths of a nonlinear equation itself, which the page draws beside its linearisation's curve."""

from collections.abc import Iterator

import numpy as np

from msdash.analysis.horizon import steps_to_reach
from msdash.core.arrays import Array, log
from msdash.models.model import NoAnswerError
from msdash.models.problem import Problem
from msdash.models.typed.errors import EquationError
from msdash.simulation.nonlinear.curves import USUAL_STEPS
from msdash.simulation.nonlinear.run import NonlinearRun

_LARGEST = 1e150


def why_not_linearised(problem: Problem) -> NoAnswerError | None:
    """With no equilibrium, or no derivative there, an equation has paths but no verdict."""
    if problem.model.is_nonlinear:
        try:
            _ = problem.sde
        except EquationError:
            raise
        except NoAnswerError as error:
            return error
    return None


def steps_without_linearisation(problem: Problem) -> int:
    return steps_to_reach(problem.t_end, problem.dt) if problem.t_end else USUAL_STEPS


def affordable_path_steps(problem: Problem, seconds: float) -> int:
    """As many as keep one batch of paths within its estimated time."""
    batch = NonlinearRun(problem, np.arange(2)).step_cost
    return max(int(float(f"{seconds / batch:.2g}")), 2)


def few_paths(problem: Problem, steps: Array, count: int, index: int) -> Iterator[Array]:
    """At each step the states in columns, which are NaN from a path's escape on."""
    run, is_alive = NonlinearRun(problem, steps), np.ones(count, dtype=bool)
    with np.errstate(all="ignore"):
        for states in run.walk(run.algebra(count, index), count):
            is_alive &= (abs(states) < _LARGEST).all(axis=0)
            yield np.where(is_alive, states, np.nan)


def one_path(problem: Problem, steps: Array, index: int) -> Array:
    """Its states in columns, up to its escape."""
    states = np.hstack(list(few_paths(problem, steps, 1, index)))
    return problem.model.nonlinear(problem.values).unscaled(states[:, ~np.isnan(states[0])])


def log_squares(problem: Problem, steps: Array, count: int, index: int) -> Array:
    """log ‖X‖² of a few paths, one in each row."""
    cell = problem.model.nonlinear(problem.values).cell
    walk = few_paths(problem, steps, count, index)
    return np.array([log(cell * (states**2).sum(axis=0)) for states in walk]).T


def paths_caption(paths: Array, has_mean: bool) -> str:
    text = "These are paths of the nonlinear steps."
    text += " The mean square is their linearisation's, and holds only locally." * has_mean
    if escaped := int(np.isnan(paths[:, -1]).sum()):
        text += f" {escaped} of the {len(paths)} paths escape, and their lines end there."
    return text
