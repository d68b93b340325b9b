"""The `StepAlgebra` of a batch of paths of a nonlinear equation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.matrix_functions import Function
from msdash.schemes.hermite import KINDS
from msdash.simulation.drivers import driver_of
from msdash.simulation.nonlinear.coefficients import Coefficients, implicitness
from msdash.simulation.nonlinear.combinations import Combination, Term, single
from msdash.simulation.normals import standard_normals


class PathAlgebra:
    """Each function is evaluated once at a stage, and each variable is drawn once in a step."""

    def __init__(self, coefficients: Coefficients, count: int, rng: np.random.Generator) -> None:
        self._shared, self._count, self._rng = coefficients, count, rng
        self._equation, problem = coefficients.equation, coefficients.problem
        self._dt, self._reaction, self._driver = problem.dt, problem.reaction, driver_of(problem)
        self._variance = problem.dt * problem.c_mu
        self._terms = np.cumsum([0, *(noise.modes.shape[1] for noise in coefficients.noises)])
        self._is_uniform = [
            n.modes.shape[1] == 1 and n.modes.min() == n.modes.max() == 1
            for n in coefficients.noises
        ]
        #: The paths for which an implicit step has had no solution.
        self.unsolved = np.zeros(count, dtype=bool)
        self._draws: dict[int, Array] = {}
        self._weights: dict[str, list[Array]] = {}

    def begin_step(self, state: Combination) -> None:
        self._state, self._draws, self._weights = state.total(), {}, {}

    def _at(self, term: Term, function: Callable[[Array], Array]) -> Array:
        if function not in term.known:
            term.known[function] = function(term.values)
        return term.known[function]

    def _each(self, x: Combination, scale: float, function: Callable[[Term], Array]) -> Combination:
        return Combination([(scale * w, Term(function(term))) for w, term in x.parts if scale])

    def _field(self, x: Combination, field: Any) -> Combination:
        return self._each(x, 0 if field.is_zero else self._dt, lambda term: self._at(term, field))

    def drift(self, x: Combination) -> Combination:
        own = self._field(x, self._equation.implicit)
        return own + self.explicit_drift(x) if self._shared.scheme.takes_whole_drift else own

    def explicit_drift(self, x: Combination) -> Combination:
        result = self._field(x, self._equation.explicit)
        if self._reaction or self._shared.conversion:
            result += self._each(x, self._dt * self._reaction, lambda term: term.values)
            result += self._each(x, self._dt * self._shared.conversion, self._squares)
        return result

    def _values(self, term: Term) -> list[Array]:
        shared = self._shared
        return [
            self._at(term, noise.coefficient) if constant is None else constant
            for noise, constant in zip(shared.noises, shared.constants, strict=True)
        ]

    def _entries(self, term: Term) -> list[Array]:
        return [self._at(term, noise.coefficient.entries) for _, noise in self._shared.sloped]

    def _squares(self, term: Term) -> Array:
        return self._shared.squares(self._entries(term), self._values(term))

    def _weights_of(self, kind: str) -> list[Array]:
        """What multiplies each noise's coefficient."""
        if kind not in self._weights:
            variable, polynomial = KINDS[kind]
            if variable not in self._draws:
                draw = standard_normals if variable else self._driver.increments
                self._draws[variable] = draw(self._rng, (self._terms[-1], self._count))
            draws = self._draws[variable]
            draws = draws if kind == "N" else polyval(draws.astype(float), polynomial)
            draws = np.multiply(draws, math.sqrt(self._variance), dtype=float)
            self._weights[kind] = [
                draws[low:high] if is_uniform else noise.modes @ draws[low:high]
                for noise, is_uniform, low, high in zip(
                    self._shared.noises,
                    self._is_uniform,
                    self._terms,
                    self._terms[1:],
                    strict=False,
                )
            ]
        return self._weights[kind]

    def noise(self, x: Combination, kind: str = "N") -> Combination:
        return Combination(
            [
                (weight, Term(values * weights))
                for weight, term in x.parts
                for values, weights in zip(self._values(term), self._weights_of(kind), strict=True)
            ]
        )

    def squares(self, x: Combination) -> Combination:
        return self._each(x, self._variance if self._shared.sloped else 0, self._squares)

    def iterated(self, x: Combination) -> Combination:
        shared = self._shared
        if not shared.sloped:
            return Combination([])
        if not shared.commutes or shared.problem.driver != "wiener":
            why = "its noises do not commute" if not shared.commutes else "its noise has jumps"
            raise InputError(
                f"scheme: Milstein's term cannot be sampled for this equation, since {why}. Take "
                "Euler–Maruyama. The verdict and the exact curve (paths = 0) hold all the same.",
                "scheme",
            )
        ((_, term),) = x.parts
        twice = shared.slope(self._entries(term), self._weights_of("N"), self.noise(x).total())
        return 0.5 * (single(twice) - self.squares(x))

    def of(self, function: Function, x: Combination) -> Combination:
        theta, shared = implicitness(function), self._shared
        if theta == 0 or not x.parts:
            return x
        if shared.is_semilinear:
            return single(shared.linear_map(function)(x.total(), x.unit), x.unit)
        assert theta is not None
        solved, failed = shared.newton.solve(theta * self._dt, x.total(), self._state)
        self.unsolved |= failed
        return single(solved, 1.0)

    def stage(self, x: Combination) -> Combination:
        return x if len(x.parts) == 1 and x.parts[0][0] == 1 else single(x.total(), x.unit)

    def tamed(self, increment: Combination) -> Combination:
        if not increment.parts:
            return increment
        values = increment.total()
        sizes = (
            abs(values[0]) if len(values) == 1 else np.sqrt(np.einsum("np,np->p", values, values))
        )
        if np.isinf(sizes).any():  # The squares have overflowed, though the values need not have.
            sizes = np.hypot.reduce(abs(values), axis=0)
        return single(values / (1 + math.sqrt(self._equation.cell) * sizes))

    def outside(self, x: Combination) -> Array:
        """Which paths have left the domain. The next step reuses what is evaluated for that."""
        ((_, term),) = x.parts
        drifts = (self._at(term, f) for f in (self._equation.implicit, self._equation.explicit))
        return np.isnan(sum((*drifts, *self._values(term)), term.values)).any(axis=0)
