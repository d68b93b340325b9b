"""E‖X‖² of a large system at every step, on a subspace that grows until the curve converges.

The second moment is stepped on the subspace. What the equation takes out of the subspace, from
snapshots of that moment, enlarges it.
"""

from dataclasses import dataclass

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import BreakdownError
from msdash.linalg.factorisations import progress
from msdash.moments.projected.enrichment import invariance_residual
from msdash.moments.projected.modes import DriftSpectrum, real_columns
from msdash.moments.projected.reduced import ReducedProblem
from msdash.moments.projected.subspace import Subspace
from msdash.schemes.parameter_value import ParameterValue

_TOLERANCE = 1e-6
_SNAPSHOTS = 12


@dataclass(frozen=True, eq=False)
class LowRankCurve:
    #: log E‖X‖² at every step.
    logs: Array
    #: The largest relative change in the last two enlargements of the subspace.
    accuracy: float
    space: Subspace


def low_rank_curve(
    spectrum: DriftSpectrum, point: ParameterValue, start: Array, steps: int
) -> LowRankCurve:
    space, rng = Subspace(spectrum.system), np.random.default_rng(0)
    space.extend(start[:, None])
    space.extend(
        real_columns([m.vector for m in spectrum.slowest + spectrum.least_damped(point)[0]])
    )
    # What is missed matters on every time scale from one step to the whole run.
    times = np.geomspace(1, max(steps, 10), 3 if steps > 100 else 2)[:-1] * point.dt
    solvers = [
        spectrum.slow_solver,
        *(spectrum.shifted(spectrum.slow_shift + 1 / t) for t in times),
    ]
    changes, logs = [np.inf, np.inf], np.full(steps + 1, np.inf)
    while True:
        progress(f"curve, rank {space.rank}")
        before, (logs, snapshots) = logs, _run(ReducedProblem(space, point), start, steps)
        with np.errstate(invalid="ignore"):
            changes.append(float(np.nan_to_num(abs(logs - before), nan=0, posinf=np.inf).max()))
        if max(changes[-2:]) < _TOLERANCE:
            break
        residual = invariance_residual(space, snapshots, rng)
        if not space.extend(np.hstack([solver.solve(residual) for solver in solvers])):
            changes += [0.0, 0.0] * (space.rank < space.room or space.is_whole)
            break
    return LowRankCurve(logs, max(*changes[-2:], 1e-12), space)


def _run(reduced: ReducedProblem, start: Array, steps: int) -> tuple[Array, Array]:
    """The curve, and the sum of some of its moments, each with trace 1."""
    space, rank, scheme = reduced.space, reduced.rank, reduced.point.scheme
    system, marks = space.system, set(np.geomspace(1, steps, _SNAPSHOTS).round().tolist())
    state = space.basis @ (system.metric.matrix @ start)
    snapshots = np.outer(state, state) / (state @ state)
    if scheme.start:
        state = np.r_[state, reduced.algebra.start(scheme) @ state]
    # The moment is stepped in the solver's own coordinates, of which X takes the rows `of_x`.
    state, of_x = np.linalg.solve(reduced.right, state), reduced.right[:rank]
    norm = (
        of_x.T
        @ space.projected(system.given.mass if system.is_wave else system.matrices.mass)
        @ of_x
    )
    moment, logs = np.outer(state, state), np.full(steps + 1, -np.inf)
    logs[0] = np.log(size := np.vdot(norm, moment))
    for step in range(1, steps + 1):
        check_budget()
        moment = reduced.step(moment / size)
        if not np.isfinite(size := np.vdot(norm, moment)):
            raise BreakdownError
        if size <= 0:
            break
        logs[step] = logs[step - 1] + np.log(size)
        if step in marks:
            snapshots += (own := of_x @ moment @ of_x.T) / np.trace(own)
    return logs, snapshots
