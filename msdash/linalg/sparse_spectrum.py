"""Eigenvectors of a sparse pencil K·x = λ·M·x, by shift-and-invert Krylov iteration.

A factorisation of K + shift·M with positive pivots proves that no eigenvalue of a symmetric pencil
lies below −shift (Sylvester's law of inertia), so the lowest ones cannot be missed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError
from msdash.linalg.factorisations import Definite, definite, orthonormal


def arnoldi(
    apply: Callable[[Array], Array], metric: Any, start: Array, steps: int
) -> tuple[Array, Array]:
    """Rows, orthonormal in the metric, that span a Krylov space; and the operator on that space."""
    steps, start = min(steps, len(start)), image if (image := apply(start)).any() else start
    basis = np.zeros((steps + 1, len(start)), start.dtype)
    projected = np.zeros((steps, steps), start.dtype)
    basis[0] = start / np.sqrt(np.vdot(start, metric @ start).real)
    for used in range(1, steps + 1):
        image = apply(basis[used - 1])
        for _ in range(2):
            overlaps = (basis[:used] @ (metric @ image).conj()).conj()
            image -= overlaps @ basis[:used]
            projected[:used, used - 1] += overlaps
        size = np.sqrt(abs(np.vdot(image, metric @ image)))
        if not size > 1e-13 * abs(projected).max():
            break
        basis[used] = image / size
    return basis[:used], projected[:used, :used]


@dataclass(frozen=True, eq=False)
class Edge:
    """The lowest eigenvectors of (matrix, mass), and matrix + shift·mass, which is definite."""

    vectors: Array
    shift: float
    shifted: Definite


def definite_shift(matrix: Any, mass: Any) -> tuple[float, Definite]:
    """A modest shift that makes matrix + shift·mass definite, and the factorisation of that."""
    quotients = matrix.diagonal() / mass.diagonal()
    floor = 1e-9 * float(np.median(abs(quotients))) or 1.0
    least = float(quotients.min())
    shift, stride = (0.0, floor) if least >= 0 else (-2 * least, -least)
    while (shifted := definite(matrix + shift * mass if shift else matrix)) is None:
        shift, stride = shift + stride, stride * (30 if least >= 0 else 2)
        if not shift < 1e100:
            raise ConvergenceError(
                "The spectrum of the drift could not be bounded. Look for entries of A or M that "
                "are far larger or smaller than the rest."
            )
    return shift, shifted


def lowest_edge(matrix: Any, mass: Any, starts: int = 1) -> Edge:
    """The shift is moved towards the edge until inverse iteration converges quickly.

    Each start finds one vector of a multiple eigenvalue, as a mesh with symmetries has them.
    """
    shift, shifted = definite_shift(matrix, mass)
    start, *others = np.random.default_rng(0).standard_normal((starts, matrix.shape[0]))
    for _ in range(12):
        distances, vectors = _nearest(shifted, mass, start)
        first, last = distances[0], distances[-1]
        if len(distances) < 2 or last > 1.5 * first or first < 1e-10 * abs(shift):
            break
        gap, closer = max((last - first) / 4, first / 300), None
        while gap < 0.9 * first and not (closer := definite(matrix + (shift - first + gap) * mass)):
            gap *= 4
        if closer is None:
            break
        shift, shifted = shift - first + gap, closer
        start = vectors.sum(axis=1) + 1e-3 * orthonormal(start[:, None], mass)[:, 0]
    further = [_nearest(shifted, mass, other)[1][:, :2] for other in others]
    return Edge(np.hstack([vectors, *further]), shift, shifted)


def _nearest(shifted: Definite, mass: Any, start: Array) -> tuple[Array, Array]:
    """The four Ritz pairs nearest to the shift, with each value as its distance from the shift."""
    basis, projected = arnoldi(lambda x: shifted.solve(mass @ x), mass, start, 16)
    values, weights = linalg.eigh(projected, lower=False)
    best = np.flatnonzero(values > 0)[::-1][:4]
    return 1 / values[best], basis.T @ weights[:, best]
