"""The linear solve that proposes a Lyapunov certificate for a trial bound r on ρ(S).

A certificate is a symmetric P whose residual r·P − S(P) is positive definite. It is found from

    (r − D ⊗ D)P − N(P) = W,

where N is the contribution of the noise and W is a positive diagonal matrix. The equation is solved
by GMRES, preconditioned on the right by the shifted Stein operator r − D ⊗ D, which must be
invertible. Nothing is proved here: `msdash.verify` checks the proposal.

Source: T. Damm, Direct methods and ADI-preconditioned Krylov subspace methods for generalized
Lyapunov equations, Numer. Linear Algebra Appl. 15 (2008).
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import BreakdownError

_BASIS_BYTES = 400 * 2**20


def solve_certificate(
    solve_stein: Callable[[Array], Array], noise: Callable[[Array], Array], weights: Array
) -> Array:
    """P for W = diag(weights), given the inverse of r − D ⊗ D and the map N.

    A rough solution is enough: an error well below W leaves r·P − S(P) positive definite.
    """
    n = len(weights)
    root = np.sqrt(np.maximum(weights / weights.max(), 1e-200))
    scale = np.outer(root, root)

    def moment(flat: Array) -> Array:
        square = flat.reshape(n, n)
        return solve_stein((square + square.T) / 2 * scale)

    def apply(flat: Array) -> Array:
        check_budget()
        image = flat - (noise(moment(flat)) / scale).ravel()
        if not np.isfinite(image @ image):
            raise BreakdownError
        return image

    basis_size = int(np.clip(_BASIS_BYTES // (8 * n * n), 30, 150))
    operator = LinearOperator((n * n,) * 2, apply, dtype=float)
    solution, _ = gmres(
        operator, np.eye(n).ravel(), rtol=0, atol=0.3, restart=basis_size, maxiter=2
    )
    return moment(solution)
