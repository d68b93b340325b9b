"""The mean-square curve of a large system, on a subspace that grows until the curve stays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.linalg.factorisations import definite, progress
from msdash.moments.projected.pencil import Pencil, whole_pencil
from msdash.moments.projected.subspace import Large, Subspace
from msdash.moments.solvers.kronecker_sum import StackedNoise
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
    large: Large, variation: ParameterValue, start: Array, steps: int, edges: list[Array]
) -> LowRankCurve:
    space, mass, rng = Subspace(large), large.matrices.mass, np.random.default_rng(0)
    for block in (start[:, None], *edges):
        space.extend(block)
    whole, decay = whole_pencil(space, variation), large.slow.shifted.matrix
    # What is missed matters on every time scale from one step to the whole run.
    paces = np.geomspace(1, max(steps, 10), 3 if steps > 100 else 2)[:-1] * variation.dt
    solvers = [large.slow.shifted, *filter(None, (definite(decay + mass / pace) for pace in paces))]
    marks = set(np.geomspace(1, steps, _SNAPSHOTS).round().astype(int).tolist())
    changes, logs = [np.inf, np.inf], np.full(steps + 1, np.inf)
    while True:
        progress(f"curve, rank {space.rank}")
        drift, forcing, *terms = space.projected
        small = Pencil(variation, np.eye(space.rank), drift, forcing, terms, whole.noise_terms)
        before, (logs, pairs) = logs, _run(small, space.basis @ (mass @ start), steps, marks)
        with np.errstate(invalid="ignore"):
            changes.append(float(np.nan_to_num(abs(logs - before), nan=0, posinf=np.inf).max()))
        if max(changes[-2:]) < _TOLERANCE:
            break
        residual: Any = 0
        sketches = rng.standard_normal((len(pairs), space.rank, 8))
        parts = [(-1.0, whole.b, small.b, 1), (1.0, whole.e, small.e, 0)]
        parts += [(w, g, own, 0) for (w, g), (_, own) in zip(whole.noise, small.noise, strict=True)]
        for weight, matrix, own, when in parts:
            mixed: Any = sum(
                pair[when] @ own.T @ sketch for pair, sketch in zip(pairs, sketches, strict=True)
            )
            residual = residual + weight * (matrix @ space.lifted(mixed))
        if not space.extend(np.hstack([solver.solve(residual) for solver in solvers])):
            changes += [0.0, 0.0] * (space.rank < space.room or space.rank == len(start))
            break
    return LowRankCurve(logs, max(*changes[-2:], 1e-12), space)


def _run(
    small: Pencil, state: Array, steps: int, marks: set[int]
) -> tuple[Array, list[tuple[Array, Array]]]:
    """The curve, and the moments before and after the marked steps, scaled alike."""
    stack = np.linalg.solve(small.b, [small.e, *(w**0.5 * g for w, g in small.noise)])
    step, moment, pairs = StackedNoise(stack), np.outer(state, state), []
    logs = np.full(steps + 1, -np.inf)
    logs[0] = np.log(size := np.trace(moment))
    for j in range(1, steps + 1):
        check_budget()
        before = moment / size
        moment = step.apply(before, 1.0)
        if not (size := np.trace(moment)) > 0:
            break
        logs[j] = logs[j - 1] + np.log(size)
        pairs += [(before / size, moment / size)] * (j in marks)
    return logs, pairs or [(before, moment)]
