"""The matrices of one step X⁺ = D X + B·(noise) X of a rational scheme.

With Z = Δt·A and the stability function R = r_n / r_d, they are B = r_d(Z)⁻¹ and
D = R(Z) + B·Δt·F, where F is the explicit drift. The step exists if r_d has no root on the spectrum
of Z. Any other scheme is described by the `ChaosCoefficients` of `chaos.py`, whose noise does not
factor through one matrix B.

Source: Lang, Petersson and Thalhammer, BIT 57 (2017), Section 3.
"""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.linalg.graded import graded_inverse
from msdash.linalg.rational import RationalFunction


@dataclass(frozen=True, eq=False)
class StepMatrices:
    """D and B, with I − D and I + D free of cancellation.

    In an eigenbasis they are diagonals, with a row for each parameter value. Otherwise they are
    matrices, which the verification holds as balls.
    """

    d: Any
    b: Any
    i_minus_d: Any
    i_plus_d: Any
    #: Where R has a pole on the spectrum, so that the step does not exist.
    singular: Array = field(default_factory=lambda: np.array(False))


def _horner(z: Array, coefficients: Any) -> Any:
    """NumPy's polyval spends most of a small problem's time on its arguments."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * z + coefficient
    return total


def diagonal_step(
    function: RationalFunction, rates: Array, reaction: float, dt: Any
) -> StepMatrices:
    z = -dt * rates
    shift = dt * reaction
    singular = np.zeros(z.shape[:-1], dtype=bool)
    for pole in function.real_poles:
        singular |= (z.min(axis=-1) * (1 + 1e-12) <= pole) & (pole <= z.max(axis=-1) * (1 - 1e-12))
    b = np.ones(z.shape) / np.where(singular[..., None], 1.0, _horner(z, function.denominator))
    return StepMatrices(
        d=b * (_horner(z, function.numerator) + shift),
        b=b,
        i_minus_d=b * (_horner(z, function.difference) - shift),
        i_plus_d=b * (_horner(z, function.total) + shift),
        singular=singular,
    )


def generator_step(decay: Array, i_plus_d: Array | float = 2.0) -> StepMatrices:
    """Diagonal stand-ins for a step, such that S − I is the generator of dX = −decay·X dt."""
    ones = np.ones_like(decay)
    return StepMatrices(ones, ones, decay, i_plus_d * ones, np.zeros(len(decay), dtype=bool))


def dense_step(
    function: RationalFunction, drift: Array, explicit_drift: Array, reaction: float, dt: float
) -> StepMatrices:
    identity = np.eye(len(drift))
    z = dt * drift
    shift = dt * (explicit_drift + reaction * identity)
    # Factor by factor: r_d(Z) as a whole would have the condition number of Z to its degree.
    try:
        inverses = [graded_inverse(identity - z / pole) for pole in function.poles]
    except np.linalg.LinAlgError:
        return StepMatrices(identity, identity, identity, identity, np.array(True))
    # The trace of an inverse is huge just when an eigenvalue lies on the pole.
    singular = any(abs(np.trace(inverse)) > 1e12 for inverse in inverses)
    with_z = [_times_z(*pair, z) for pair in zip(function.poles, inverses, strict=True)]
    powers = []  # r_d(Z)⁻¹ Zʲ, from bounded factors as far as they go.
    for j in range(max(len(function.numerator), len(function.denominator))):
        factors = [*with_z[:j], *inverses[j:], *[z] * (j - len(inverses))]
        powers.append(np.ascontiguousarray(reduce(np.matmul, factors or [identity]).real))
    explicit = powers[0] @ shift if shift.any() else 0.0

    def over_denominator(coefficients: Any) -> Any:
        return sum(c * power for c, power in zip(coefficients, powers, strict=False))

    return StepMatrices(
        d=over_denominator(function.numerator) + explicit,
        b=powers[0],
        i_minus_d=over_denominator(function.difference) - explicit,
        i_plus_d=over_denominator(function.total) + explicit,
        singular=np.array(singular),
    )


def _times_z(pole: complex, inverse: Array, z: Array) -> Array:
    """(I − Z/pole)⁻¹·Z. The product cancels in stiff entries, and the difference in slow ones."""
    identity = np.eye(len(z))
    is_slow = abs(inverse) @ abs(z) <= abs(pole) * (abs(inverse) + identity)
    return np.where(is_slow, inverse @ z, pole * (inverse - identity))
