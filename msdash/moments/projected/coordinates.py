"""Equivalent forms of M dX = (A + F) X dt + Σ G_k X dL_k, on which a projection behaves well.

Neither a change of the unknowns nor a combination of the rows changes ρ(S), for any scheme. A
Galerkin projection, however, is reliable only in a norm in which the drift is close to normal.
"""

from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from msdash.core.arrays import Array
from msdash.linalg.factorisations import definite, is_diagonal, symmetric_part
from msdash.linalg.sparse_spectrum import definite_shift, lowest_edge
from msdash.linalg.symmetrisation import largest_change, scaled, symmetrising_logs
from msdash.models.matrices import Matrices
from msdash.models.system import is_symmetric

#: The places of each field's unknowns.
Fields = tuple[Array, ...]
_MOST_FIELDS = 6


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


def symmetrised(
    given: Matrices, near: float | None = None, implicit: float = 0.0
) -> tuple[Matrices, Array] | None:
    """The system in unknowns scaled to make transport symmetric, and that scaling's logarithms.

    The scaling makes A + F − λ·B symmetric for one λ, where a step solves with B = M − implicit·A.
    Unless B is diagonal, only the modes near λ become orthogonal. By default λ is the slowest.
    """
    drift, weight = given.drift + given.explicit_drift, given.mass
    weight = weight - implicit * given.drift if implicit else weight
    drift = drift - near * weight if near else drift
    if is_symmetric(drift) or (logs := symmetrising_logs(drift)) is None or np.ptp(logs) < 1e-9:
        return None
    if near is None:
        logs = _for_slowest_mode(drift, weight, given.mass, logs)
    # Noise or mass that couples distant unknowns would become less normal than the drift was.
    if any(largest_change(matrix, logs) > 5 for matrix in (given.mass, *given.terms)):
        return None
    # A weaker scaling leaves the drift far from normal, but can still give a bound that decides.
    for share in (1, 0.85, 0.7, 0.5, 0.25):
        if _is_still_a_mass(scaled(given.mass, share * logs), given.mass):
            return given.mapped(partial(scaled, logs=share * logs)), share * logs.astype(float)
    return None


def _is_still_a_mass(changed: Any, mass: Any) -> bool:
    """It must stay well within the right half-plane."""
    shares = abs(changed - mass).sum(axis=1) / mass.diagonal()
    return shares.max() <= 0.3 or definite(symmetric_part(changed) - mass / 4) is not None


def _for_slowest_mode(drift: Any, weight: Any, mass: Any, logs: Array) -> Array:
    """The scaling for the slowest real eigenvalue λ, by Newton's method from that for λ = 0.

    A scaling that is a little wrong in each cell is wrong by many decades across a fine grid.
    """
    couplings = [abs(m).sum() - abs(m.diagonal()).sum() for m in (weight, drift)]
    sensitivity = np.ptp(logs) * max(couplings[0], 0) / couplings[1]  # Of the logs to λ.
    rough = scaled(drift, logs).sum() / weight.sum()
    if not abs(rough) * sensitivity > 1:
        return logs
    value, better, last = 0.0, logs, np.inf
    for _ in range(12):
        shifted = symmetric_part(scaled(drift - value * weight, better))
        mode = lowest_edge(-shifted, mass).vectors[:, 0]
        slope = mode @ (scaled(weight, better) @ mode)
        if not abs(step := mode @ (shifted @ mode) / slope) < last or slope <= 0:
            break  # The slowest eigenvalues are not real.
        if (last := abs(step)) * sensitivity < 0.1:
            return better
        found = symmetrising_logs(drift - (value := value + step) * weight)
        if found is None or np.ptp(found - logs) > 1.1 * np.ptp(logs):
            break  # It has left for another branch.
        better = found
    return logs


def _layouts(size: int, count: int) -> list[Array]:
    """The places of so many fields on one grid, in rows: field after field, or point by point."""
    places = np.arange(size)
    return [] if size % count else [places.reshape(count, -1), places.reshape(-1, count).T]


def paired_fields(given: Matrices) -> Fields | None:
    """The places of two fields that drive each other at every point, as in a complex equation."""
    drift = given.drift + given.explicit_drift
    for one, other in _layouts(given.size, 2):
        is_coupled = (drift[one][:, other].diagonal() * drift[other][:, one].diagonal() < 0).all()
        if is_coupled and not given.mass[one][:, other].count_nonzero():
            return one, other
    return None


