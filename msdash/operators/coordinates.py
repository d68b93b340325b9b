"""Coordinates in which a user's system is cheap and well conditioned to analyse."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph, csr_array

from msdash.core.arrays import EPSILON, Array
from msdash.model.equation import Constants, Equation, GeneralEquation, ModalEquation, Start
from msdash.model.noise import MatrixNoise
from msdash.model.system import System, is_symmetric


@lru_cache(maxsize=2)
def system_equation(system: System) -> tuple[Equation, Start]:
    """The system in M-orthonormal coordinates: the eigenbasis, if everything is symmetric."""
    a, terms = system.A, list(system.G)
    mass = np.eye(system.size) if system.M is None else system.M
    forcing = np.zeros_like(a) if system.F is None else system.F
    frame = linalg.inv(linalg.cholesky(mass), check_finite=False)
    drift, noise = frame.T @ a @ frame, MatrixNoise(terms, frame.T, frame)
    general = GeneralEquation(drift, frame.T @ forcing @ frame, noise)
    if is_symmetric(a):
        rates, vectors = _modes(drift)
        constants = None
        if rates[0] > 0:
            bound = sum(np.linalg.eigvalsh(g.T @ g)[-1] for g in noise.matrices)
            constants = Constants(rates, float(rates[0]), float(bound))
        general = replace(general, constants=constants)
        reaction = float(np.trace(forcing) / np.trace(mass))
        is_scalar = np.allclose(forcing, reaction * mass, rtol=1e-14, atol=0)
        if rates[0] >= 0 and is_scalar and all(map(is_symmetric, terms)):
            frame = frame @ vectors
            noise = MatrixNoise(terms, frame.T, frame)
            start = _start(system, mass, frame, noise.matrices)
            return ModalEquation(rates, noise, constants, reaction), start
    start = _start(system, mass, frame, [drift, general.forcing, *noise.matrices])
    return replace(general, twin=conditioned_twin(general, mass, a, forcing, terms)), start


def _modes(drift: Array) -> tuple[Array, Array]:
    rates, vectors = np.linalg.eigh(-drift)
    # A rate within rounding of zero is zero, as with Neumann boundaries.
    rounding = 8 * EPSILON * np.einsum("ik,ik->k", abs(vectors), abs(drift) @ abs(vectors))
    return np.where(abs(rates) <= rounding, 0.0, rates), vectors


def _start(system: System, mass: Array, frame: Array, couplings: list[Array] | Array) -> Start:
    x0 = np.full(system.size, mass.sum() ** -0.5) if system.x0 is None else system.x0
    state = frame.T @ (mass @ x0)
    feeds = sum((abs(matrix) for matrix in couplings), np.eye(system.size)) > 0
    reachable = state != 0
    while ((wider := feeds[:, reachable].any(axis=1)) != reachable).any():
        reachable = wider
    return Start(state, reachable, frame)


def conditioned_twin(
    equation: GeneralEquation, mass: Array, drift: Array, forcing: Array, terms: list[Array]
) -> GeneralEquation:
    """Remove the non-normality that leaves every spectrum as it is.

    One-way couplings are dropped, since a block triangular matrix has the eigenvalues of its
    diagonal blocks. A diagonal scaling then evens out |a_ij| and |a_ji|. Without these, rounding
    moves the eigenvalues of an advection matrix by amounts of order one.
    """
    matrices = [mass, drift, forcing, *terms]
    pattern = csr_array(sum(abs(matrix) for matrix in matrices))
    count, block = csgraph.connected_components(pattern, connection="strong")
    within = block[:, None] == block

    def transformed(scaling: Array) -> GeneralEquation:
        m, a, f, *g = (matrix * scaling for matrix in matrices)
        left = np.linalg.inv(m)
        return GeneralEquation(left @ a, left @ f, MatrixNoise(g, left, np.eye(len(m))))

    plain = equation if count == 1 else transformed(within)
    with np.errstate(all="ignore"):
        balanced = transformed(within * _balancing(drift * within))
        before, after = (
            [np.linalg.norm(x) for x in (e.drift, e.forcing, e.noise.matrices)]
            for e in (plain, balanced)
        )
    helps = after[0] < before[0] and after[1] <= 10 * before[1] and after[2] <= 10 * before[2]
    return balanced if helps else plain


def _balancing(matrix: Array) -> Array:
    """Factors s_j / s_i that make the scaled |a_ij| and |a_ji| agree best, in logarithms."""
    size = abs(matrix)
    paired = (size > 0) & (size.T > 0) & ~np.eye(len(matrix), dtype=bool)
    logs = np.log(np.where(paired, size, 1))
    laplacian = np.diag(paired.sum(axis=1) + 1e-10) - paired
    exponents = np.linalg.solve(laplacian, (logs - logs.T).sum(axis=1) / 2)
    if np.ptp(exponents) > 600:
        exponents *= 600 / np.ptp(exponents)
    return np.exp(exponents - exponents[:, None])
