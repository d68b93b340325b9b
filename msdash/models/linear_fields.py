"""A `LinearSDE` as a `NonlinearSDE`, for a scheme that is nonlinear itself.

The state is LᵀX with M = LLᵀ, whose Euclidean norm is the equation's.
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.limits import MAX_SIZE
from msdash.models.nonlinear import Noise
from msdash.models.sde import LinearSDE


class AffineField:
    is_affine = True

    def __init__(self, matrix: Array, constant: Array) -> None:
        self._matrix, self._constant = matrix, constant[:, None]
        self.is_constant = not matrix.any()
        self.is_zero = self.is_constant and not constant.any()

    def __call__(self, states: Array) -> Array:
        return self._matrix @ states + self._constant

    @cached_property
    def pattern(self) -> tuple[Array, Array]:
        rows, columns = np.nonzero(self._matrix)
        return rows, columns

    def entries(self, states: Array) -> Array:
        values = self._matrix[self.pattern][:, None]
        return np.broadcast_to(values, (len(values), states.shape[1]))


class LinearFields:
    cell, has_domain = 1.0, False

    def __init__(self, sde: LinearSDE) -> None:
        size = sde.size
        if size > MAX_SIZE or sde.noise_terms * size**2 > 2**25:
            raise InputError(
                "scheme: this system is too large for the paths of tamed-euler. Type its equation, "
                "or take paths = 0 for the curve of its linearisation, forward Euler.",
                "scheme",
            )
        matrices, zero = sde.matrices, np.zeros(size)
        root = np.linalg.cholesky(matrices.mass)
        inverse = linalg.solve_triangular(root, np.eye(size), lower=True)

        def field(matrix: Array, constant: Array) -> AffineField:
            return AffineField(inverse @ matrix @ inverse.T, inverse @ constant)

        self._inverse = inverse
        self.start = root.T @ sde.x0
        self.implicit = field(matrices.drift, zero if sde.source is None else sde.source)
        self.explicit = field(matrices.explicit_drift, zero)
        offsets = [zero] * sde.noise_terms if sde.offsets is None else sde.offsets.T
        self.noises = [
            Noise("L", field(term, offset), np.ones((size, 1)))
            for term, offset in zip(matrices.terms, offsets, strict=True)
        ]
        if sde.additive is not None:
            ones = AffineField(np.zeros((size, size)), np.ones(size))
            self.noises.append(Noise("V", ones, inverse @ sde.additive))

    def unscaled(self, states: Array) -> Array:
        return self._inverse.T @ states
