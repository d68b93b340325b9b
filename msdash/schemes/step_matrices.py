"""One step X⁺ = D X + B·(noise) X of a scheme, for a problem or a batch of its variations."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.linalg.graded import graded_inverse
from msdash.linalg.rational import RationalFunction


@dataclass(frozen=True, eq=False)
class StepMatrices:
    """D and B, with I − D and I + D free of cancellation.

    For a modal equation these are diagonals, one row for each variation; otherwise matrices.
    """

    d: Array
    b: Array
    i_minus_d: Array
    i_plus_d: Array
    #: Where R has a pole on the spectrum, so that the step does not exist.
    singular: Array


def _horner(z: Array, coefficients: Any) -> Any:
    """NumPy's polyval spends most of a small problem's time on its arguments."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * z + coefficient
    return total


def diagonal_step(scheme: RationalFunction, rates: Array, reaction: float, dt: Any) -> StepMatrices:
    z, shift = -dt * rates, dt * reaction
    singular = np.zeros(z.shape[:-1], dtype=bool)
    for pole in scheme.real_poles:
        singular |= (z.min(axis=-1) * (1 + 1e-12) <= pole) & (pole <= z.max(axis=-1) * (1 - 1e-12))
    b = np.ones(z.shape) / np.where(singular[..., None], 1.0, _horner(z, scheme.denominator))
    return StepMatrices(
        d=b * (_horner(z, scheme.numerator) + shift),
        b=b,
        i_minus_d=b * (_horner(z, scheme.difference) - shift),
        i_plus_d=b * (_horner(z, scheme.total) + shift),
        singular=singular,
    )


def generator_step(decay: Array, above: Array | float = 2.0) -> StepMatrices:
    """Diagonal stand-ins for a step, such that S − I is the generator of dX = −decay·X dt."""
    ones = np.ones_like(decay)
    return StepMatrices(ones, ones, decay, above * ones, np.zeros(len(decay), dtype=bool))


def dense_step(
    scheme: RationalFunction, drift: Array, explicit_drift: Array, reaction: float, dt: float
) -> StepMatrices:
    identity = np.eye(len(drift))
    z, shift = dt * drift, dt * (explicit_drift + reaction * identity)
    # Factor by factor: r_d(Z) as a whole would have the condition number of Z to its degree.
    try:
        inverses = [graded_inverse(identity - z / pole) for pole in scheme.poles]
    except np.linalg.LinAlgError:
        return StepMatrices(identity, identity, identity, identity, np.array(True))
    # The trace of an inverse is huge just when an eigenvalue lies on the pole.
    singular = any(abs(np.trace(inverse)) > 1e12 for inverse in inverses)
    with_z = [_times_z(*pair, z) for pair in zip(scheme.poles, inverses, strict=True)]
    powers = []  # r_d(Z)⁻¹ Zʲ, from bounded factors as far as they go.
    for j in range(max(len(scheme.numerator), len(scheme.denominator))):
        factors = [*with_z[:j], *inverses[j:], *[z] * (j - len(inverses))]
        powers.append(np.ascontiguousarray(reduce(np.matmul, factors or [identity]).real))
    forced = powers[0] @ shift if shift.any() else 0.0

    def over_denominator(coefficients: Any) -> Any:
        return sum(c * power for c, power in zip(coefficients, powers, strict=False))

    return StepMatrices(
        d=over_denominator(scheme.numerator) + forced,
        b=powers[0],
        i_minus_d=over_denominator(scheme.difference) - forced,
        i_plus_d=over_denominator(scheme.total) + forced,
        singular=np.array(singular),
    )


def _times_z(pole: complex, inverse: Array, z: Array) -> Array:
    """(I − Z/pole)⁻¹·Z. The product cancels in stiff entries, and the difference in slow ones."""
    identity = np.eye(len(z))
    is_slow = abs(inverse) @ abs(z) <= abs(pole) * (abs(inverse) + identity)
    return np.where(is_slow, inverse @ z, pole * (inverse - identity))
