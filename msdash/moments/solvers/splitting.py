"""The Perron root of S = D ⊗ D + N, by way of the regular splitting of r − S.

Lanczos iteration on S stalls where the eigenvalues of D ⊗ D crowd together. For r > ρ(D)², the
dominant eigenvalue of (r − D ⊗ D)⁻¹N, which is the splitting radius at r, is usually well
separated. It falls as r rises, and it is 1 at r = ρ(S). The unknown here is the *noise shift*
ρ(S) − ρ(D)², by which the noise raises the spectral radius.

`eigenpairs` and `noise_shift` assume that D is diagonal, so that the Stein operator acts entry by
entry, and that N is self-adjoint. The Rayleigh quotient of an eigenvector is then a Newton step
that approaches the shift from below. Every iteration starts from a positive definite matrix, which
cannot be orthogonal to the dominant eigenvector, since that is positive semidefinite.
`shift_of_unit_radius` assumes only that the radius falls.

Source: R. S. Varga, Matrix Iterative Analysis, on regular splittings. `solver.py` has the terms.
"""

from collections.abc import Callable

import numpy as np

from msdash.core.arrays import Array, inner
from msdash.core.errors import ConvergenceError
from msdash.linalg.krylov import MAX_PRODUCTS, rightmost
from msdash.moments.solvers.solver import TIGHT

NEWTON_STEPS = 80
_NO_RADIUS = (
    "There is no verdict: the iteration for ρ(S), the factor by which the mean square grows in a "
    "step, did not converge. Try a slightly different dt or noise intensity, or fewer unknowns."
)


def eigenpairs(
    noise: Callable[[Array], Array],
    stein: Array,
    tolerance: float,
    guess: Array | None = None,
    above_one: float = 0.0,
    max_products: int = MAX_PRODUCTS,
) -> tuple[Array, Array]:
    """Splitting radii, and eigenvectors y with ⟨y, stein∘y⟩ = 1, for a stack of Stein operators.

    Each Stein operator is given by its entries, which must be positive. Where a radius exceeds 1,
    `above_one` allows a residual of that share of the difference.
    """
    root = np.sqrt(stein)
    diagonal = np.diagonal(stein, axis1=1, axis2=2)
    size = diagonal.shape[1]
    weights = diagonal.min(axis=1, keepdims=True) / diagonal + 0.1 / np.sqrt(size)
    weights[:, 0] += 1
    start = weights[:, :, None] * np.eye(size)
    if guess is not None:
        sign = np.where(np.trace(guess, axis1=1, axis2=2) < 0, -1.0, 1.0)
        start += (10 * sign / np.sqrt(inner(guess, stein * guess)))[:, None, None] * root * guess
    values, vectors = rightmost(
        lambda scaled: noise(scaled / root) / root,
        start,
        lambda value: np.maximum(tolerance * abs(value), above_one * (value - 1)),
        max_products=max_products,
    )
    return np.maximum(values, 0), vectors / root


def noise_shift(
    noise: Callable[[Array], Array], gaps: Array, scale: float, max_products: int = MAX_PRODUCTS
) -> tuple[float, Array]:
    """The dominant eigenpair of P ↦ N(P) − gaps∘P, whose eigenvalue is the noise shift.

    The gaps are the entries of ρ(D)² − D ⊗ D: none is negative, and one on the diagonal is zero.
    A shift below 1e-15 of `scale` is not resolved.
    """
    size = len(gaps)
    dominant_mode = int(np.diagonal(gaps).argmin())
    value = largest = 0.0
    for mode in {0, dominant_mode}:
        probe = np.zeros((1, size, size))
        probe[0, mode, mode] = 1
        image = noise(probe)[0]
        value = max(value, image[mode, mode] - gaps[mode, mode])
        largest = max(largest, abs(image).max())
    floor = max(1e-15 * (max(scale, largest) or gaps.max() or 1.0), 1e-300)
    value = max(value, floor)
    vector = None
    for _ in range(NEWTON_STEPS):
        (radius,), vector = eigenpairs(
            noise, (gaps + value)[None], TIGHT, vector, 0.01, max_products
        )
        value += (radius - 1) / inner(vector, vector)[0]
        if radius <= 1 + 10 * TIGHT:
            if value < floor:  # The noise does not reach the dominant mode of D.
                return 0.0, np.diag(1.0 * (np.arange(size) == dominant_mode))
            return float(value), vector[0]
    raise ConvergenceError(_NO_RADIUS)


def shift_of_unit_radius(radius_at: Callable[[float], float], start: float, floor: float) -> float:
    """The shift at which a falling splitting radius is 1, or zero if that lies below `floor`.

    The reciprocal of the radius is nearly linear in the shift, so this is the secant method on the
    reciprocal, safeguarded by a bracket.
    """
    low, high = 0.0, np.inf
    stride = 10.0
    shift = max(start, floor)
    last_shift = last_reciprocal = 0.0
    for iteration in range(NEWTON_STEPS):
        reciprocal = 1 / max(radius_at(shift), 1e-200)
        if reciprocal > 1:
            high = shift
        else:
            low = shift
        if high <= floor:
            return 0.0
        slope = (reciprocal - last_reciprocal) / (shift - last_shift)
        guess = shift + (1 - reciprocal) / slope if slope > 0 else np.nan
        if abs(guess - shift) <= 1e-11 * shift and abs(reciprocal - 1) < 1e-6:
            return float(guess)
        if low > high * (1 - 1e-12):
            return shift
        is_slow = iteration > 6 and iteration % 2 == 1
        if not (max(low, shift / stride) < guess < min(high, shift * stride)) or is_slow:
            if low and high < np.inf:
                guess = np.sqrt(low) * np.sqrt(high)
            else:
                guess = shift / stride if reciprocal > 1 else shift * stride
            stride = min(stride**2, 1e8)
        last_shift, last_reciprocal = shift, reciprocal
        shift = max(float(guess), floor)
    raise ConvergenceError(_NO_RADIUS)
