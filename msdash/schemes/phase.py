"""How fast a scheme's step oscillates as z = Δt·λ moves, for an eigenvalue λ of the drift.

A Chebyshev polynomial of degree s is cos(s·θ) at cos θ = centre + slope·z, so its square rises and
falls s times over the stable interval, and most quickly near the ends. An exponential turns by
Im z. The *phase* is that angle. A scan that follows it in small steps passes over no oscillation.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.linalg.matrix_functions import Chebyshev, Exponential, Function
from msdash.schemes.scheme import Scheme

#: A factor beyond exp(±this) leaves no doubt, however it oscillates.
_DECISIVE = 12.0
#: Up to this degree, a logarithmic grid follows a polynomial well enough.
_LOW_DEGREE = 5


class _Recording:
    """A step algebra that only notes which functions of Z the step takes."""

    def __init__(self) -> None:
        self.functions: list[Function] = []

    def of(self, function: Function, x: float) -> float:
        self.functions.append(function)
        return x

    def __getattr__(self, name: str) -> Any:
        return lambda x, kind=None: x


@lru_cache(maxsize=256)
def oscillating_part(scheme: Scheme) -> Chebyshev | Exponential | None:
    """The function of Z that oscillates the fastest, if any does."""
    if scheme.written is scheme.step:
        return _like_chebyshev(scheme.step)
    algebra = _Recording()
    scheme.step(algebra, *[0.0] * scheme.memory)
    polynomials = [each for each in algebra.functions if isinstance(each, Chebyshev)]
    if polynomials:
        return max(polynomials, key=lambda each: each.degree)
    return next((each for each in algebra.functions if isinstance(each, Exponential)), None)


def _like_chebyshev(step: Any) -> Chebyshev | None:
    """For a user's step: the polynomial of its degree that stays bounded on the same interval."""
    calls = 0

    def factor(z: float) -> float:
        def drift(x: Array) -> Array:
            nonlocal calls
            calls += 1
            return z * x

        with np.errstate(all="ignore"):
            return abs(step(drift, lambda _: np.zeros((1, 1)), np.ones(1), 1.0, np.zeros(1))[0])

    factor(-1.0)
    if (degree := calls) <= _LOW_DEGREE:
        return None
    inside, outside = 0.0, 2.5 * degree**2  # No explicit method of this degree is stable further.
    for _ in range(40):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if factor(-middle) <= 2 else (inside, middle)
    return Chebyshev(degree, 1.0, 2 / outside)


def phase(function: Chebyshev | Exponential, z: Array) -> tuple[Array, Array, Array]:
    """For rows of the modes' z: the phase, and where z is too far left, or right, to matter."""
    if isinstance(function, Exponential):
        return abs(z.imag), z.real < -_DECISIVE, z.real > -1e-12 * abs(z)
    angle = function.degree * np.arccos(function.centre + function.slope * z + 0j)
    explodes = abs(angle.imag) - function.degree * np.arccosh(function.centre) > _DECISIVE
    # One mode that explodes is enough.
    left, right = (
        (explodes & side).any(axis=1, keepdims=True) for side in (z.real < 0, z.real >= 0)
    )
    return angle.real, np.broadcast_to(left, z.shape), np.broadcast_to(right, z.shape)
