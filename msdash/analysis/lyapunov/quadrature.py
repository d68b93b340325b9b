"""E ln|1 + p(ξ)| for a polynomial p, with real or complex coefficients, of a random increment.

The integrand has a logarithmic singularity at each real root of 1 + p, and a sharp dip at each
nearly real one. The line is cut at the real parts of all roots, and each piece gets the tanh-sinh
rule of Takahasi and Mori, whose nodes crowd towards the ends.
"""

import numpy as np
from scipy import stats

from msdash.core.arrays import Array

_REACH = 9.0  # The normal distribution has 2e-19 of its mass beyond this.
_CUTS = np.array([-_REACH, -4.0, 0.0, 4.0, _REACH])
_T = np.arange(-24, 25) / 8
_SHARES = 1 / (1 + np.exp(-np.pi * np.sinh(_T)))
_WEIGHTS = np.pi / 8 * np.cosh(_T) * _SHARES * _SHARES[::-1] / np.sqrt(2 * np.pi)


def mean_log(factors: Array, changes: Array) -> Array:
    """E ln|m(ξ)| for a standard normal ξ, and for each row of coefficients of m, rising.

    `changes` holds m(0) − 1, free of cancellation, which a small step needs.
    """
    cuts = np.hstack([_CUTS + np.zeros((len(factors), 1)), _roots(factors)])
    cuts = np.sort(np.clip(cuts, -_REACH, _REACH), axis=1)[..., None]
    widths = np.diff(cuts, axis=1)
    x = cuts[:, :-1] + widths * _SHARES
    random = np.zeros_like(x)
    for coefficients in factors.T[:0:-1]:
        random = (random + coefficients[:, None, None]) * x
    change = random + changes[:, None, None]
    is_small = abs(change) < 0.5
    small = np.where(is_small, change, 0)
    # A node may hit a root exactly, but then its weight is below rounding.
    least = 1e-17 * abs(factors).max(axis=1)[:, None, None]
    with np.errstate(divide="ignore"):
        large = np.log(np.maximum(abs(random + factors[:, :1, None]), least))
    logs = np.where(is_small, np.log1p(2 * small.real + abs(small) ** 2) / 2, large)
    weights = widths * _WEIGHTS * np.exp(-x * x / 2)
    return (np.where(weights > 0, logs, 0) * weights).sum(axis=(1, 2))


def _roots(factors: Array) -> Array:
    """Their real parts. A leading coefficient that vanishes gives a root far outside the range."""
    degree = factors.shape[1] - 1
    if not degree:
        return np.empty((len(factors), 0))
    floor = 1e-14 * abs(factors).max(axis=1) / _REACH**degree + 1e-300
    leading = np.where(abs(factors[:, -1]) > floor, factors[:, -1], floor)
    last = -factors[:, :-1] / leading[:, None]
    if degree == 1:
        return last.real
    companions = np.zeros((len(factors), degree, degree), dtype=factors.dtype)
    companions[:, 1:, :-1], companions[:, :, -1] = np.eye(degree - 1), last
    return np.linalg.eigvals(companions).real


def clock_of(driver: str, jumps: float) -> tuple[Array, Array]:
    """Every driver's increment is √τ·ξ, for a random clock τ. Nodes for τ, and their weights.

    `jumps` is the expected number of jumps in a step.
    """
    if driver == "wiener":
        return np.ones(1), np.ones(1)
    spread = np.sqrt(jumps)
    if driver == "poisson":
        # Where the counts are many, the trapezoidal rule needs only some of them.
        first = max(int(jumps - _REACH * spread), 0)
        counts = np.arange(first, jumps + _REACH * spread + 20, max(int(spread / 3), 1))
        weights = stats.poisson.pmf(counts, jumps)
        return counts / jumps, weights / weights.sum()
    # The inverse Gaussian density, in ln τ.
    reach = 2 * np.arcsinh(5 / spread)
    logs = np.linspace(-reach, reach, 2 * int(max(12 * reach, 40)) + 1)
    weights = np.exp(-logs / 2 - 2 * jumps * np.sinh(logs / 2) ** 2)
    return np.exp(logs), weights / weights.sum()
