"""Lyapunov equations in real Schur form, recursively, so that matrix products do the work."""

import numpy as np
from scipy.linalg.lapack import dtrsyl

from msdash.core.arrays import Array

_BLOCK = 48


def solve_lyapunov(schur: Array, right_side: Array) -> Array:
    """X with schur·X + X·schurᵀ = right_side."""
    return _sylvester(schur, schur, right_side)


def _sylvester(a: Array, b: Array, c: Array) -> Array:
    if len(a) < len(b):
        return _sylvester(b, a, c.T).T
    if len(a) <= _BLOCK:
        solution, scale, _ = dtrsyl(a, b, c, tranb="T")
        return solution / scale
    cut = len(a) // 2
    cut += a[cut, cut - 1] != 0  # Never through the 2×2 block of a complex pair.
    lower = _sylvester(a[cut:, cut:], b, c[cut:])
    upper = _sylvester(a[:cut, :cut], b, c[:cut] - a[:cut, cut:] @ lower)
    return np.vstack([upper, lower])
