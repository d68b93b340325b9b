"""What the analysis asks of the second-moment operator S = D ⊗ D + N.

N is the noise's part. The *damping* I − D ⊗ D is formed as ((I − D) ⊗ (I + D) + its mirror) / 2,
which has no cancellation. The *load* is the spectral radius of damping⁻¹·N: the scheme is stable
exactly when the damping is positive and the load is below 1.

The semi-discrete equation fits the same mould, with −(A + F) for I − D and 2I for I + D. Its
generator then stands for S − I, and its growth rate for ρ(S) − 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from msdash.core.arrays import Array

#: Relative residual for a verdict. Eigenvalue errors are about its square.
TIGHT = 1e-8
#: Up to this dimension the spectrum and the powers of S come from its matrix.
LARGEST_DENSE = 20


@dataclass(frozen=True)
class PerronRoot:
    """The largest eigenvalue of S."""

    rho: float
    #: ρ − 1, exactly zero when within rounding of it.
    margin: float
    #: Index and coordinates of the mode that carries most of the eigenvector, if there are modes.
    mode: int | None = None
    shape: Array | None = None
    #: The size of what cancels in `excess`, against which its accuracy is judged.
    scale: float = 0.0
    #: Checked bounds on ρ. Both are None where nothing is checked, as for the heat equation.
    low: Fraction | None = None
    high: Fraction | None = None
    #: Whether they decide the verdict.
    certified: bool | None = None
    #: False where the bounds lie well apart on both sides of 1. The value is then no verdict.
    is_decided: bool = True
    #: False where a projection was full before its value stayed.
    is_settled: bool = True

    @property
    def value(self) -> Fraction:
        """ρ to the accuracy of both `rho` and `excess`."""
        return Fraction(self.rho) if 0 <= self.rho < 0.5 else 1 + Fraction(self.margin)


class SpectralSolver(Protocol):
    """One or more variations of S, as far as its spectrum goes. Arrays have a value for each."""

    def deterministic_margin(self) -> Array:
        """ρ(S) − 1 without the noise."""

    def splitting_radii(self, tolerance: float) -> Array:
        """The load, infinite where the scheme is unstable without noise."""

    def critical_c_mu(self, tolerance: float) -> Array:
        """Stable for smaller C_μ: zero if for none, infinite if for all."""

    def spectral_radius(self) -> PerronRoot: ...

    def leading_eigenvalues(self, count: int) -> Array:
        """By falling modulus, with multiplicity. Fewer, if not all of them converge."""


class Solver(SpectralSolver, Protocol):
    """S itself, in coordinates where E‖X‖² is the trace of the moment."""

    size: int

    def apply(self, moment: Array) -> Array:
        """SΣ."""

    def adjoint(self, moment: Array) -> Array:
        """SᵀΣ."""

    def change(self, moment: Array) -> Array:
        """(S − I)Σ."""

    def resolvent(self, shift: float) -> Callable[[Array], Array]:
        """(shift − m + damping)⁻¹, where m is the least eigenvalue of the damping."""

    def norm_margin(self) -> float:
        """‖S‖² − 1."""


def margin_of(operator: SpectralSolver, tolerance: float) -> Array:
    """Negative where stable, and continuous: the load up to its pole, then the drift's growth."""
    loads = operator.splitting_radii(tolerance)
    beyond = 1 + np.log1p(np.clip(operator.deterministic_margin(), 0, 1e100))
    squashed = 1 - 2 / (1 + loads)
    return np.where(np.isinf(loads), beyond, np.where(abs(squashed) < 1e-14, 0.0, squashed))


def snapped(value: float, rounding: float) -> float:
    return 0.0 if abs(value) <= rounding else float(value)


def positive_root(linear: Array, quadratic: Array) -> Array:
    """The C > 0 with linear·C + quadratic·C² = 1, infinite if both vanish."""
    with np.errstate(divide="ignore", over="ignore"):
        linear, quadratic = np.maximum(linear, 0), np.maximum(quadratic, 0)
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
    return values[np.lexsort((-values.imag, -values.real, -abs(values)))[:count]]
