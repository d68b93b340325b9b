"""Scans that follow a scheme's oscillations, so that they pass over no window of stability."""

from collections.abc import Callable

import numpy as np

from msdash.analysis.scan import Interval, ScanGrid, negative_intervals
from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.linalg.matrix_functions import Chebyshev
from msdash.models.problem import Problem
from msdash.moments.forms import operator_for
from msdash.moments.operator import MomentOperator, Points, dt_speed_c_mu
from msdash.moments.points import by_discretisation, indicators_over
from msdash.schemes.phase import oscillating_part, phase

#: From line indices, and positions on those lines, to values of the parameters.
Path = Callable[[Array, Array], Points]
#: The largest change of phase between neighbouring points. Windows repeat after π.
PHASE_STEP = np.pi / 8
#: A solver that chooses its stages keeps near the end of their range, and turns by about this
#: much before it takes another.
_PHASE_PER_STAGE = 1.5 * np.pi
_ROUNDS, _MOST_PIECES = 8, 64
#: A scan takes at least this many further points if it needs them, and more up to this estimate.
_FEWEST_POINTS, _SECONDS = 80, 30


def unresolved(name: str) -> str:
    return (
        f"The method's stability changes faster with {name} than the scan can follow at this size, "
        "so narrow windows may be missing. Check the value that you choose with analyze."
    )


def oscillates(operator: MomentOperator) -> bool:
    if operator.is_continuous or not (function := oscillating_part(operator.scheme)):
        return False
    return isinstance(function, Chebyshev) or np.iscomplexobj(operator.rates)


def affordable_points(operator: MomentOperator) -> float:
    return max(_SECONDS / (10 * operator.product_cost), _FEWEST_POINTS)


def _spread(eigenvalues: Array, count: int = 24) -> Array:
    """Of each row, eigenvalues that span its range. Those between them oscillate no faster."""
    picks = np.linspace(0, eigenvalues.shape[1] - 1, count).round().astype(int)
    orders = (key.argsort()[:, picks] for key in (eigenvalues.real, abs(eigenvalues.imag)))
    return np.hstack([np.take_along_axis(eigenvalues, order, 1) for order in orders])


def _phases(operator: MomentOperator, points: Points, modes: Array | None) -> Array:
    """The three tables of `phase`, with a row for each point."""
    dt, speed, c_mu = dt_speed_c_mu(operator.problem, points)
    pairs, inverse = np.unique(
        [speed, c_mu * bool(operator.problem.conversion)], axis=1, return_inverse=True
    )
    eigenvalues, rows = operator.drift_eigenvalues(*pairs), inverse.ravel()
    if rule := operator.problem.choice.stage_rule:
        stiffness = dt * abs(eigenvalues).max(axis=1)[rows]
        stages = np.interp(stiffness, [0, *rule.jumps], np.arange(len(rule.jumps) + 1))
        return np.array([_PHASE_PER_STAGE * stages, 0 * stages, 0 * stages])[..., None]
    chosen = _spread(eigenvalues)[rows] if modes is None else eigenvalues[rows, modes, None]
    function = oscillating_part(operator.scheme)
    assert function is not None
    return np.array(phase(function, dt[:, None] * chosen))


def following_phase(
    operator: MomentOperator,
    path: Path,
    grid: ScanGrid,
    most: float,
    phase_step: float = PHASE_STEP,
    by_mode: bool = False,
) -> tuple[ScanGrid, bool]:
    """The grid with further points, and whether `most` of them were enough to follow the phase.

    With `by_mode`, each line is about the mode of its own index.
    """

    def phases_at(at: ScanGrid) -> Array:
        def of(problem: Problem, points: Points) -> Array:
            modes = at.line if by_mode else None
            return _phases(operator_for(operator, problem), points, modes).swapaxes(0, 1)

        return by_discretisation(operator.problem, path(at.line, at.x), of)

    if not oscillates(operator):
        return grid, True
    table = phases_at(grid)
    for _ in range(_ROUNDS):
        check_budget()
        counts = ~(table[1:, 1:] * table[:-1, 1:]).any(axis=1)
        changes = (abs(np.diff(table[:, 0], axis=0)) * counts).max(axis=1) * grid.is_gap
        more = np.clip(np.ceil(changes / phase_step), 1, _MOST_PIECES).astype(int) - 1
        if more.sum() > most:
            fewer = np.diff(np.floor(np.cumsum(more) * most / more.sum()), prepend=0).astype(int)
            return grid.joined(grid.inside(fewer))[0], False
        if not more.any():
            break
        fresh = grid.inside(more)
        (grid, order), most = grid.joined(fresh), most - more.sum()
        table = np.concatenate([table, phases_at(fresh)])[order]
    return grid, True


def stable_along(
    operator: MomentOperator,
    path: Path,
    grid: ScanGrid,
    accuracy: float,
    tolerance: float,
    zooms: int = 6,
    is_cheap: bool = False,
) -> tuple[list[list[Interval]], bool]:
    """The stable intervals on each line, and whether the scan could follow the phase.

    `accuracy` is that of the ends, and `tolerance` that of the solver's residuals.
    """

    def margin(line: Array, x: Array) -> Array:
        return indicators_over(operator, path(line, x), tolerance)

    if not oscillates(operator):
        return negative_intervals(margin, grid, accuracy, zooms=zooms, is_cheap=is_cheap), True
    grid, is_resolved = following_phase(operator, path, grid, affordable_points(operator))
    # Between two points, one mode can peak above another that is the largest at both.
    hidden = PHASE_STEP**2 / 3 if is_resolved and operator.sde.size > 1 else 0.0
    zooms = 4 * zooms if is_resolved else zooms
    return negative_intervals(margin, grid, accuracy, zooms=zooms, hidden=hidden), is_resolved
