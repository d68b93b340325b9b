"""Finding the Dirichlet rows that a finite element code has left in M dX = A X dt + ….

A code imposes x_i = 0 in one of two ways. It adds a huge penalty to the diagonal entry A_ii, or it
clears row i of A and leaves some number on the diagonal. It may or may not do the same to the
column and to M. Such rows are no part of the dynamics, but their rates can decide the step size.
The same numbers can also be meant as they stand, so each finding says whether it is beyond doubt.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array

#: A penalty exceeds the rest of its row and column, and its neighbours' diagonals, by this much.
_PENALTY = 1e7


@dataclass(frozen=True, eq=False)
class BoundaryRows:
    rows: Array
    #: Completes "These rows look like Dirichlet rows, …".
    how: str
    #: False where the same numbers could well be a part of the dynamics.
    is_plain: bool


def boundary_rows(drift: Any, mass: Any) -> list[BoundaryRows]:
    """Each kind that the matrices, dense or sparse, seem to have. `mass` may be None."""
    kinds = [_massless(drift, mass), _penalised(drift, mass), _identity_rows(drift, mass)]
    found = [kind for kind in kinds if kind and 0 < len(kind.rows) < drift.shape[0]]
    cleared = _cleared_rows(drift, mass, [row for kind in found for row in kind.rows])
    return [*found, cleared] if cleared else found


def _off_diagonal(matrix: Any) -> Any:
    sizes = abs(sparse.csr_array(matrix))
    sizes = (sizes - sparse.diags_array(sizes.diagonal())).tocsr()
    sizes.eliminate_zeros()
    return sizes


def _is_alone(matrix: Any) -> Array:
    """For each row, whether it has no entry off the diagonal."""
    return np.diff(_off_diagonal(matrix).indptr) == 0


def _massless(drift: Any, mass: Any) -> BoundaryRows | None:
    if mass is None:
        return None
    is_fixed = _is_alone(drift) & _is_alone(mass) & (mass.diagonal() == 0) & (drift.diagonal() != 0)
    return BoundaryRows(np.flatnonzero(is_fixed), "set as identity rows with no mass", True)


def _penalised(drift: Any, mass: Any) -> BoundaryRows | None:
    diagonal, off = abs(drift.diagonal()), _off_diagonal(drift)
    links = off + off.T
    marked = diagonal > _PENALTY * links.sum(axis=1)
    if mass is not None:
        links = links + _off_diagonal(mass)
    links = (links > 0).astype(float)
    neighbour = (links @ sparse.diags_array(diagonal * ~marked)).max(axis=1).toarray().ravel()
    touching = marked & (neighbour > 0) & (diagonal > _PENALTY * neighbour)
    if not touching.any():
        return None
    # A corner may touch no free unknown, and is known by its value.
    least, most = diagonal[touching].min(), diagonal[touching].max()
    rows = np.flatnonzero(touching | (marked & (neighbour == 0) & (diagonal > 0.999 * least)))
    free = np.setdiff1d(np.arange(len(diagonal)), rows)
    stands_out = least > _PENALTY * diagonal[free].max(initial=0)
    # One fast unknown of an ODE looks the same, and removing it would hide a step limit.
    if mass is None:
        is_plain = len(rows) > 1 and most < 1.001 * least and _is_mesh(drift, free)
    else:
        is_plain = (len(rows) > 1 or len(free) > 1) and (stands_out or most < 1.001 * least)
    return BoundaryRows(rows, f"set by a penalty of {most:.3g}", bool(is_plain))


def _identity_rows(drift: Any, mass: Any) -> BoundaryRows | None:
    masses = np.ones(drift.shape[0]) if mass is None else mass.diagonal()
    alone = _is_alone(drift) & (mass is None or _is_alone(mass))
    rows = np.flatnonzero(alone & (abs(drift.diagonal()) == 1) & (masses == 1))
    free = np.flatnonzero(~alone)
    if not len(rows) or not _is_mesh(drift, free):
        return None
    # Without a mass matrix to set it apart, dx = −x dt may be meant as it stands.
    is_plain = mass is not None and not (_is_alone(mass) & (masses == 1))[free].any()
    return BoundaryRows(rows, "set as identity rows with a unit mass", bool(is_plain))


def _cleared_rows(drift: Any, mass: Any, known: list[int]) -> BoundaryRows | None:
    """Rows of A that keep only their diagonal entry, whatever that is and whatever M holds."""
    diagonal, cleared = abs(drift.diagonal()), _is_alone(drift)
    free = np.setdiff1d(np.flatnonzero(~cleared), known)
    cleared[known] = False
    # An inner node among boundary nodes loses its couplings too, but it keeps its own diagonal.
    if np.count_nonzero(cleared & (diagonal == 1)) + len(known) > np.count_nonzero(
        cleared & (diagonal != 1)
    ):
        cleared &= diagonal == 1
    rows = np.flatnonzero(cleared)
    if not len(rows) or not _is_mostly_mesh(drift, free):
        return None
    is_mass_cleared = mass is None or _is_alone(mass)[rows].all()
    if is_mass_cleared and len(free) < 3:  # An ODE, such as an oscillator beside a decaying mode.
        return None
    if is_mass_cleared:
        # A mass matrix that has lost its rows but kept its columns is no norm as it stands.
        is_plain = mass is not None and not _is_alone(mass.T)[rows].all()
        return BoundaryRows(rows, "set by clearing all but the diagonal", is_plain)
    is_local = _off_diagonal(mass).nnz < len(diagonal) * (len(diagonal) - 1)
    is_plain = is_local and len(rows) > 1 and len(free) > 2 and (diagonal[rows] == 1).all()
    return BoundaryRows(rows, "set by clearing all but the diagonal in A alone", bool(is_plain))


def _is_mostly_mesh(drift: Any, free: Array) -> bool:
    """Like `_is_mesh`, but some unknowns may touch only the boundary, and some couplings cancel."""
    links = _off_diagonal(drift)[free][:, free] > 0
    linked, mutual = np.count_nonzero(links.sum(axis=1)), links.multiply(links.T).count_nonzero()
    return bool(2 * linked > len(free) and mutual >= 0.75 * links.count_nonzero())


def _is_mesh(drift: Any, free: Array) -> bool:
    """Every free unknown has a neighbour, and each acts on the other."""
    links = _off_diagonal(drift)[free][:, free] > 0
    return len(free) > 1 and bool(links.sum(axis=1).all()) and not (links != links.T).nnz
