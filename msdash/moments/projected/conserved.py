"""A large system without its conserved directions, whose ρ(S) decides whether the rest is bounded.

If A·v = F·v = G_k·v = 0, then v is a steady state, and the rest is the quotient by v. If the same
holds of wᵀ from the left, then wᵀMX is constant, and the rest is the subspace on which it is zero.
Either way the rest is the Galerkin projection on the complement of one vector for each direction.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import EPSILON, Array
from msdash.linalg.factorisations import annihilates, factorised
from msdash.models.derived import with_equation
from msdash.models.matrices import Matrices
from msdash.models.problem import Problem
from msdash.models.sde import LinearSDE
from msdash.moments.projected.system import DeflatedSDE, system_of
from msdash.moments.projected.workspace import spectrum_of

_MOST_DIRECTIONS = 8


def without_conserved(problem: Problem) -> tuple[int, Problem] | None:
    """The number of conserved directions, and the problem of the rest.

    None if there are none or too many, if the noise moves one of them, or if the drift has a Jordan
    block at zero.
    """
    is_split = not problem.scheme.takes_whole_drift
    sde = _deflated(problem.sde, problem.reaction, bool(problem.c_mu), is_split)
    return (
        None if sde is None else (sde.system.conserved_basis.shape[0], with_equation(problem, sde))
    )


@lru_cache(maxsize=1)
def _deflated(sde: LinearSDE, reaction: float, is_noisy: bool, is_split: bool) -> Any:
    if not spectrum_of(system_of(sde)).is_singular(reaction):
        return None
    system = system_of(sde).with_couplings
    matrices = system.matrices
    explicit = matrices.explicit_drift + reaction * matrices.mass
    size = abs(matrices.drift) + abs(matrices.explicit_drift) + abs(reaction * matrices.mass)
    weights = sparse.diags_array(size.sum(axis=1) + 1e-300)
    solver = factorised(matrices.drift + explicit - 1e-14 * weights)
    right, left = (_null_space(solver, matrices, explicit, size, side) for side in "NT")
    if not 0 < right.shape[1] == left.shape[1] < _MOST_DIRECTIONS:
        return None
    overlaps = left.T @ (matrices.mass @ right)
    if (
        np.linalg.svd(overlaps)[1][-1]
        < 1e-9 * (abs(left).T @ (abs(matrices.mass) @ abs(right))).max()
    ):
        return None
    others = [*matrices.terms * is_noisy, *[explicit] * is_split]
    if all(annihilates(matrix, right) for matrix in others):
        conserved = matrices.mass @ right
    elif all(annihilates(matrix.T, left) for matrix in others):
        conserved = matrices.mass.T @ left
    else:
        return None
    return DeflatedSDE(sde, system.without(system.metric.solve(conserved), reaction))


def _null_space(solver: Any, matrices: Matrices, explicit: Any, size: Any, side: str) -> Array:
    """By inverse iteration on a block, from the right ("N") or from the left ("T")."""
    drift, mass = matrices.drift + explicit, matrices.mass
    drift, size = (drift, size) if side == "N" else (drift.T, size.T)
    block = np.random.default_rng(0).standard_normal((matrices.size, _MOST_DIRECTIONS))
    for _ in range(3):
        block = np.linalg.qr(solver.solve(mass.diagonal()[:, None] * block, side))[0]
    scale = (size.sum(axis=1) + 1e-300)[:, None]
    _, residuals, directions = np.linalg.svd(drift @ block / scale, full_matrices=False)
    return block @ directions[residuals < 100 * EPSILON].T
