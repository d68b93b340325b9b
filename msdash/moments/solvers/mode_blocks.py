"""The spectrum of S for any scheme, where the modes of the equation are decoupled.

Each mode has its own Wiener chaos coefficients D and M_α, and its own block D ⊗ D + Σ M_α ⊗ M_α of
S. The coefficients are numbers for a one-step scheme, and 2×2 matrices for a two-step scheme. The
noise terms of different modes are assumed to be independent, so ρ(S) is the largest spectral radius
of a block. Bounds on it are proved mode by mode, with the certificates of `msdash.verify.dense`.

Source: Lang, Petersson and Thalhammer, BIT 57 (2017), Table 1, for the one-step rational schemes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from msdash.core.arrays import EPSILON, Array, log
from msdash.linalg.balls import Ball
from msdash.moments.solvers.kronecker_sum import i_minus_s_matrix, solved_moment
from msdash.moments.solvers.solver import PerronRoot, by_modulus, exact
from msdash.schemes.chaos import ChaosCoefficients
from msdash.verify.dense import certificate_residual


@dataclass(eq=False)
class ModeBlocks:
    """The first axis of D runs over the modes."""

    coefficients: ChaosCoefficients
    #: Forms the coefficients again: with D accurate near zero, or in ball arithmetic.
    form: Callable[..., ChaosCoefficients]

    @cached_property
    def accurate_coefficients(self) -> ChaosCoefficients:
        """The coefficients, with a D that is accurate even where it is tiny."""
        return (
            self.coefficients
            if abs(self.coefficients.d).min() > 1e-3
            else self.form(is_near_zero=True)
        )

    @cached_property
    def balls(self) -> ChaosCoefficients:
        return self.form(as_balls=True, is_near_zero=bool(self.factors()[0].max() < 1e-3))

    @property
    def size(self) -> int:
        return len(self.coefficients.d)

    @cached_property
    def _blocks(self) -> Array:
        matrices = np.concatenate(
            [[self.accurate_coefficients.d], self.accurate_coefficients.noise]
        )
        n = self.coefficients.d.shape[-1]
        return np.einsum("tmij,tmkl->mikjl", matrices, matrices).reshape(-1, n * n, n * n)

    @cached_property
    def radii(self) -> Array:
        if self.coefficients.d.shape[-1] > 1:
            return abs(np.linalg.eigvals(self._blocks)).max(axis=1)
        return (
            self.accurate_coefficients.d**2 + (self.accurate_coefficients.noise**2).sum(axis=0)
        )[:, 0, 0]

    def factors(self) -> tuple[Array, Array]:
        """ρ and ρ − 1 for each mode."""
        radii = self.radii
        if self.coefficients.d.shape[-1] > 1:
            return radii, np.where(abs(radii - 1) > 64 * EPSILON, radii - 1, 0.0)
        i_minus_d = self.coefficients.i_minus_d[:, 0, 0]
        variances = (self.coefficients.noise**2).sum(axis=(0, 2, 3))
        margins = variances - i_minus_d * (2 - i_minus_d)
        return radii, np.where(abs(margins) > 16 * EPSILON * variances, margins, 0.0)

    def apply(self, moment: Array) -> Array:
        """S(P), for a one-step scheme."""
        means = self.accurate_coefficients.d[:, 0, 0]
        return (np.outer(means, means) + np.diag(self.factors()[0] - means**2)) * moment

    adjoint = apply

    def deterministic_margin(self) -> Array:
        return np.array([self.factors()[1].max()])

    def is_below(self, bound: Fraction) -> bool | None:
        """True if ρ < bound is proved for every mode, False if refuted for one, or else None."""
        n = self.coefficients.d.shape[-1]
        shifted = i_minus_s_matrix(self.coefficients, False) + float(bound - 1) * np.eye(
            n * (n + 1) // 2
        )
        if bound < 0.5 and n == 1:
            shifted = float(bound) - self._blocks
        found = solved_moment(shifted, np.ones((self.size, n)), n)
        moment = Ball(found / (abs(found).max(axis=(1, 2), keepdims=True) + 1e-300), 0 * found)
        is_certificate = _is_definite(certificate_residual(self.balls, bound, moment, False))
        refutes = (np.linalg.eigvalsh(moment.midpoint)[:, 0] < -1e-14) & is_certificate
        if refutes.any():
            return False
        return True if (is_certificate & _is_definite(moment)).all() else None

    def spectral_radius(self) -> PerronRoot:
        factors, margins = self.factors()
        mode = int(np.lexsort((factors, margins))[-1])
        shape = (np.arange(self.size) == mode).astype(float)
        root = PerronRoot(float(factors[mode]), float(margins[mode]), mode, shape)
        high = self._proved_bound(root, side=1)
        low = self._proved_bound(root, side=-1) or Fraction(0)
        is_proved = root.margin != 0 and (low > 1 or (high is not None and high < 1))
        if not is_proved and abs(root.margin) < 1e-9:
            root = replace(root, rho=1.0, margin=0.0)
        return replace(root, low=low, high=high, certified=is_proved)

    def _proved_bound(self, root: PerronRoot, side: int) -> Fraction | None:
        """The closest trial bound that can be proved: above ρ for side 1, and below it for −1."""
        unit = exact(max(root.rho, 1e-30))
        unit = min(unit, abs(root.value - 1) or unit)
        for power in range(13, 0, -2):
            bound = root.value + side * unit / 10**power
            if bound > 0 and self.is_below(bound) is (side > 0):
                return bound
        return None

    def norm_squared_minus_one(self) -> float:
        margin = float(self.factors()[1].max())
        return margin * (2 + margin)

    def leading_eigenvalues(self, count: int) -> Array:
        means = np.linalg.eigvals(self.accurate_coefficients.d)
        strongest = np.argsort(-abs(means).max(axis=1))[:count]
        products = np.einsum("ai,bj->abij", means[strongest], means[strongest])
        mixed_modes = products[~np.eye(len(strongest), dtype=bool)]
        values = by_modulus(
            np.r_[np.linalg.eigvals(self._blocks).ravel(), mixed_modes.ravel()], count
        )
        return values if values.imag.any() else values.real

    def log_mean_squares(self, start: Array, steps: Array) -> Array:
        """The log of the mean square for each step and mode. `start` has a row for each mode."""
        vector = np.einsum("mi,mk->mik", start, start).reshape(self.size, -1, 1)
        if vector.shape[1] == 1:
            factors, margins = self.factors()
            rates = np.where(abs(margins) < 0.5, np.log1p(np.maximum(margins, -0.5)), log(factors))
            return log(vector[:, 0, 0]) + steps[:, None] * np.where(steps[:, None] > 0, rates, 0)
        radii = np.maximum(self.factors()[0], 1e-300)
        gaps = np.diff(steps, prepend=0).tolist()
        rows = []
        powers = {
            gap: np.linalg.matrix_power(self._blocks / radii[:, None, None], gap)
            for gap in set(gaps)
        }
        for gap in gaps:
            vector = powers[gap] @ vector
            rows.append(abs(vector[:, 0, 0]))
        return log(np.array(rows)) + np.outer(steps, np.log(radii))


def _is_definite(ball: Ball) -> Array:
    """Which in a stack of symmetric balls of size 1 or 2 are proved positive definite."""
    least = np.diagonal(ball.midpoint - ball.radius, axis1=1, axis2=2)
    if least.shape[1] == 1:
        return least[:, 0] > 0
    coupling = abs(ball.midpoint[:, 0, 1]) + ball.radius[:, 0, 1]
    return (least.min(axis=1) > 0) & (least.prod(axis=1) * (1 - 8 * EPSILON) > coupling**2)
