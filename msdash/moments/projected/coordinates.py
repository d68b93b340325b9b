"""Equivalent forms of M dX = (A + F) X dt + Σ G_k X dL_k, on which a projection behaves well.

Neither a change of the unknowns nor a combination of the rows changes ρ(S), for any scheme. A
Galerkin projection, however, is reliable only in a norm in which the drift is close to normal.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from msdash.core.arrays import Array
from msdash.linalg.factorisations import definite, is_diagonal, symmetric_part
from msdash.linalg.sparse_spectrum import definite_shift
from msdash.linalg.symmetrisation import largest_change, scaled, symmetrising_logs
from msdash.models.matrices import Matrices
from msdash.models.system import is_symmetric


def decoupled(given: Matrices) -> tuple[Matrices, Array] | None:
    """The system without its one-way couplings, and the unknowns that are then coupled to none.

    Such couplings lie off the diagonal of a block triangular form, and have no bearing on ρ(S).
    They include upwind transport, and a field that feeds another. None if there is only one block.
    """
    pattern = abs(given.mass) + abs(given.drift) + abs(given.explicit_drift)
    count, labels = connected_components(pattern != 0, connection="strong")
    if count > 1 and given.terms:
        stack = sparse.vstack(given.terms, format="coo")
        places = stack.row % given.size, stack.col
        pattern = pattern + sparse.csr_array((abs(stack.data), places), pattern.shape)
        count, labels = connected_components(pattern != 0, connection="strong")
    if count == 1:
        return None

    def within_blocks(matrix: Any) -> Any:
        is_inside = labels[matrix.indices] == np.repeat(labels, np.diff(matrix.indptr))
        if is_inside.all():
            return matrix
        matrix = matrix.copy()
        matrix.data[~is_inside] = 0
        matrix.eliminate_zeros()
        return matrix

    return given.mapped(within_blocks), np.flatnonzero(np.bincount(labels)[labels] == 1)


def symmetrised(given: Matrices, near: float = 0.0) -> tuple[Matrices, Array] | None:
    """The system in unknowns scaled to make transport symmetric, and that scaling's logarithms.

    A mass matrix that is not diagonal loses a little of its symmetry. Then only the modes whose
    eigenvalues are `near` a given one become orthogonal.
    """
    drift = given.drift + given.explicit_drift
    drift = drift - near * given.mass if near else drift
    if is_symmetric(drift) or (logs := symmetrising_logs(drift)) is None or np.ptp(logs) < 1e-9:
        return None
    # Noise or mass that couples distant unknowns would become less normal than the drift was.
    if any(largest_change(matrix, logs) > 5 for matrix in (given.mass, *given.terms)):
        return None
    result = given.mapped(lambda matrix: scaled(matrix, logs))
    if not is_symmetric(result.mass):
        # The mass must stay well within the right half-plane.
        shares = abs(result.mass - given.mass).sum(axis=1) / given.mass.diagonal()
        if shares.max() > 0.3 and not definite(symmetric_part(result.mass) - given.mass / 4):
            return None
    return result, logs.astype(float)


def _layouts(size: int) -> list[tuple[Array, Array]]:
    """The places of two fields on one grid: one field after the other, or point by point."""
    if size % 2:
        return []
    places = np.arange(size)
    return [(one, other) for one, other in (places.reshape(2, -1), places.reshape(-1, 2).T)]


def paired_fields(given: Matrices) -> tuple[Array, Array] | None:
    """The places of two fields that drive each other at every point, as in a complex equation."""
    drift = given.drift + given.explicit_drift
    for one, other in _layouts(given.size):
        is_coupled = (drift[one][:, other].diagonal() * drift[other][:, one].diagonal() < 0).all()
        if is_coupled and not given.mass[one][:, other].count_nonzero():
            return one, other
    return None


def in_energy_norm(given: Matrices) -> tuple[Matrices, tuple[Array, Array]] | None:
    """A wave du = c·v dt, M dv = (−K·u − Γ·v) dt + noise, with its rows combined anew.

    The new mass matrix is that of the energy uᵀKu/c + vᵀMv + 2ε·uᵀMv/c, where ε is half the least
    damping rate. In that norm a uniformly damped wave is normal, and every mode decays at the rate
    ε. The places of u and of v are returned too. None if the system is no such wave.
    """
    for one, other in _layouts(given.size):
        for u, v in ((one, other), (other, one)):
            if speed := _speed(given, u, v):
                return _with_energy(given, u, v, speed), (u, v)
    return None


def _speed(given: Matrices, u: Array, v: Array) -> float | None:
    """The c for which A's rows u say du = c·v dt."""
    if given.drift.diagonal()[u].any() or given.mass[u][:, v].count_nonzero():
        return None
    rows, mass = given.drift[u], given.mass[u][:, u]
    speed = float(np.median(rows[:, v].diagonal() / mass.diagonal()))
    misfit = abs(rows[:, v] - speed * mass) - 1e-14 * abs(speed * mass)
    if not speed or misfit.max() > 0 or rows[:, u].count_nonzero():
        return None
    # Further terms in these rows stay sparse only if their mass can be divided out.
    others = given.explicit_drift, *given.terms
    if not is_diagonal(mass) and any(matrix[u].count_nonzero() for matrix in others):
        return None
    return speed if (speed * given.drift[v][:, u].diagonal()).max() < 0 else None


def _with_energy(given: Matrices, u: Array, v: Array, speed: float) -> Matrices:
    drift, mass = (given.drift + given.explicit_drift)[v], given.mass[v][:, v]
    stiffness, damping = -speed * symmetric_part(drift[:, u]), -drift[:, v]
    rates = np.r_[damping.diagonal() / mass.diagonal(), damping.sum(axis=1) / abs(mass).sum(axis=1)]
    decay = max(float(rates.min()) / 2, 0.0)
    # Slow modes that do not oscillate need a stiffer spring for the energy to be a norm.
    shift = definite_shift(stiffness - 2 * decay**2 * mass, mass)[0]
    stiffness = stiffness + 2 * shift * mass
    back, empty = np.argsort(np.r_[u, v]), sparse.csr_array(mass.shape)

    def assembled(blocks: list[list[Any]]) -> Any:
        return sparse.block_array(blocks, format="csr")[back][:, back]

    cross = decay / speed * mass
    energy = assembled([[stiffness / speed**2, cross], [cross, mass]])
    one = sparse.eye_array(len(u), format="csr")
    mixing = assembled([[empty, decay / speed * one], [empty, one]])
    kinematic = assembled([[empty, stiffness / speed], [empty, decay * mass]])
    over_mass = sparse.diags_array(1 / given.mass.diagonal()[u])
    of_u = [[stiffness @ over_mass / speed**2, empty], [cross @ over_mass, empty]]
    whole = mixing + assembled(of_u)
    terms = tuple(whole @ g for g in given.terms)
    return Matrices(energy, mixing @ given.drift + kinematic, whole @ given.explicit_drift, terms)
