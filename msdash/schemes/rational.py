"""A scheme is a rational approximation R = r_n / r_d of exp, given by its coefficients."""

from dataclasses import dataclass
from functools import cached_property
from math import comb, perm

import numpy as np
from numpy.polynomial.polynomial import polyadd, polyroots, polysub, polyval

from msdash.core.arrays import Array
from msdash.core.errors import InputError

Coefficients = tuple[float, ...]


@dataclass(frozen=True)
class Scheme:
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


def theta_method(theta: float, label: str | None = None) -> Scheme:
    """R(z) = (1 + (1 − θ)z) / (1 − θz)."""
    return Scheme(label or f"θ-method (θ = {theta:g})", (1.0, 1 - theta), (1.0, -theta))


def pade(m: int, n: int) -> Scheme:
    """The Padé approximation of degrees (m, n), L-stable for n = m + 1 and n = m + 2.

    >>> pade(0, 2).denominator
    (1.0, -1.0, 0.5)
    """
    numerator = tuple(comb(m, j) / perm(m + n, j) for j in range(m + 1))
    denominator = tuple((-1) ** j * comb(n, j) / perm(m + n, j) for j in range(n + 1))
    return Scheme(f"Padé ({m}, {n})", numerator, denominator)


def rational(numerator: Coefficients, denominator: Coefficients) -> Scheme:
    """A user's function, which must have R(0) = R′(0) = 1."""
    refusal = (
        f"numerator = {list(numerator)} over denominator = {list(denominator)} does not "
        "approximate exp: {}. Coefficients start with the constant term."
    )
    if denominator[0] == 0 or abs(numerator[0] / denominator[0] - 1) > 1e-12:
        raise InputError(refusal.format("R(0) must be 1"), "numerator")
    top, bottom = (
        tuple(c / poly[0] for c in np.trim_zeros(np.array(poly), "b").tolist())
        for poly in (numerator, denominator)
    )
    slope = (*top, 0.0)[1] - (*bottom, 0.0)[1]
    if not abs(slope - 1) <= 1e-9:
        raise InputError(refusal.format(f"R′(0) must be 1, not {slope:.10g}"), "numerator")
    if max(map(abs, top + bottom)) > 1e6:
        raise InputError(refusal.format("a coefficient exceeds 1e6 times the first"), "numerator")
    return Scheme("rational scheme", top, bottom)


NAMED_SCHEMES = {
    "backward-euler": theta_method(1.0, "backward Euler"),
    "crank-nicolson": theta_method(0.5, "Crank–Nicolson"),
    "forward-euler": theta_method(0.0, "forward Euler"),
    "pade-0-2": pade(0, 2),
    "pade-1-2": pade(1, 2),
    "pade-1-3": pade(1, 3),
    "pade-2-3": pade(2, 3),
}
PAPER_SCHEMES = {"backward-euler": "BE", "crank-nicolson": "CN", "forward-euler": "FE"}
