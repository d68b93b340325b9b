"""Standard normal draws by inversion, through a table.

NumPy's own generator would take most of a simulation's time. Here 16 raw bits choose one of 65,536
equally likely cells. A cell gives its root mean square, so the variance is exact and the fourth
moment right to 1e-6. The 64 outermost cells, beyond 3.3, are drawn in full: no tail is cut off.
"""

import math

import numpy as np
from scipy.special import ndtri

from msdash.core.arrays import Array

_CELLS, _TAIL_CELLS = 2**16, 64


def _table() -> Array:
    """From the outside in, with the signs in turn."""
    ends = ndtri(np.arange(_TAIL_CELLS // 2, _CELLS // 2 + 1) / _CELLS)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    points = ends[:-1, None] + np.diff(ends)[:, None] * (1 + nodes) / 2
    masses = weights * np.exp(-(points**2) / 2)
    sizes = np.sqrt((masses * points**2).sum(axis=1) / masses.sum(axis=1))
    return np.outer(np.r_[np.ones(_TAIL_CELLS // 2), sizes], [1, -1]).astype(np.float32).ravel()


_TABLE = _table()


def standard_normals(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    count = math.prod(shape)
    cells = rng.bit_generator.random_raw((count + 3) // 4).view(np.uint16)[:count]
    draws = _TABLE.take(cells, mode="wrap")  # The mode that checks least.
    if len(tail := np.flatnonzero(cells < _TAIL_CELLS)):
        draws[tail] *= ndtri((1 - rng.random(len(tail))) * (_TAIL_CELLS / 2 / _CELLS))
    return draws.reshape(shape)
