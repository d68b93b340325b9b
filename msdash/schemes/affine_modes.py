"""A one-step scheme with constant terms, where no noise multiplies X and the drift is diagonal.

Every map of the step then acts on each mode as a number, and on all additive noise alike.
"""

from dataclasses import dataclass

import numpy as np

from msdash.core.arrays import Array
from msdash.linalg.matrix_functions import Function, MatrixFunctions
from msdash.schemes.scheme import Scheme

#: The rows of a state. `_LEAD` multiplies both X and the constant, and `_REST` X alone.
_LEAD, _REST, _SHIFT, _INCREMENT, _AREA = range(5)


@dataclass(frozen=True, eq=False)
class ModeStep:
    """X⁺ = d∘X + shift + Σ_β gains_β∘(additive·η_β), with uncorrelated η_β of variance 1."""

    d: Array
    i_minus_d: Array
    i_plus_d: Array
    shift: Array
    gains: Array


class ModeAlgebra:
    """A `StepAlgebra`. A part of the drift has two rows: its diagonal and its source, times Δt."""

    def __init__(self, drift: Array, explicit: Array) -> None:
        self._drift, self._explicit = drift, explicit
        # At z = 0, (f(z) − 1)/z is then found like any other value.
        self._functions = MatrixFunctions(np.where(drift[0] == 0, -1e-100, drift[0]), True)

    @staticmethod
    def _mapped(x: Array, factor: Array, offset: Array, source: Array, keeps_lead: bool) -> Array:
        image = factor * x
        image[_LEAD] = keeps_lead * x[_LEAD]
        image[_REST] += offset * x[_LEAD]
        image[_SHIFT] += source * x[_LEAD]
        return image

    def drift(self, x: Array) -> Array:
        diagonal, source = self._drift
        return self._mapped(x, diagonal, diagonal, source, keeps_lead=False)

    def explicit_drift(self, x: Array) -> Array:
        diagonal, source = self._explicit
        return self._mapped(x, diagonal, diagonal, source, keeps_lead=False)

    def of(self, function: Function, x: Array) -> Array:
        value, offset = self._functions.of(function)
        source = offset / self._functions.z * self._drift[1]
        return self._mapped(x, value, offset * (self._drift[0] != 0), source, keeps_lead=True)

    def noise(self, x: Array, kind: str = "N") -> Array:
        """The other kinds serve only difference quotients of the noise, which vanish."""
        image = np.zeros(x.shape)
        image[_INCREMENT], image[_AREA] = (
            (kind == "N") * x[_LEAD],
            (kind == "H") * x[_LEAD] / 12**0.5,
        )
        return image

    def squares(self, x: Array) -> Array:
        return np.zeros(x.shape)

    def iterated(self, x: Array) -> Array:
        return np.zeros(x.shape)

    def stage(self, x: Array) -> Array:
        return x

    def step(self, scheme: Scheme) -> ModeStep:
        state = np.zeros((5, len(self._drift[0])))
        state[_LEAD] = 1
        lead, rest, shift, *gains = scheme.step(self, state)
        return ModeStep(lead + rest, 1 - lead - rest, 1 + lead + rest, shift, np.array(gains))
