"""The top eigenvalue of N − damping, for an entrywise damping and a self-adjoint noise part N.

Plain Lanczos fails where the damping's entries crowd. The load of (σ + damping)⁻¹N has a well
separated top eigenvalue instead. It falls as σ rises and is 1 at the σ that is sought, and the
Rayleigh quotient of its eigenvector is a Newton step towards that σ from below. Every load is
started from a positive definite matrix, which overlaps the top eigenvector whatever that is.
"""

from collections.abc import Callable

import numpy as np

from msdash.core.arrays import Array, inner
from msdash.core.errors import ConvergenceError
from msdash.linalg.krylov import MAX_PRODUCTS, rightmost
from msdash.moments.solvers.solver import TIGHT

NEWTON_STEPS = 80


def eigenpairs(
    noise: Callable[[Array], Array],
    damping: Array,
    tolerance: float,
    guess: Array | None = None,
    above_one: float = 0.0,
    most: int = MAX_PRODUCTS,
) -> tuple[Array, Array]:
    """Loads, and eigenvectors y with ⟨y, damping∘y⟩ = 1, for a stack of positive dampings.

    `above_one` allows a residual of that share of the load's distance above 1.
    """
    root = np.sqrt(damping)
    diagonal = np.diagonal(damping, axis1=1, axis2=2)
    size = diagonal.shape[1]
    weights = diagonal.min(axis=1, keepdims=True) / diagonal + 0.1 / np.sqrt(size)
    weights[:, 0] += 1
    start = weights[:, :, None] * np.eye(size)
    if guess is not None:
        sign = np.where(np.trace(guess, axis1=1, axis2=2) < 0, -1.0, 1.0)
        start += (10 * sign / np.sqrt(inner(guess, damping * guess)))[:, None, None] * root * guess
    values, vectors = rightmost(
        lambda scaled: noise(scaled / root) / root,
        start,
        lambda value: np.maximum(tolerance * abs(value), above_one * (value - 1)),
        most=most,
    )
    return np.maximum(values, 0), vectors / root


def noise_shift(
    noise: Callable[[Array], Array], gaps: Array, scale: float, most: int = MAX_PRODUCTS
) -> tuple[float, Array]:
    """The top eigenpair of N − gaps, for gaps ≥ 0 that vanish at a diagonal entry.

    A value below 1e-15 of `scale` is not resolved.
    """
    size, least_damped = len(gaps), int(np.diagonal(gaps).argmin())
    value, largest = 0.0, 0.0
    for mode in {0, least_damped}:
        probe = np.zeros((1, size, size))
        probe[0, mode, mode] = 1
        image = noise(probe)[0]
        value = max(value, image[mode, mode] - gaps[mode, mode])
        largest = max(largest, abs(image).max())
    floor = max(1e-15 * (max(scale, largest) or gaps.max() or 1.0), 1e-300)
    value, vector = max(value, floor), None
    for _ in range(NEWTON_STEPS):
        (ratio,), vector = eigenpairs(noise, (gaps + value)[None], TIGHT, vector, 0.01, most)
        value += (ratio - 1) / inner(vector, vector)[0]
        if ratio <= 1 + 10 * TIGHT:
            if value < floor:  # The noise does not reach the least damped mode.
                return 0.0, np.diag(1.0 * (np.arange(size) == least_damped))
            return float(value), vector[0]
    raise ConvergenceError("The spectral radius did not converge, so there is no verdict.")


def shift_of_unit_radius(load_at: Callable[[float], float], start: float, floor: float) -> float:
    """The shift at which a falling load is 1, or zero if that lies below `floor`.

    The reciprocal of a load is nearly straight, so secants do the work, kept within a bracket.
    """
    low, high, stride = 0.0, np.inf, 10.0
    shift, before = max(start, floor), (0.0, 0.0)
    for attempt in range(NEWTON_STEPS):
        slack = 1 / max(load_at(shift), 1e-200)
        low, high = (low, shift) if slack > 1 else (shift, high)
        if high <= floor:
            return 0.0
        slope = (slack - before[1]) / (shift - before[0])
        guess = shift + (1 - slack) / slope if slope > 0 else np.nan
        if abs(guess - shift) <= 1e-11 * shift and abs(slack - 1) < 1e-6:
            return float(guess)
        if low > high * (1 - 1e-12):
            return shift
        is_crawling = attempt > 6 and attempt % 2
        if not (max(low, shift / stride) < guess < min(high, shift * stride)) or is_crawling:
            middle = np.sqrt(low) * np.sqrt(high) if low and high < np.inf else None
            guess = middle or (shift / stride if slack > 1 else shift * stride)
            stride = min(stride**2, 1e8)
        before, shift = (shift, slack), max(float(guess), floor)
    raise ConvergenceError("The spectral radius did not converge, so there is no verdict.")
