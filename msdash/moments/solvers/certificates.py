"""The solve behind a certificate: P with (r − S)P close to a positive diagonal matrix."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from msdash.core.arrays import Array
from msdash.core.budget import check_budget

_BASIS_BYTES = 400 * 2**20


def solve_certificate(
    undamp: Callable[[Array], Array], noise: Callable[[Array], Array], weights: Array
) -> Array:
    """For r − S = damping − noise, given the inverse of the damping.

    The right side is diag(weights). Any residual well below it leaves that positive definite.
    """
    n = len(weights)
    root = np.sqrt(np.maximum(weights / weights.max(), 1e-200))
    scale = np.outer(root, root)

    def moment(flat: Array) -> Array:
        square = flat.reshape(n, n)
        return undamp((square + square.T) / 2 * scale)

    def apply(flat: Array) -> Array:
        check_budget()
        image = flat - (noise(moment(flat)) / scale).ravel()
        if not np.isfinite(image @ image):
            raise np.linalg.LinAlgError
        return image

    room = int(np.clip(_BASIS_BYTES // (8 * n * n), 30, 150))
    operator = LinearOperator((n * n,) * 2, apply, dtype=float)
    solution, _ = gmres(operator, np.eye(n).ravel(), rtol=0, atol=0.3, restart=room, maxiter=2)
    return moment(solution)
