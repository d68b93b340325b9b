"""S of any scheme, from the Wiener chaos expansion of its step.

The matrix of a step is assumed to be a polynomial in independent normal increments. Expanded in
their orthonormal Hermite polynomials He_α, it is D + Σ M_α·He_α. The He_α are uncorrelated, with
mean 0 and variance 1, so S(P) = DPDᵀ + Σ M_α P M_αᵀ. `msdash.schemes.chaos` finds D and the M_α.
"""

from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.models.orthonormal import Start
from msdash.moments.operator import MomentOperator
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients
from msdash.schemes.probing import Probe


class ChaosOperator(MomentOperator):
    """What the diagonal and the dense form have in common."""

    is_verified = True

    def amplification(self, z: Array) -> Array:
        """For a two-step scheme, the larger of its two factors."""
        with np.errstate(all="ignore"):
            if np.iscomplexobj(z) or self.problem.choice.is_own:
                means = np.array([self._mean_step(value) for value in z])
            else:
                deterministic = ChaosAlgebra(z, 0 * z, np.zeros((0, len(z))), 0, False, True)
                means = deterministic.expand(self.scheme, is_near_zero=True).d
        values = np.linalg.eigvals(np.nan_to_num(means))
        values = values[range(len(z)), abs(values).argmax(axis=1)]
        return values if values.imag.any() else values.real

    def _mean_step(self, z: complex) -> Array:
        """A complex number acts as a 2×2 matrix."""
        matrix = np.array([[z.real, -z.imag], [z.imag, z.real]])
        dt = self.problem.dt
        if self.problem.choice.is_own:
            mean = Probe(self.scheme.step, matrix / dt, np.zeros((1, 2, 2)), dt).expand().d
        else:
            algebra = ChaosAlgebra(matrix, 0 * matrix, np.zeros((0, 2, 2)), 0, False, False)
            mean = algebra.expand(self.scheme, is_near_zero=True).d
        return mean[::2, ::2] + 1j * mean[1::2, ::2]

    @cached_property
    def whole_start(self) -> Start:
        state = self.start.state
        if self.scheme.start:
            state = np.r_[
                state, self.algebra().functions.times(self.algebra().start(self.scheme), state)
            ]
        return Start(state, np.tile(self.start.reachable, self.scheme.memory))

    def _extent(self) -> tuple[bool, float]:
        with np.errstate(all="ignore"):
            try:
                coefficients = self.coefficients
            except np.linalg.LinAlgError:
                return True, np.inf
        return False, float(
            np.max([abs(coefficients.d).max(), abs(coefficients.noise).max(initial=0)])
        )

    @property
    def coefficients(self) -> ChaosCoefficients:
        """At the problem's own setting, in the coordinates of `start`."""
        raise NotImplementedError

    def algebra(self) -> ChaosAlgebra:
        raise NotImplementedError
