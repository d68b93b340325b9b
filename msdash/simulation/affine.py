"""Any scheme's own step on a batch of paths, for an equation with constant terms.

Each half of the state has a last row for the coordinate that stays 1. The step is linear in all the
rows, so a run may rescale them together. The additive noise is Wiener's, whatever drives the G_k.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.matrix_functions import Function
from msdash.models.problem import Problem
from msdash.moments.affine import (
    augmented_algebra,
    constant_terms,
    probed_constants,
    require_defined,
)
from msdash.moments.dense.wiener_chaos import DenseChaosOperator
from msdash.moments.forms import moment_operator
from msdash.schemes import hermite
from msdash.simulation.drivers import driver_of
from msdash.simulation.normals import standard_normals


class AffineStepper(ABC):
    """The `StepAlgebra` on paths. A subclass supplies the matrices."""

    def __init__(self, problem: Problem, start: Array) -> None:
        operator, sde = moment_operator(problem), problem.sde
        operator.require_step()
        require_defined(operator)
        self._scheme, self.driver = operator.scheme, driver_of(problem)
        _, _, offsets, additive = constant_terms(sde)
        self._terms, self._columns = sde.noise_terms, additive.shape[1]
        self._is_multiplicative = bool(problem.c_mu) and sde.has_multiplicative_noise
        is_driven = bool(problem.c_mu) and (offsets.any() or additive.any())
        self.silent = not (self._is_multiplicative or is_driven)
        self.rows, state = np.arange(problem.size), np.r_[start, 1.0][:, None]
        if self._scheme.start:
            state = np.vstack([state, self._scheme.start(self, state)])
        self.start = state[:, 0]
        self.advance(state, np.random.default_rng(0))  # Refuses what it cannot sample.

    @abstractmethod
    def drift(self, x: Array) -> Array: ...

    @abstractmethod
    def explicit_drift(self, x: Array) -> Array: ...

    @abstractmethod
    def of(self, function: Function, x: Array) -> Array: ...

    @abstractmethod
    def weighted_noise(self, weights: Array, x: Array) -> Array:
        """Σ weight_k·g_k·x, with the additive columns as the last terms."""

    @abstractmethod
    def squares(self, x: Array, weights: Array | None = None) -> Array:
        """Σ weight_k·g_k²·x, by default with the weights 1. An additive term's square is zero."""

    @abstractmethod
    def norms(self, states: Array) -> Array:
        """Squared, and of X alone."""

    @property
    @abstractmethod
    def commutes(self) -> bool:
        """Whether all the noise terms are known to commute, with their constant parts."""

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        self._rng, shape = rng, (self._terms, states.shape[1])
        self._variation = np.ones(shape)
        if self._scheme.milstein and self._is_multiplicative:
            increments, self._variation = self.driver.with_variation(rng, shape)
        else:
            increments = self.driver.increments(rng, shape)
        own = standard_normals(rng, (self._columns, states.shape[1]))
        #: For each variable of `hermite.KINDS`, its draws for the L_k and then for V.
        self._draws = {0: np.vstack([increments, own], dtype=float)}
        new, constants = self._stepped(states), slice(len(self.rows), None, len(self.rows) + 1)
        new[constants] = states[constants]  # Rounding would move them.
        return new

    def _stepped(self, states: Array) -> Array:
        if self._scheme.memory == 1:
            return self._scheme.step(self, states)
        return np.vstack(self._scheme.step(self, *np.split(states, 2)))

    def factor_moments(self) -> None:
        return None

    def stage(self, x: Array) -> Array:
        return x

    def noise(self, x: Array, kind: str = "N") -> Array:
        variable, polynomial = hermite.KINDS[kind]
        if variable not in self._draws:
            self._draws[variable] = standard_normals(self._rng, self._draws[0].shape).astype(float)
        weights = self._draws[0] if kind == "N" else polyval(self._draws[variable], polynomial)
        return self.weighted_noise(weights, x)

    def iterated(self, x: Array) -> Array:
        if not self._is_multiplicative:
            return np.zeros(x.shape)
        if not self.commutes:
            name = "integrator" if self._scheme.milstein else "scheme"
            raise InputError(
                f"{name}: with these noise terms and their constant parts, a path of this method "
                "needs Lévy areas, which msdash does not sample. The verdict, the stationary "
                "values and the exact curve (paths = 0) are exact all the same.",
                name,
            )
        return (self.noise(self.noise(x)) - self.squares(x, self._variation)) / 2


class DenseAffineStepper(AffineStepper):
    """In the coordinates of the operator's `start`."""

    def __init__(self, problem: Problem) -> None:
        operator = moment_operator(problem)
        operator.require_step()
        self._algebra, self._additive = augmented_algebra(operator)
        self._matrices, self._probed = self._algebra.noise_matrices, None
        if isinstance(operator, DenseChaosOperator) and operator.scheme.written:
            self._probed = operator.coefficients, *probed_constants(operator)
        super().__init__(problem, operator.start.state)

    def _stepped(self, states: Array) -> Array:
        if self._probed is None:
            return super()._stepped(states)
        # A user's step takes one path at a time, so its polynomial is evaluated instead.
        (linear, support, rows), x, draws = self._probed, states[:-1], self._draws[0]
        weights = hermite.evaluated(linear.support, draws)[1:]
        new = linear.d @ x + np.einsum("kp,knp->np", weights, linear.noise @ x)
        new += rows.T @ (hermite.evaluated(support, draws) * states[-1])
        return np.vstack([new, states[-1]])

    def norms(self, states: Array) -> Array:
        x = states[: len(self.rows)]
        return np.einsum("np,np->p", x, x)

    def drift(self, x: Array) -> Array:
        return self._algebra.functions.z @ x

    def explicit_drift(self, x: Array) -> Array:
        return self._algebra.explicit @ x

    def of(self, function: Function, x: Array) -> Array:
        return self._algebra.functions.of(function)[0] @ x

    def weighted_noise(self, weights: Array, x: Array) -> Array:
        image = np.einsum("kp,knp->np", weights[: self._terms], self._matrices @ x)
        image[:-1] += self._additive @ (weights[self._terms :] * x[-1])
        return image

    def squares(self, x: Array, weights: Array | None = None) -> Array:
        if weights is None:
            return self._algebra.sum_of_squares @ x
        return (self._matrices @ (weights[:, None] * (self._matrices @ x))).sum(axis=0)

    @cached_property
    def commutes(self) -> bool:
        """Additive noise commutes with a G_k that annihilates it."""
        linear, size = self._matrices[..., :-1], len(self.rows)
        probes = np.zeros((size + 1, 2))
        probes[:-1, 0], probes[-1, 1] = np.random.default_rng(0).standard_normal(size), 1
        once = (self._matrices @ probes)[:, :-1]
        twice, sizes = linear[:, None] @ once, (abs(linear)[:, None] @ abs(once))
        defect = abs(twice - twice.swapaxes(0, 1)).max(axis=(0, 1, 2), initial=0)
        mixed = abs(linear @ self._additive).max(initial=0)
        return bool(
            (defect <= 1e-12 * sizes.max(axis=(0, 1, 2), initial=0)).all()
            and mixed <= 1e-12 * abs(linear).max(initial=0) * abs(self._additive).max(initial=0)
        )
