"""A dense equation that stands in for a sparse one: its Galerkin projection, or the whole of it."""

from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.models.matrices import Matrices
from msdash.models.sde import LinearSDE


class ReducedSDE(LinearSDE):
    """X = basis·y, for columns that are orthonormal in M. Without a basis, X = y."""

    def __init__(self, whole: LinearSDE, matrices: Matrices, basis: Array | None = None) -> None:
        self._whole, self._matrices, self.basis = whole, matrices, basis
        self.has_explicit_drift = whole.has_explicit_drift
        self.source, self.explicit_source, self.additive, self.offsets = (
            term if term is None or basis is None else basis.T @ term
            for term in (whole.source, whole.explicit_source, whole.additive, whole.offsets)
        )

    @property
    def size(self) -> int:
        return self._matrices.size

    @property
    def noise_terms(self) -> int:
        return self._whole.noise_terms

    @property
    def has_multiplicative_noise(self) -> bool:
        return self._whole.has_multiplicative_noise

    @property
    def matrices(self) -> Matrices:
        return self._matrices

    @cached_property
    def x0(self) -> Array:
        start = self._whole.x0
        return start if self.basis is None else self.basis.T @ (self._whole.matrices.mass @ start)

    def _lifted(self, states: Array) -> Array:
        return states if self.basis is None else self.basis @ states

    def in_space(self, states: Array) -> tuple[Array, Array]:
        return self._whole.in_space(self._lifted(states))

    def as_given(self, states: Array) -> Array:
        return self._whole.as_given(self._lifted(states))


def written_out(sde: LinearSDE) -> ReducedSDE:
    return ReducedSDE(sde, sde.matrices.mapped(lambda matrix: np.asarray(matrix.toarray())))
