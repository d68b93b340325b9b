"""Rational functions R = r_n / r_d, given by their coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyadd, polyroots, polysub, polyval

from msdash.core.arrays import Array

Coefficients = tuple[float, ...]


@dataclass(frozen=True)
class RationalFunction:
    """Coefficients rise in degree, and both polynomials are 1 at zero."""

    label: str
    numerator: Coefficients
    denominator: Coefficients

    @property
    def theta(self) -> float | None:
        """θ if this is a θ-method, whatever it is called."""
        if len(self.numerator) > 2 or len(self.denominator) > 2:
            return None
        theta = -self.denominator[1] if len(self.denominator) == 2 else 0.0
        return theta if theta >= 0 else None

    @cached_property
    def difference(self) -> Array:
        """r_d − r_n: formed on coefficients, 1 − R has no cancellation near z = 0."""
        return polysub(self.denominator, self.numerator)

    @cached_property
    def total(self) -> Array:
        """r_d + r_n: likewise for 1 + R where R tends to −1."""
        return polyadd(self.denominator, self.numerator)

    @cached_property
    def poles(self) -> list[complex]:
        return np.roots(self.denominator[::-1]).tolist()

    @cached_property
    def real_poles(self) -> Array:
        roots = polyroots(self.denominator).astype(complex)
        # A multiple root comes back as a small complex cluster.
        near_axis = roots.real[abs(roots.imag) <= 1e-2 * abs(roots)]
        size = polyval(abs(near_axis), np.abs(self.denominator))
        return near_axis[abs(polyval(near_axis, self.denominator)) <= 1e-9 * size]

    def __call__(self, z: Array) -> Array:
        return polyval(z, self.numerator) / polyval(z, self.denominator)
