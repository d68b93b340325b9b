"""The Lyapunov equation T·X + X·Tᵀ = C, for T in real Schur form and a symmetric C.

The solution is unique if no two eigenvalues of T add up to zero. The back substitution of Bartels
and Stewart is applied recursively to halves of T, so that matrix products do most of the work.

Sources: R. H. Bartels and G. W. Stewart, Solution of the matrix equation AX + XB = C, Comm. ACM 15
(1972); I. Jonsson and B. Kågström, Recursive blocked algorithms for solving triangular systems, ACM
Trans. Math. Software 28 (2002).
"""

import numpy as np
from scipy.linalg.lapack import dtrsyl

from msdash.core.arrays import Array

_BLOCK = 32
#: LAPACK takes a sum of eigenvalues below ε·‖block‖ for zero, so a graded block is split further.
_SPREAD = 1e13


def solve_lyapunov(schur: Array, right_side: Array) -> Array:
    """The symmetric X with schur·X + X·schurᵀ = right_side."""
    return _lyapunov(schur, right_side, _is_graded(schur))


def _lyapunov(schur: Array, right_side: Array, is_graded: bool) -> Array:
    if _is_simple(schur, is_graded):
        return _sylvester(schur, schur, right_side, is_graded)
    cut = _middle(schur)
    first, link, last = schur[:cut, :cut], schur[:cut, cut:], schur[cut:, cut:]
    solution = np.empty_like(right_side)
    solution[cut:, cut:] = lower = _lyapunov(last, right_side[cut:, cut:], is_graded)
    mixed = _sylvester(first, last, right_side[:cut, cut:] - link @ lower, is_graded)
    solution[:cut, cut:], solution[cut:, :cut] = mixed, mixed.T
    known = link @ mixed.T
    solution[:cut, :cut] = _lyapunov(first, right_side[:cut, :cut] - known - known.T, is_graded)
    return solution


def _is_graded(a: Array) -> bool:
    return not abs(a).max() <= _SPREAD * abs(a.diagonal()).min()


def _is_simple(a: Array, may_be_graded: bool) -> bool:
    if len(a) == 1 or (len(a) == 2 and a[1, 0]):
        return True
    return len(a) <= _BLOCK and not (may_be_graded and _is_graded(a))


def _middle(a: Array) -> int:
    """Never through the 2×2 block of a complex pair."""
    cut = len(a) // 2
    return cut + int(a[cut, cut - 1] != 0)


def _sylvester(a: Array, b: Array, c: Array, is_graded: bool) -> Array:
    """The X with a·X + X·bᵀ = c."""
    is_whole = _is_simple(a, is_graded)
    if (is_whole or len(a) < len(b)) and not _is_simple(b, is_graded):
        return _sylvester(b, a, c.T, is_graded).T
    if is_whole:
        solution, scale, _ = dtrsyl(a, b, c, tranb="T")
        return solution / scale
    cut = _middle(a)
    lower = _sylvester(a[cut:, cut:], b, c[cut:], is_graded)
    upper = _sylvester(a[:cut, :cut], b, c[:cut] - a[:cut, cut:] @ lower, is_graded)
    return np.vstack([upper, lower])
