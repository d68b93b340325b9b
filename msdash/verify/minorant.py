"""A smooth lower bound on the noise-free part of a certificate's residual.

Let the drift be self-adjoint, and the mean of a step a function R of it. Write u ≥ 0 for Δt times
the distance of an eigenvalue from the slow end of the spectrum. The certificate's sparse part
T = w + 1/u then has the residual (r − R²)·T, which swings with R, and for a Chebyshev method would
take Lanczos iteration dozens of steps. If it is at least c − d/u on an interval that holds the
spectrum, the spectral theorem lets that smooth function stand in for it in the check.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from msdash.core.arrays import Array

#: Near u = 0 the residual is 2 − (1 − r)/u, for any consistent method.
LEVEL = 1.9
_SAMPLES_PER_DEGREE = 16


@dataclass(frozen=True)
class Minorant:
    """(r − R²)·(weight + 1/u) ≥ LEVEL − dip/u."""

    weight: float
    dip: float


def minorants(
    gaps: Callable[[Array], Array], degree: int, ends: tuple[float, float], weights: Array
) -> list[Minorant]:
    """One for each weight, which holds from u = 0 to the second end. `gaps` gives r − R².

    The interval is cut where u doubles, from the first end on. On each piece R must be a polynomial
    of the given degree, to within rounding. Between its values at Chebyshev points, a polynomial
    can leave their range only by a known share (Ehlich and Zeller, Math. Z. 86, 1964).
    """
    first, last = min(ends), ends[1]
    cuts = np.r_[0, np.geomspace(first, last, math.ceil(math.log2(last / first)) + 1)]
    count = _SAMPLES_PER_DEGREE * (2 * degree + 1)
    shares = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    u = cuts[:-1, None] + np.diff(cuts)[:, None] * shares
    values = gaps(u.ravel()).reshape(u.shape)
    slack = (1 / math.cos(np.pi / (2 * _SAMPLES_PER_DEGREE)) - 1) / 2

    def dip(weight: float) -> float:
        surplus = values * (weight * u + 1) - LEVEL * u
        least = (surplus.min(axis=1) - slack * np.ptp(surplus, axis=1)).min()
        return max(-float(least), 0.0) if np.isfinite(least) else math.inf

    return [Minorant(weight, dip(weight)) for weight in weights.tolist()]
