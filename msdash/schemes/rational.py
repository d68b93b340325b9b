"""Stability functions: the rational approximations R = r_n / r_d of exp that define the paper's
schemes (its Section 3).
"""

from math import comb, perm

import numpy as np

from msdash.core.errors import InputError
from msdash.linalg.rational import Coefficients, RationalFunction


def theta_method(theta: float, label: str | None = None) -> RationalFunction:
    """R(z) = (1 + (1 − θ)z) / (1 − θz)."""
    return RationalFunction(label or f"θ-method (θ = {theta:g})", (1.0, 1 - theta), (1.0, -theta))


def pade(m: int, n: int) -> RationalFunction:
    """The Padé approximation of degrees (m, n), L-stable for n = m + 1 and n = m + 2.

    >>> pade(0, 2).denominator
    (1.0, -1.0, 0.5)
    """
    numerator = tuple(comb(m, j) / perm(m + n, j) for j in range(m + 1))
    denominator = tuple((-1) ** j * comb(n, j) / perm(m + n, j) for j in range(n + 1))
    return RationalFunction(f"Padé ({m}, {n})", numerator, denominator)


def rational(numerator: Coefficients, denominator: Coefficients) -> RationalFunction:
    """A user's function, which must have R(0) = R′(0) = 1."""
    refusal = (
        f"numerator = {list(numerator)} over denominator = {list(denominator)} does not "
        "approximate exp: {}. Coefficients start with the constant term."
    )
    if denominator[0] == 0 or abs(numerator[0] / denominator[0] - 1) > 1e-12:
        raise InputError(refusal.format("R(0) must be 1"), "numerator")
    r_n, r_d = (
        tuple(c / poly[0] for c in np.trim_zeros(np.array(poly), "b").tolist())
        for poly in (numerator, denominator)
    )
    slope = (*r_n, 0.0)[1] - (*r_d, 0.0)[1]
    if not abs(slope - 1) <= 1e-9:
        raise InputError(refusal.format(f"R′(0) must be 1, not {slope:.10g}"), "numerator")
    if max(map(abs, r_n + r_d)) > 1e6:
        raise InputError(refusal.format("a coefficient exceeds 1e6 times the first"), "numerator")
    return RationalFunction("rational scheme", r_n, r_d)


NAMED_SCHEMES = {
    "backward-euler": theta_method(1.0, "backward Euler"),
    "crank-nicolson": theta_method(0.5, "Crank–Nicolson"),
    "forward-euler": theta_method(0.0, "forward Euler"),
    "tamed-euler": theta_method(0.0, "tamed Euler"),  # Its linearisation.
    "pade-0-2": pade(0, 2),
    "pade-1-2": pade(1, 2),
    "pade-1-3": pade(1, 3),
    "pade-2-3": pade(2, 3),
}
PAPER_SCHEMES = {"backward-euler": "BE", "crank-nicolson": "CN", "forward-euler": "FE"}