def in_energy_norm(given: Matrices) -> tuple[Matrices, Fields] | None:
    """A wave du = c·v dt, M dv = (−K·u − Γ·v) dt + noise, with its rows combined anew.

    The new mass matrix is that of the energy uᵀKu/c + vᵀMv + 2ε·uᵀMv/c, where ε is half the least
    damping rate. In that norm a uniformly damped wave is normal, and every mode decays at the rate
    ε. Further fields, such as a temperature, keep their own mass. The places of all fields are
    returned too, a velocity first. None if the system has no such wave.
    """
    is_kinematic = given.drift.diagonal() == 0
    for count in range(2, _MOST_FIELDS + 1) if is_kinematic.any() else ():
        for fields in _layouts(given.size, count):
            pairs = [
                (i, j) for i, j in permutations(range(count), 2) if is_kinematic[fields[i]].all()
            ]
            found: dict[int, int] = {}
            for i, j in pairs:
                is_free = {i, j}.isdisjoint([*found, *found.values()])
                found |= {i: j} if is_free and _speed(given, fields[i], fields[j]) else {}
            if not found:
                continue
            u, v = fields[list(found)].ravel(), fields[list(found.values())].ravel()
            rest = np.setdiff1d(np.arange(given.size), np.r_[u, v])
            if (speed := _speed(given, u, v)) and not given.mass[rest][:, np.r_[u, v]].nnz:
                in_turn = np.roll(fields, -next(iter(found.values())), axis=0)
                return _with_energy(given, u, v, rest, speed), tuple(in_turn)
    return None


def _speed(given: Matrices, u: Array, v: Array) -> float | None:
    """The c for which A's rows u say du = c·v dt."""
    if given.drift.diagonal()[u].any() or given.mass[u][:, v].count_nonzero():
        return None
    rows, mass = given.drift[u], given.mass[u][:, u]
    speed = float(np.median(rows[:, v].diagonal() / mass.diagonal()))
    misfit = abs(rows[:, v] - speed * mass) - 1e-14 * abs(speed * mass)
    if not speed or misfit.max() > 0 or rows.count_nonzero() > rows[:, v].count_nonzero():
        return None
    # Further terms in these rows stay sparse only if their mass can be divided out.
    others = given.explicit_drift, *given.terms
    if not is_diagonal(mass) and any(matrix[u].count_nonzero() for matrix in others):
        return None
    return speed if (speed * given.drift[v][:, u].diagonal()).max() < 0 else None


def _with_energy(given: Matrices, u: Array, v: Array, rest: Array, speed: float) -> Matrices:
    drift, mass = (given.drift + given.explicit_drift)[v], given.mass[v][:, v]
    stiffness, damping = -speed * symmetric_part(drift[:, u]), -drift[:, v]
    rates = np.r_[damping.diagonal() / mass.diagonal(), damping.sum(axis=1) / abs(mass).sum(axis=1)]
    decay = max(float(rates.min()) / 2, 0.0)
    # Slow modes that do not oscillate need a stiffer spring for the energy to be a norm.
    shift = definite_shift(stiffness - 2 * decay**2 * mass, mass)[0]
    stiffness = stiffness + 2 * shift * mass
    back, empty = np.argsort(np.r_[u, v, rest]), sparse.csr_array(mass.shape)
    nothing = sparse.csr_array((len(rest),) * 2)

    def assembled(blocks: list[list[Any]], of_rest: Any = nothing) -> Any:
        return sparse.block_diag([sparse.block_array(blocks), of_rest], format="csr")[back][:, back]

    cross = decay / speed * mass
    energy = assembled([[stiffness / speed**2, cross], [cross, mass]], given.mass[rest][:, rest])
    one = sparse.eye_array(len(u), format="csr")
    mixing = assembled([[empty, decay / speed * one], [empty, one]], sparse.eye_array(len(rest)))
    kinematic = assembled([[empty, stiffness / speed], [empty, decay * mass]])
    over_mass = sparse.diags_array(1 / given.mass.diagonal()[u])
    of_u = [[stiffness @ over_mass / speed**2, empty], [cross @ over_mass, empty]]
    whole = mixing + assembled(of_u)
    terms = tuple(whole @ g for g in given.terms)
    return Matrices(energy, mixing @ given.drift + kinematic, whole @ given.explicit_drift, terms)
