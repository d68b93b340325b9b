"""The directions by which a subspace grows: the dominant moment's residual, preconditioned.

The residual is a matrix of the system's size, and is only ever multiplied by a few random vectors.
A solve with the drift, shifted close to the modes that carry the moment, turns it into a
correction, as in Davidson's method. The subspace is thus a rational Krylov space.
"""

from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.linalg.factorisations import definite, symmetric_part
from msdash.moments.projected.modes import DriftSpectrum, real_columns
from msdash.moments.projected.reduced import ReducedProblem
from msdash.moments.projected.subspace import Subspace

BLOCK = 10


class Enrichment:
    """For one question, since it keeps a factorisation from one round to the next."""

    def __init__(self, spectrum: DriftSpectrum, rank: int) -> None:
        self._spectrum, self._rng = spectrum, np.random.default_rng(rank)
        self._rounds, self._far = 0, None

    def directions(self, reduced: ReducedProblem) -> Array:
        self._rounds += 1
        space, moment = reduced.space, reduced.eigenpair[1]
        # Where many directions are needed, they come in fewer and larger blocks.
        count = max(max(BLOCK, space.rank // 4 * (self._rounds > 4)) // space.width, 2)
        if reduced.pencil is None:
            residual = invariance_residual(space, moment, self._rng, count)
        else:
            residual = leading_columns(self._pencil_residual(reduced, count + 2), count)
        solver = self._solver(reduced)
        return real_columns(list(solver.solve(residual).T)) if residual.any() else residual

    def _pencil_residual(self, reduced: ReducedProblem, count: int) -> Array:
        (root, moment), space, small = reduced.eigenpair, reduced.space, reduced.pencil
        assert small is not None
        whole, bound = space.system.pencil(reduced.point), root.value
        sketch = self._rng.standard_normal((space.rank, count))
        residual = whole.variance * space.noise_image(moment, sketch)
        residual -= whole.difference(bound) @ space.lifted(
            moment @ small.total(bound).T @ sketch / 2
        )
        residual -= whole.total(bound) @ space.lifted(
            moment @ small.difference(bound).T @ sketch / 2
        )
        for g, own in zip(whole.products, small.products, strict=True):
            residual += g @ space.lifted(whole.variance**2 / 2 * moment @ own.T @ sketch)
        return residual

    def _solver(self, reduced: ReducedProblem) -> Any:
        spectrum, system = self._spectrum, reduced.space.system
        value, spacing = _carrying_mode(reduced)
        slowest = max(abs(mode.value - spectrum.slow_shift) for mode in spectrum.slowest)
        if abs(value - spectrum.slow_shift) <= 2 * slowest:
            return self._slow_solver(reduced)
        if system.has_symmetric_drift and "fast_edge" in vars(system):
            edge = -system.fast_edge.shift
            if abs(value - edge) <= max(20 * spacing, 0.01 * abs(edge)) and self._rounds % 3:
                return system.fast_edge.shifted
        distance = min(spacing * 30 ** ((self._rounds - 1) % 3), abs(value)) + 1e-9 * abs(value)
        # Off the axis, a real spectrum is approached from both sides at once.
        is_real = abs(value.imag) < 1e-9 * abs(value)
        return spectrum.shifted(value + distance * (1j if is_real else 1), distance / 2)

    def _slow_solver(self, reduced: ReducedProblem) -> Any:
        """Noise that outweighs the slow modes, or a step far shorter than them, needs a shift."""
        spectrum, point, root = self._spectrum, reduced.point, reduced.eigenpair[0]
        pace = abs(spectrum.slowest[0].value) + abs(spectrum.slow_shift)
        if reduced.pencil is None:
            is_turn = self._rounds > 3 and self._rounds % 2 == 0
            shift = spectrum.slow_shift + min(30 * pace * 4 ** (self._rounds // 2 % 3), 1e6 * pace)
            return spectrum.shifted(shift, shift / 10) if is_turn else spectrum.slow_solver
        growth = root.margin / 2 if point.is_continuous else abs(root.rho) ** 0.5 - 1
        implicit = 1 + reduced.pencil.theta * growth
        if self._far is None and growth > 10 * pace * point.dt * implicit:
            whole = reduced.space.system.pencil(point).sparse_part
            self._far = definite(symmetric_part(whole.difference(root.value)))  # type: ignore[assignment]
        return self._far or spectrum.slow_solver


def _carrying_mode(reduced: ReducedProblem) -> tuple[complex, float]:
    """The drift's Ritz value that carries most of the moment, and how far its neighbours are."""
    values, _, index = reduced.carrying_mode
    value = values[index]
    distances = np.sort(abs(values - value))
    return complex(value.real, abs(value.imag)), float(distances[min(2, len(values) - 1)])


def invariance_residual(
    space: Subspace, moment: Array, rng: np.random.Generator, count: int = BLOCK
) -> Array:
    """What A, F and the noise take out of the subspace, from the directions of a moment.

    Where that vanishes, the projected equation has the same moment as the whole one under any
    scheme. So this residual serves every scheme, without a step of it on the whole space.
    """
    system, half = space.system, count // 2
    matrices, parts = system.matrices, []
    mass = space.projected(matrices.mass)
    sketch = rng.standard_normal((space.rank, half + 2))
    states = space.lifted(moment @ sketch)
    images = [m @ states for m in (matrices.drift, matrices.explicit_drift) if m.nnz]
    if matrices.terms:
        images.append(space.noise_image(moment, sketch))
    for image in images:
        outside = image - matrices.mass @ space.lifted(np.linalg.solve(mass, space.basis @ image))
        if np.linalg.norm(outside) > 1e-13 * np.linalg.norm(image):
            parts.append(leading_columns(outside, half))
    return np.hstack(parts) if parts else np.zeros((system.size, 1))


def leading_columns(block: Array, count: int) -> Array:
    """The block's leading left singular vectors, each times its singular value."""
    block = block / (abs(block).max() or 1)
    return block @ np.linalg.eigh(block.T @ block)[1][:, -count:]
