"""Matrices that are triangular in one complex basis, as commuting matrices are.

A product of such matrices has the Lyapunov exponents of its diagonal entries, so each of these is a
scalar equation dx = (a + f)·x dt + Σ g_k·x dL_k of its own.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

from msdash.analysis.standard_form import StandardForm
from msdash.core.arrays import Array
from msdash.moments.dense.blocks import strong_components


@dataclass(frozen=True, eq=False)
class Decoupling:
    #: The rows a, f, g_1, g_2, …, with a column for each scalar equation.
    modes: Array
    #: For each diagonal block that does not fall apart, the stack A, F, G_1, G_2, ….
    coupled: list[Array]


@lru_cache(maxsize=4)
def decoupled(form: StandardForm) -> Decoupling:
    stack = np.concatenate([[form.drift, form.explicit_drift], form.noise])
    modes, coupled = [np.empty((len(stack), 0))], []
    for rows in strong_components(form.matrices):
        block = stack[:, rows[:, None], rows]
        found = block[:, 0] if len(rows) == 1 else _diagonals(block, 16 * form.rounding)
        if found is None:
            coupled.append(block)
        else:
            modes.append(found)
    return Decoupling(np.hstack(modes).astype(complex), coupled)


def _diagonals(stack: Array, rounding: float) -> Array | None:
    """A generic combination of the matrices has their common basis, if they have one."""
    sizes = np.maximum(np.linalg.norm(stack, axis=(1, 2)), 1e-300)[:, None, None]
    units, weights = stack / sizes, np.random.default_rng(0).uniform(1, 2, (3, len(stack)))
    mixed, second, third = np.tensordot(weights, units, 1)
    # The commutators of triangular matrices are nilpotent, which rules most systems out at once.
    commutator = mixed @ second - second @ mixed
    if abs(np.sum(commutator * (commutator + third).T)) > 1e-8:
        return None
    schur_basis, eigenbasis = linalg.schur(mixed, "complex")[1], np.linalg.eig(mixed)[1]
    for basis in (schur_basis, eigenbasis):
        if (condition := np.linalg.cond(basis)) > 1e4:
            continue
        turned = np.linalg.solve(basis, units @ basis)
        pattern = (abs(turned) > max(rounding * condition, 1e-11)).any(axis=0)
        if csgraph.connected_components(pattern, connection="strong")[0] == len(basis):
            diagonals = turned.diagonal(0, 1, 2)
            real, imaginary = (
                np.where(abs(x) > rounding / 64, x, 0) for x in (diagonals.real, diagonals.imag)
            )
            return (real + 1j * imaginary) * sizes[:, 0]
    return None
