"""Paths of a large sparse system with constant terms, in the user's own coordinates.

With the source s as its last column, a function of Z is f(Z) beside the column (f(Z) − I)/Z·s.
That column is found once, and the rest takes the sparse solves of a system without constant terms.
"""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polysub
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.factorisations import factorised
from msdash.linalg.matrix_functions import Exponential, Function, Ratio
from msdash.linalg.sparse_functions import OutOfReachError, SparseFunctions
from msdash.models.problem import Problem
from msdash.moments.affine import constant_terms
from msdash.moments.forms import moment_operator
from msdash.moments.projected.system import SparseSystem
from msdash.schemes.sparse_step import Edge
from msdash.simulation.affine import AffineStepper

_EXPLICIT_DRIFT = Edge(0, 0, "explicit_drift")


class SparseAffineStepper(AffineStepper):
    def __init__(self, problem: Problem) -> None:
        self._problem, self._given = problem, problem.sde.matrices
        self._prepare()
        point, solve = self._step.point, self._step.functions.inverse_mass.solve
        source, explicit_source, offsets, additive = constant_terms(problem.sde)
        self._noise_columns = self._step.deviation * np.hstack([offsets, additive])
        for term, offset in zip(self._step.terms, offsets.T, strict=False):
            explicit_source = explicit_source + point.conversion * point.c_mu * term @ solve(offset)
        source = source + point.scheme.takes_whole_drift * explicit_source
        self._source, self._explicit_source = (
            point.dt * solve(x)[:, None] for x in (source, explicit_source)
        )
        self._has_explicit_drift = bool(
            self._given.explicit_drift.nnz or point.reaction or point.conversion
        )
        self._last_columns: dict[Function, Array] = {}
        try:
            super().__init__(problem, problem.sde.x0)
        except OutOfReachError as error:
            raise InputError(
                f"scheme: its paths cannot be sampled at this size. {error} The exact curve needs "
                "none: set paths = 0.",
                "scheme",
            ) from None

    def _prepare(self) -> None:
        problem = self._problem
        point = moment_operator(problem).at(problem.dt, problem.c_mu)
        self._step = SparseSystem(self._given, self._given).step(point)

    def __getstate__(self) -> dict[str, Any]:
        """A factorisation cannot travel to a cluster."""
        return {name: value for name, value in vars(self).items() if name != "_step"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._prepare()

    def __copy__(self) -> "SparseAffineStepper":
        """It has draws of its own, and shares the factorisations."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def norms(self, states: Array) -> Array:
        x = states[: len(self.rows)]
        return np.einsum("np,np->p", x, self._given.mass @ x)

    def drift(self, x: Array) -> Array:
        return _over_zeros(self._step.functions.z(x[:-1]) + self._source * x[-1])

    def explicit_drift(self, x: Array) -> Array:
        image = self._explicit_source * x[-1]
        if self._has_explicit_drift:
            image += self._step.deterministic(_EXPLICIT_DRIFT, x[:-1])
        return _over_zeros(image)

    def of(self, function: Function, x: Array) -> Array:
        image = self._step.functions.of(function, x[:-1])
        if x[-1].any() and self._source.any():
            if function not in self._last_columns:
                self._last_columns[function] = self._last_column(function)
            image = image + self._last_columns[function] * x[-1]
        return np.vstack([image, x[-1]])

    def _last_column(self, function: Function) -> Array:
        functions, size = self._step.functions, len(self._source) + 1
        if isinstance(function, Ratio):
            quotient = polysub(function.numerator, function.over.denominator)[1:]
            return functions.of(Ratio(tuple(quotient), function.over), self._source)
        if function == Exponential():
            return functions.of(Exponential(is_phi=True), self._source)
        one = sparse.eye_array(size, format="csr")
        drift = LinearOperator(one.shape, lambda x: self.drift(x.reshape(size, 1)), dtype=float)
        bordered = SparseFunctions(one, factorised(one), drift, False)
        return bordered.of(function, np.eye(size, 1, 1 - size))[:-1]

    def weighted_noise(self, weights: Array, x: Array) -> Array:
        total = self._noise_columns @ (weights * x[-1])
        for term, weight in zip(self._step.terms, weights, strict=False):
            total += term @ (x[:-1] * (self._step.deviation * weight))
        return _over_zeros(self._step.functions.inverse_mass.solve(total))

    def squares(self, x: Array, weights: Array | None = None) -> Array:
        total, units = np.zeros(x.shape), np.eye(self._terms, self._terms + self._columns)
        for k, unit in enumerate(units[:, :, None]):
            twice = self.weighted_noise(unit, self.weighted_noise(unit, x))
            total += twice if weights is None else weights[k] * twice
        return total

    @property
    def commutes(self) -> bool:
        return self._terms + self._columns == 1


def _over_zeros(image: Array) -> Array:
    """With the constant coordinate of an increment."""
    return np.vstack([image, np.zeros(image.shape[1])])
