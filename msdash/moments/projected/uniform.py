"""The projected problem where the noise multiplies the whole state by one number.

Then every matrix of the step is a function of the drift, and S does not mix the drift's modes. Its
dominant eigenvector is known, however many modes are damped almost alike, where an iteration could
not tell them apart.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from msdash.core.arrays import Array
from msdash.moments.projected.scores import mode_operators
from msdash.moments.solvers.non_normal import NonNormalSolver
from msdash.schemes.parameter_value import ParameterValue


def uniform_modes(
    point: ParameterValue, drift: Array, reaction: float, variance: float
) -> tuple[Array, ...]:
    """The drift's eigenvectors, with their `mode_operators`."""
    values, vectors = np.linalg.eig(drift)
    converted, ones = point.conversion * point.c_mu * variance, np.ones(len(values))
    if point.is_continuous:  # The noise adds the same to each.
        return vectors, values.real, *[ones[:, None, None]] * 2
    explicit = (reaction + converted) * ones
    return vectors, *mode_operators(point, values + converted, explicit, variance * ones)


@dataclass(eq=False)
class UniformNoiseSolver(NonNormalSolver):
    #: Gives `uniform_modes`, with the vectors in the solver's coordinates.
    eigenmodes: Callable[[], tuple[Array, ...]] = field(kw_only=True)

    def _refresh_direction(self, shift: float) -> None:
        """No iteration needs a start."""

    def _splitting_radius(
        self, shift: float, c_mu: float, tolerance: float, rough: float = 3e-3
    ) -> float:
        if self._without_noise[0] + shift < 1e-6:  # The modes' distances from 1 would all be alike.
            return super()._splitting_radius(shift, c_mu, tolerance, rough)
        vectors, margins, mean, noise = self.eigenmodes()
        if mean.shape[-1] == 1:
            best = np.argmax(noise[:, 0, 0].real / (margins.max() - margins + shift))
            halves = np.ones((1, 1))
        else:
            shifted = (1 + margins.max() + shift) * np.eye(4) - mean
            radii, moments = np.linalg.eig(np.linalg.solve(shifted, noise))
            best, index = np.unravel_index(abs(radii).argmax(), radii.shape)
            halves = (halves := moments[best, :, index].reshape(2, 2)) / np.trace(halves)
        moment = np.kron(halves, np.outer(vectors[:, best], vectors[:, best].conj())).real[None]
        self.direction = moment = moment / np.linalg.norm(moment)
        return abs(float(np.vdot(moment, self.resolvent(shift)(self._noise(moment, c_mu)))))
