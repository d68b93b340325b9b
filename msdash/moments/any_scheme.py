"""The operators of a method outside the paper's family, or of a Stratonovich equation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.models.equation import Equation, Start
from msdash.moments.operator import Family
from msdash.schemes.chaos import Expanding, Terms
from msdash.schemes.parameter_value import Variation
from msdash.schemes.probing import Probe
from msdash.schemes.step import Stepwise


@dataclass(frozen=True, eq=False)
class MethodFamily(Family):
    """The equation is that of `plain`, the family of the same problem in the paper's setting."""

    plain: Family
    is_checked = True

    @property
    def equation(self) -> Equation:
        return self.plain.equation

    @property
    def start(self) -> Start:
        return self.plain.start

    @property
    def rates(self) -> Array:
        return self.plain.rates

    @property
    def method(self) -> Stepwise:
        return self.problem.method

    def variation(self, continuous: bool, dt: float, c_mu: float) -> Variation:
        p = self.problem
        if continuous:
            return Variation(None, 1.0, c_mu, p.reaction, conversion=p.equation_conversion)
        return Variation(self.method, dt, c_mu, p.reaction, conversion=p.conversion)

    def amplification(self, z: Array) -> Array:
        """For a two-step method, the larger of its two factors."""
        with np.errstate(all="ignore"):
            if np.iscomplexobj(z) or self.problem.own:
                means = np.array([self._mean_step(value) for value in z])
            else:
                quiet = Expanding(z, 0 * z, np.zeros((0, len(z))), 0, False, True)
                means = quiet.terms(self.method, True).d
        values = np.linalg.eigvals(np.nan_to_num(means))
        values = values[range(len(z)), abs(values).argmax(axis=1)]
        return values if values.imag.any() else values.real

    def _mean_step(self, z: complex) -> Array:
        """A complex number acts as a 2×2 matrix."""
        turn, dt = np.array([[z.real, -z.imag], [z.imag, z.real]]), self.problem.dt
        if self.problem.own:
            mean = Probe(self.method.step, turn / dt, np.zeros((1, 2, 2)), dt).terms().d
        else:
            mean = (
                Expanding(turn, 0 * turn, np.zeros((0, 2, 2)), 0, False, False)
                .terms(self.method, True)
                .d
            )
        return mean[::2, ::2] + 1j * mean[1::2, ::2]

    @cached_property
    def carried(self) -> Start:
        state = self.start.state
        if self.method.start:
            state = np.r_[state, self.kit().ring.times(self.kit().start(self.method), state)]
        return Start(state, np.tile(self.start.reachable, self.method.memory))

    def _extent(self) -> tuple[bool, float]:
        with np.errstate(all="ignore"):
            try:
                terms = self.own_terms
            except np.linalg.LinAlgError:
                return True, np.inf
        return False, float(np.max([abs(terms.d).max(), abs(terms.noise).max(initial=0)]))

    @property
    def own_terms(self) -> Terms:
        """At the problem's own setting, in the coordinates of `start`."""
        raise NotImplementedError

    def drift_radius(self, nu: float, c_mu: float) -> float:
        """The spectral radius of the whole drift that the method is given."""
        raise NotImplementedError

    def kit(self) -> Expanding:
        raise NotImplementedError
