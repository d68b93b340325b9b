"""The Q-Wiener process dW(x) = Σ √(k^(−α))·e_k(x)·dβ_k at the points of a grid.

e_1, e_2, … are the Laplacian's L²-orthonormal eigenfunctions by rising frequency: sines for
Dirichlet conditions, the constant and cosines for Neumann conditions, and the constant and then a
cosine and a sine of each frequency on a circle. On a rectangle the modes and their variances are
products of those of the two sides.
"""

from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.typed.grid import Grid, Line

MAX_ENTRIES = 2**25


def eigenfunctions(line: Line, count: int) -> Array:
    """One column for each."""
    length, k = line.high - line.low, np.arange(1, count + 1)
    angles = np.pi * (line.points[:, None] - line.low) / length
    if line.condition == "dirichlet":
        return np.sqrt(2 / length) * np.sin(k * angles)
    if line.condition == "neumann":
        return np.sqrt(np.where(k > 1, 2, 1) / length) * np.cos((k - 1) * angles)
    waves = np.where(k % 2 & (k > 1), np.sin(k // 2 * 2 * angles), np.cos(k // 2 * 2 * angles))
    # The grid's shortest wave has the values ±1, and so the norm of the constant.
    is_flat = (k == 1) | (k == line.size) & (k % 2 == 0)
    return np.sqrt(np.where(is_flat, 1, 2) / length) * waves


@lru_cache(maxsize=4)
def noise_modes(grid: Grid, along: str, alpha: float, kappa: int) -> Any:
    """One column for each independent Wiener process. It is sparse for white noise."""
    if along and alpha == 0 and all(line.size == kappa for line in grid.lines):
        # The modes are then an orthonormal basis, so one process at each point has the same law.
        factors = [
            sparse.eye_array(kappa) / np.sqrt(line.spacing)
            if line.variable in along
            else np.ones((kappa, 1))
            for line in grid.lines
        ]
        return sparse.csr_array(reduce(sparse.kron, factors))
    if grid.size * kappa ** len(along) > MAX_ENTRIES:
        most = int((MAX_ENTRIES / grid.size) ** (1 / len(along)))
        raise InputError(
            f"kappa: {kappa ** len(along):,} noise modes on {grid.size:,} points are too many. "
            f"Accepted on this grid: kappa up to {most}.",
            "kappa",
        )
    sizes = np.arange(1.0, kappa + 1) ** (-alpha / 2)
    factors = [
        eigenfunctions(line, kappa) * sizes if line.variable in along else np.ones((line.size, 1))
        for line in grid.lines
    ]
    return reduce(lambda a, b: np.kron(a, b), factors or [np.ones((1, 1))])
