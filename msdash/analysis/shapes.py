"""States as functions of space, or of a system's unknowns."""

import numpy as np

from msdash.analysis.verdict import scheme_top
from msdash.core.arrays import Array
from msdash.models.problem import Problem
from msdash.moments.forms import family_of

_MOST_POINTS = 520


def in_space(problem: Problem, coordinates: Array) -> tuple[Array, Array]:
    """Positions, and the values there of each column. Complex unknowns show their real part."""
    family = family_of(problem)
    if problem.system:
        frame, free = family.start.frame, problem.prepared.free
        values = np.zeros((problem.system.size, coordinates.shape[1]))
        values[free] = (coordinates if frame is None else frame @ coordinates)[: len(free)]
        return np.arange(1.0, len(values) + 1), values
    assert family.modal is not None
    assert family.modal.space is not None
    x, basis = family.modal.space.plot_basis()
    return thinned_out(x), thinned_out(basis) @ coordinates


def thinned_out(values: Array) -> Array:
    return values[
        :: -(-len(values) // _MOST_POINTS) | 1
    ]  # An odd stride keeps a saw-tooth visible.


def deciding_shape(problem: Problem) -> tuple[Array, Array, float] | None:
    """What the mean square settles into, and the deciding mode's share of it."""
    top = scheme_top(problem)
    if top.shape is None:
        return None
    x, values = in_space(problem, top.shape[:, None])
    return x, values[:, 0], 0.0 if top.mode is None else float(top.shape[top.mode] ** 2)
