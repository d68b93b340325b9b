"""S where modes decouple, for any method."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from msdash.core.arrays import EPSILON, Array, log
from msdash.linalg.balls import Ball
from msdash.moments.solvers.kronecker_sum import i_minus_s_matrix, solved_moment
from msdash.moments.solvers.solver import PerronRoot, by_modulus
from msdash.schemes.chaos import ChaosCoefficients
from msdash.verify.dense import certificate_residual


@dataclass(eq=False)
class ModeBlocks:
    """S where modes decouple. The terms of each are 1×1, or 2×2 for a two-step method."""

    terms: ChaosCoefficients
    #: Forms them again: with D accurate where it is tiny, or as balls.
    form: Callable[..., ChaosCoefficients]

    @cached_property
    def plain(self) -> ChaosCoefficients:
        return self.terms if abs(self.terms.d).min() > 1e-3 else self.form(is_near_zero=True)

    @cached_property
    def balls(self) -> ChaosCoefficients:
        return self.form(as_balls=True, is_near_zero=bool(self.factors()[0].max() < 1e-3))

    @property
    def size(self) -> int:
        return len(self.terms.d)

    @cached_property
    def _blocks(self) -> Array:
        every, n = np.concatenate([[self.plain.d], self.plain.noise]), self.terms.d.shape[-1]
        return np.einsum("tmij,tmkl->mikjl", every, every).reshape(-1, n * n, n * n)

    @cached_property
    def radii(self) -> Array:
        if self.terms.d.shape[-1] > 1:
            return abs(np.linalg.eigvals(self._blocks)).max(axis=1)
        return (self.plain.d**2 + (self.plain.noise**2).sum(axis=0))[:, 0, 0]

    def factors(self) -> tuple[Array, Array]:
        """ρ and ρ − 1 for each mode."""
        radii = self.radii
        if self.terms.d.shape[-1] > 1:
            return radii, np.where(abs(radii - 1) > 64 * EPSILON, radii - 1, 0.0)
        below, fed = self.terms.i_minus_d[:, 0, 0], (self.terms.noise**2).sum(axis=(0, 2, 3))
        excess = fed - below * (2 - below)
        return radii, np.where(abs(excess) > 16 * EPSILON * fed, excess, 0.0)

    def apply(self, moment: Array) -> Array:
        """For a one-step method."""
        means = self.plain.d[:, 0, 0]
        return (np.outer(means, means) + np.diag(self.factors()[0] - means**2)) * moment

    adjoint = apply

    def deterministic_margin(self) -> Array:
        return np.array([self.factors()[1].max()])

    def is_below(self, level: Fraction) -> bool | None:
        """As proved for every mode, or refuted for one."""
        n = self.terms.d.shape[-1]
        shifted = i_minus_s_matrix(self.terms, False) + float(level - 1) * np.eye(n * (n + 1) // 2)
        if level < 0.5 and n == 1:
            shifted = float(level) - self._blocks
        found = solved_moment(shifted, np.ones((self.size, n)), n)
        moment = Ball(found / (abs(found).max(axis=(1, 2), keepdims=True) + 1e-300), 0 * found)
        is_witness = _is_definite(certificate_residual(self.balls, level, moment, False))
        refutes = (np.linalg.eigvalsh(moment.midpoint)[:, 0] < -1e-14) & is_witness
        return (
            False if refutes.any() else True if (is_witness & _is_definite(moment)).all() else None
        )

    def spectral_radius(self) -> PerronRoot:
        factors, excess = self.factors()
        mode = int(np.lexsort((factors, excess))[-1])
        top = PerronRoot(
            float(factors[mode]), float(excess[mode]), mode, 1.0 * (np.arange(self.size) == mode)
        )
        low, high, unit = Fraction(0), None, Fraction(max(top.rho, 1e-30))
        for side in (1, -1):
            for power in range(13, 0, -2):
                level = top.value + side * min(unit, abs(top.value - 1) or unit) / 10**power
                if level > 0 and self.is_below(level) is (side > 0):
                    low, high = (low, level) if side > 0 else (level, high)
                    break
        is_proved = top.margin != 0 and (low > 1 or (high is not None and high < 1))
        if not is_proved and abs(top.margin) < 1e-9:
            top = PerronRoot(1.0, 0.0, top.mode, top.shape)
        return PerronRoot(
            top.rho, top.margin, top.mode, top.shape, low=low, high=high, certified=is_proved
        )

    def norm_margin(self) -> float:
        excess = float(self.factors()[1].max())
        return excess * (2 + excess)

    def leading_eigenvalues(self, count: int) -> Array:
        means = np.linalg.eigvals(self.plain.d)
        strongest = np.argsort(-abs(means).max(axis=1))[:count]
        mixed_modes = np.einsum("ai,bj->abij", means[strongest], means[strongest])[
            ~np.eye(len(strongest), dtype=bool)
        ]
        values = by_modulus(
            np.r_[np.linalg.eigvals(self._blocks).ravel(), mixed_modes.ravel()], count
        )
        return values if values.imag.any() else values.real

    def log_mean_squares(self, start: Array, steps: Array) -> Array:
        """For each step and mode, from a row of states for each mode."""
        vector = np.einsum("mi,mk->mik", start, start).reshape(self.size, -1, 1)
        if vector.shape[1] == 1:
            factors, excess = self.factors()
            rates = np.where(abs(excess) < 0.5, np.log1p(np.maximum(excess, -0.5)), log(factors))
            return log(vector[:, 0, 0]) + steps[:, None] * np.where(steps[:, None] > 0, rates, 0)
        radii = np.maximum(self.factors()[0], 1e-300)
        gaps, rows = np.diff(steps, prepend=0).tolist(), []
        powers = {
            gap: np.linalg.matrix_power(self._blocks / radii[:, None, None], gap)
            for gap in set(gaps)
        }
        for gap in gaps:
            vector = powers[gap] @ vector
            rows.append(abs(vector[:, 0, 0]))
        return log(np.array(rows)) + np.outer(steps, np.log(radii))


def _is_definite(ball: Ball) -> Array:
    """For a stack of symmetric matrices of size 1 or 2."""
    least = np.diagonal(ball.midpoint - ball.radius, axis1=1, axis2=2)
    if least.shape[1] == 1:
        return least[:, 0] > 0
    coupling = abs(ball.midpoint[:, 0, 1]) + ball.radius[:, 0, 1]
    return (least.min(axis=1) > 0) & (least.prod(axis=1) * (1 - 8 * EPSILON) > coupling**2)
