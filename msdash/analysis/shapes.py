"""States as functions of space, or of a system's unknowns."""

from msdash.analysis.verdict import scheme_radius
from msdash.core.arrays import Array
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator


def in_space(problem: Problem, coordinates: Array) -> tuple[Array, Array]:
    """Positions, and the values there of each column, from the coordinates that solvers use."""
    basis = moment_operator(problem).start.basis
    return problem.sde.in_space(coordinates if basis is None else basis @ coordinates)


def deciding_shape(problem: Problem) -> tuple[Array, Array, float] | None:
    """What the mean square settles into, and the deciding mode's share of it."""
    top = scheme_radius(problem)
    if top.shape is None:
        return None
    x, values = in_space(problem, top.shape[:, None])
    values = -values if (values <= 0).all() else values  # Its sign is arbitrary.
    return x, values[:, 0], 0.0 if top.mode is None else float(top.shape[top.mode] ** 2)
