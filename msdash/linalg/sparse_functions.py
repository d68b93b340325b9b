"""The action of a function of Z = M⁻¹K on blocks of vectors, by sparse products and solves.

A ratio takes one solve for each pole, and a Chebyshev polynomial its three-term recurrence. The
exponential of a self-adjoint Z is a Chebyshev series in the resolvent (I − Z/10)⁻¹, whose length
does not depend on the stiffness (Saff, Schönhage and Varga, Numer. Math. 25, 1976). Any other Z
takes a Taylor series in short substeps.
"""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError
from msdash.linalg.factorisations import Definite, definite, factorised
from msdash.linalg.matrix_functions import Chebyshev, Exponential, Function, Ratio
from msdash.linalg.series import Map, series

_POLE = 10.0
_MOST_SUBSTEPS = 200


class OutOfReachError(ConvergenceError):
    """The function cannot be applied with sparse products and solves at a bearable cost."""


@dataclass(eq=False)
class SparseFunctions:
    mass: Any
    #: A factorisation of `mass`.
    inverse_mass: Any
    #: K. As a LinearOperator it has polynomials only.
    stiffness: Any
    is_symmetric: bool
    _resolvents: dict[complex, Any] = field(default_factory=dict)

    def over_mass(self, matrix: Any, x: Array, transposed: bool) -> Array:
        """M⁻¹·matrix, or its transpose, times x."""
        if transposed:
            return matrix.T @ self.inverse_mass.solve(x, "T")
        return self.inverse_mass.solve(matrix @ x)

    def z(self, x: Array, transposed: bool = False) -> Array:
        return self.over_mass(self.stiffness, x, transposed)

    def resolvent(self, pole: complex, x: Array, transposed: bool = False) -> Array:
        """(I − Z/pole)⁻¹·x."""
        pole = pole if pole.imag else pole.real
        if pole not in self._resolvents:
            if not hasattr(self.stiffness, "nnz"):
                raise OutOfReachError("The drift to solve with is not a sparse matrix.")
            matrix = self.mass - self.stiffness / pole
            is_real = self.is_symmetric and not pole.imag
            self._resolvents[pole] = (is_real and definite(matrix)) or factorised(matrix)
        solve = self._resolvents[pole].solve
        if np.iscomplexobj(x) and not pole.imag:
            real, imaginary = (self.resolvent(pole, part, transposed) for part in (x.real, x.imag))
            return real + 1j * imaginary
        return self.mass.T @ solve(x, "T") if transposed else solve(self.mass @ x)

    def of(self, function: Function, x: Array, transposed: bool = False) -> Array:
        z = partial(self.z, transposed=transposed)
        if isinstance(function, Ratio):
            return self._ratio(function, x, transposed)
        if isinstance(function, Chebyshev):
            return _chebyshev(function, z, x)
        if self._is_dissipative:
            return series(_coefficients(function), partial(self._mapped, transposed), x)
        return _taylor(function, z, x, self._substeps)

    def _ratio(self, function: Ratio, x: Array, transposed: bool) -> Array:
        """Horner's rule on factors that are bounded, as far as there are poles to pair Z with."""
        poles, total = function.over.poles, 0.0 * x
        for power, coefficient in enumerate(function.numerator):
            if coefficient:
                term = x
                for _ in range(power - len(poles)):
                    term = self.z(term, transposed)
                for index, pole in enumerate(poles):
                    solved = self.resolvent(pole, term, transposed)
                    term = pole * (solved - term) if index < power else solved
                total = total + coefficient * term.real
        return total

    def _mapped(self, transposed: bool, x: Array) -> Array:
        """Takes the half-line z ≤ 5 to the interval from −1 to 1."""
        return self.resolvent(_POLE, x, transposed) - x

    @cached_property
    def _is_dissipative(self) -> bool:
        """Whether Z is self-adjoint, with no eigenvalue above 5."""
        if not (self.is_symmetric and hasattr(self.stiffness, "nnz")):
            return False
        return isinstance(definite(_POLE / 2 * self.mass - self.stiffness), Definite)

    @cached_property
    def _substeps(self) -> int:
        """So that each has a spectral radius of about 2 at most, as power iteration finds it."""
        x, logs = np.random.default_rng(0).standard_normal(self.mass.shape[0]), []
        for _ in range(20):
            x = self.z(x)
            logs.append(math.log(size := float(np.linalg.norm(x)) + 1e-300))
            x /= size
        if (count := math.ceil(math.exp(np.mean(logs[10:])) / 2)) > _MOST_SUBSTEPS:
            raise OutOfReachError(
                "The exponential of a drift that is not self-adjoint is applied only while Δt "
                f"times its spectral radius is below {2 * _MOST_SUBSTEPS}."
            )
        return count


def _chebyshev(function: Chebyshev, z: Map, x: Array) -> Array:
    """Every term is scaled by its value at Z = 0, so that none overflows."""
    centre, slope = function.centre, function.slope
    before, ratio = x, 1 / centre / (1 + function.is_second_kind)
    if function.degree == function.is_second_kind:
        return x
    now = x + slope / centre * z(x)
    for _ in range(function.degree - 1 - function.is_second_kind):
        check_budget()
        following = 1 / (2 * centre - ratio)
        before, now = now, following * (2 * (centre * now + slope * z(now)) - ratio * before)
        ratio = following
    return now


@cache
def _coefficients(function: Exponential) -> Array:
    def values(mapped: Array) -> Array:
        z = _POLE * (1 - 1 / (1 + mapped))
        return np.expm1(z) / z if function.is_phi else np.exp(z)

    return chebinterpolate(values, 59)


def _taylor(function: Exponential, z: Map, x: Array, substeps: int) -> Array:
    """Integrates y′ = Zy from x, or for φ integrates y′ = Zy + x from zero."""
    state, source = (0.0 * x, x) if function.is_phi else (x, 0.0)
    for _ in range(substeps):
        check_budget()
        term = (z(state) + source) / substeps
        state = state + term
        for order in range(2, 26):
            term = z(term) / (order * substeps)
            state += term
    return state
