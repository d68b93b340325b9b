"""Any scheme's own step on a batch of paths, for a dense equation with constant terms.

Each half of the state has a last row for the coordinate that stays 1. The step is linear in all the
rows, so a run may rescale them together. The additive noise is Wiener's, whatever drives the G_k.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.matrix_functions import Function
from msdash.models.problem import Problem
from msdash.moments.affine import augmented_algebra, probed_constants, require_defined
from msdash.moments.dense.any_scheme import DenseChaosOperator
from msdash.moments.forms import moment_operator
from msdash.schemes import hermite
from msdash.simulation.drivers import driver_of
from msdash.simulation.normals import standard_normals


class AffineStepper:
    """The `StepAlgebra` on paths."""

    def __init__(self, problem: Problem) -> None:
        operator = moment_operator(problem)
        operator.require_step()
        require_defined(operator)
        self._scheme, self.driver = operator.scheme, driver_of(problem)
        self._algebra, self._additive = augmented_algebra(operator)
        self._terms = self._algebra.noise_matrices
        self.silent = not (self._terms.any() or self._additive.any())
        self.rows, start = np.arange(problem.size), np.r_[operator.start.state, 1.0][:, None]
        self._probed = None
        if isinstance(operator, DenseChaosOperator) and self._scheme.written:
            self._probed = operator.coefficients, *probed_constants(operator)
        if self._scheme.start:
            start = np.vstack([start, self._scheme.start(self, start)])
        self.start = start[:, 0]
        self.advance(start, np.random.default_rng(0))  # Refuses what it cannot sample.

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        self._rng, shape = rng, (len(self._terms), states.shape[1])
        self._variation = np.ones((len(self._terms), 1))
        if self._scheme.milstein and self._terms[..., :-1].any():
            increments, self._variation = self.driver.with_variation(rng, shape)
        else:
            increments = self.driver.increments(rng, shape)
        own = standard_normals(rng, (self._additive.shape[1], states.shape[1]))
        #: For each variable of `hermite.KINDS`, its draws for the L_k and then for V.
        self._draws = {0: np.vstack([increments, own], dtype=float)}
        if self._probed:
            return self._by_coefficients(states)
        if self._scheme.memory == 1:
            new = self._scheme.step(self, states)
        else:
            new = np.vstack(self._scheme.step(self, *np.split(states, 2)))
        constants = slice(len(self.rows), None, len(self.rows) + 1)
        new[constants] = states[constants]  # Rounding would move them.
        return new

    def _by_coefficients(self, states: Array) -> Array:
        """A user's step takes one path at a time, so its polynomial is evaluated instead."""
        assert self._probed is not None
        (linear, support, rows), x, draws = self._probed, states[:-1], self._draws[0]
        weights = hermite.evaluated(linear.support, draws)[1:]
        new = linear.d @ x + np.einsum("kp,knp->np", weights, linear.noise @ x)
        new += rows.T @ (hermite.evaluated(support, draws) * states[-1])
        return np.vstack([new, states[-1]])

    def norms(self, states: Array) -> Array:
        """Squared, and of X alone."""
        x = states[: len(self.rows)]
        return np.einsum("np,np->p", x, x)

    def factor_moments(self) -> None:
        return None

    def drift(self, x: Array) -> Array:
        return self._algebra.functions.z @ x

    def explicit_drift(self, x: Array) -> Array:
        return self._algebra.explicit @ x

    def squares(self, x: Array) -> Array:
        return self._algebra.sum_of_squares @ x

    def of(self, function: Function, x: Array) -> Array:
        return self._algebra.functions.of(function)[0] @ x

    def stage(self, x: Array) -> Array:
        return x

    def noise(self, x: Array, kind: str = "N") -> Array:
        variable, polynomial = hermite.KINDS[kind]
        if variable not in self._draws:
            self._draws[variable] = standard_normals(self._rng, self._draws[0].shape).astype(float)
        weights = self._draws[0] if kind == "N" else polyval(self._draws[variable], polynomial)
        count = len(self._terms)
        image = np.einsum("kp,knp->np", weights[:count], self._terms @ x)
        image[:-1] += self._additive @ (weights[count:] * x[-1])
        return image

    def iterated(self, x: Array) -> Array:
        if not self._commutes:
            name = "integrator" if self._scheme.milstein else "scheme"
            raise InputError(
                f"{name}: with their constant parts these noise terms do not commute, so a path "
                "of this method needs Lévy areas, which msdash does not sample. The verdict, the "
                "stationary values and the exact curve (paths = 0) are exact all the same.",
                name,
            )
        twice = self._terms @ (self._variation[:, None] * (self._terms @ x))
        return (self.noise(self.noise(x)) - twice.sum(axis=0)) / 2

    @cached_property
    def _commutes(self) -> bool:
        """Additive noise commutes with a G_k that annihilates it."""
        linear, size = self._terms[..., :-1], len(self.rows)
        probes = np.zeros((size + 1, 2))
        probes[:-1, 0], probes[-1, 1] = np.random.default_rng(0).standard_normal(size), 1
        once = (self._terms @ probes)[:, :-1]
        twice, sizes = linear[:, None] @ once, (abs(linear)[:, None] @ abs(once))
        defect = abs(twice - twice.swapaxes(0, 1)).max(axis=(0, 1, 2), initial=0)
        mixed = abs(linear @ self._additive).max(initial=0)
        return bool(
            (defect <= 1e-12 * sizes.max(axis=(0, 1, 2), initial=0)).all()
            and mixed <= 1e-12 * abs(linear).max(initial=0) * abs(self._additive).max(initial=0)
        )
