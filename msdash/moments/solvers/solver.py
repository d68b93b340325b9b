"""What every solver for the second-moment operator S = D ⊗ D + N provides.

D is the mean of one step, and D ⊗ D maps a second moment P to DPDᵀ. N is the contribution of the
noise. Both map positive semidefinite matrices to positive semidefinite matrices, so the spectral
radius ρ(S) is itself an eigenvalue of S, the *Perron root*. The *margin* is ρ(S) − 1.

The *Stein operator* is I − D ⊗ D. It is formed as ((I − D) ⊗ (I + D) + (I + D) ⊗ (I − D)) / 2,
which has no cancellation. If ρ(D) < 1, then I − S = (I − D ⊗ D) − N is a regular splitting, and
the *splitting radius* is the spectral radius of (I − D ⊗ D)⁻¹N. The scheme is mean-square stable
exactly when ρ(D) and the splitting radius are both below 1.

The semi-discrete equation has the same form, with −(A + F) for I − D and 2I for I + D. Its
generator then stands for S − I, and its growth rate for the margin.

Sources: R. S. Varga, Matrix Iterative Analysis, for regular splittings; H. Schneider, Positive
operators and an inertia theorem, Numer. Math. 7 (1965), and T. Damm, Rational Matrix Equations in
Stochastic Control (2004), for their extension to the cone of positive semidefinite matrices.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import BreakdownError

#: Relative residual for a verdict. Eigenvalue errors are about its square.
TIGHT = 1e-8
#: Up to this dimension the spectrum and the powers of S come from its matrix.
LARGEST_DENSE = 20


def exact(value: float) -> Fraction:
    """The value as a fraction. Raises BreakdownError if it is infinite or not a number."""
    if not math.isfinite(value):
        raise BreakdownError
    return Fraction(value)


@dataclass(frozen=True)
class PerronRoot:
    """The spectral radius of S, which is one of its eigenvalues, and what is known about it."""

    rho: float
    #: ρ − 1, exactly zero when within rounding of it.
    margin: float
    #: Index and coordinates of the mode that carries most of the eigenvector, if there are modes.
    mode: int | None = None
    shape: Array | None = None
    #: The size of what cancels in `margin`, against which its accuracy is judged.
    scale: float = 0.0
    #: Proved bounds on ρ. Both are None where nothing is checked, as for the heat equation.
    low: Fraction | None = None
    high: Fraction | None = None
    #: Whether the bounds decide the verdict.
    certified: bool | None = None
    #: False where the bounds lie well apart on both sides of 1. The value is then no verdict.
    is_decided: bool = True
    #: False where a projection reached its largest rank before its value had converged.
    is_settled: bool = True

    @property
    def value(self) -> Fraction:
        """ρ to the accuracy of both `rho` and `margin`."""
        return exact(self.rho) if 0 <= self.rho < 0.5 else 1 + exact(self.margin)


class SpectralSolver(Protocol):
    """The spectrum of S at one or more parameter values. Arrays have an entry for each value."""

    def deterministic_margin(self) -> Array:
        """ρ(S) − 1 without the noise."""

    def splitting_radii(self, tolerance: float) -> Array:
        """The splitting radius, infinite where the scheme is unstable without noise."""

    def critical_c_mu(self, tolerance: float) -> Array:
        """The C_μ below which S is stable: zero if it never is, infinite if it always is."""

    def spectral_radius(self) -> PerronRoot: ...

    def leading_eigenvalues(self, count: int) -> Array:
        """By falling modulus, with multiplicity. There are fewer if not all of them converge."""


class Solver(SpectralSolver, Protocol):
    """S itself, in coordinates where E‖X‖² is the trace of the moment."""

    size: int

    def apply(self, moment: Array) -> Array:
        """S(P), for the moment P."""

    def adjoint(self, moment: Array) -> Array:
        """Sᵀ(P)."""

    def change(self, moment: Array) -> Array:
        """S(P) − P, without cancellation."""

    def resolvent(self, shift: float) -> Callable[[Array], Array]:
        """The inverse of ρ(D)² + shift − D ⊗ D, which is a shifted Stein operator."""

    def norm_squared_minus_one(self) -> float:
        """‖S‖² − 1."""


def indicator_of(solver: SpectralSolver, tolerance: float) -> Array:
    """A continuous function of the parameters with the sign of ρ − 1, for root finding.

    It follows the splitting radius up to its pole at ρ(D) = 1, and the growth of the mean beyond.
    """
    radii = solver.splitting_radii(tolerance)
    beyond = 1 + np.log1p(np.clip(solver.deterministic_margin(), 0, 1e100))
    squashed = 1 - 2 / (1 + radii)
    return np.where(np.isinf(radii), beyond, np.where(abs(squashed) < 1e-14, 0.0, squashed))


def snapped(value: float, rounding: float) -> float:
    """The value, or zero if it is within the given rounding error of zero."""
    return 0.0 if abs(value) <= rounding else float(value)


def positive_root(linear: Array, quadratic: Array) -> Array:
    """The C > 0 with linear·C + quadratic·C² = 1, infinite if both vanish."""
    with np.errstate(divide="ignore", over="ignore"):
        linear = np.maximum(linear, 0)
        quadratic = np.maximum(quadratic, 0)
        return 2 / (linear + np.hypot(linear, 2 * np.sqrt(quadratic)))


def matrix_basis(size: int, sign: int = 1) -> Array:
    """An orthonormal basis of the symmetric matrices, or with sign −1 the skew ones."""
    rows, columns = np.triu_indices(size, 0 if sign > 0 else 1)
    basis = np.zeros((len(rows), size, size))
    weights = np.where(rows == columns, 1.0, np.sqrt(0.5))
    basis[range(len(rows)), columns, rows] = sign * weights
    basis[range(len(rows)), rows, columns] = weights
    return basis


def matrix_of(apply: Callable[[Array], Array], basis: Array) -> Array:
    """The matrix of a small operator on the span of an orthonormal basis."""
    return basis.reshape(len(basis), -1) @ apply(basis).reshape(len(basis), -1).T


def by_modulus(values: Array, count: int) -> Array:
    """The `count` values of largest modulus, in falling order."""
    return values[np.lexsort((-values.imag, -values.real, -abs(values)))[:count]]
