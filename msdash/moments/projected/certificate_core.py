"""The low-rank part V·Y·Vᵀ, which certificates for a pencil and for a step have in common."""

import numpy as np
from scipy import linalg

from msdash.core.arrays import Array
from msdash.linalg.factorisations import Definite
from msdash.moments.projected.reduced import ReducedProblem
from msdash.verify.low_rank import Certificate


def state_basis(reduced: ReducedProblem) -> Array:
    """V, for the scheme's whole state. A two-step method's state has two halves."""
    return _for_each_half(reduced, reduced.space.basis)


def _for_each_half(reduced: ReducedProblem, rows: Array) -> Array:
    halves = len(reduced.right) // reduced.rank
    return rows if halves == 1 else linalg.block_diag(*[rows] * halves)


def certificate_of(
    reduced: ReducedProblem, core: Array, inverses: list[tuple[float, Definite]]
) -> Certificate:
    """`core` is Y."""
    system, halves = reduced.space.system, len(core) // reduced.rank
    values, vectors = np.linalg.eigh(core)
    if -1e-9 * values[-1] < values[0] < 0 and reduced.pencil is None:
        core = (vectors * np.maximum(values, 1e-14 * values[-1])) @ vectors.T
    metric = system.metric if halves == 1 else system.metric.blocks(np.eye(halves))
    conserved = _for_each_half(reduced, system.conserved_basis)
    return Certificate(state_basis(reduced), metric, core, inverses, conserved)


def positive_part(matrix: Array) -> Array:
    """Y is kept off the directions that can do without it, which are seldom nearly invariant."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0)) @ vectors.T
