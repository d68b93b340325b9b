"""Initial conditions of norm 1, projected so that a mode which they lack is exactly zero."""

from functools import lru_cache

import numpy as np

from msdash.core.arrays import Array
from msdash.models.heat.spaces import SPACES

#: Coefficients in the basis √2 sin(mπx), of √30·x(1 − x), √2·sin(πx) and √3·x.
_SINE_SERIES = {
    "parabola": lambda m: (m % 2) * 4 * np.sqrt(60) / (np.pi * m) ** 3,
    "sine": lambda m: 1.0 * (m == 1),
    "ramp": lambda m: (2 * (m % 2) - 1) * np.sqrt(6) / (np.pi * m),
}
# Aliases of each finite element mode that are summed. The tail is 1e-14 for the parabola and
# 1e-9 for the ramp, relative to that mode.
_ALIASES = 1024


@lru_cache(maxsize=256)
def initial_state(name: str, space: str, size: int) -> Array:
    """Coordinates of the L² projection of X₀."""
    if name == "all-modes":
        return np.full(size, size**-0.5)
    frequencies = np.arange(1, _ALIASES * (size + 1))
    index, overlap = SPACES[space](size).project_sines(frequencies)
    return np.bincount(index, overlap * _SINE_SERIES[name](frequencies), minlength=size)
