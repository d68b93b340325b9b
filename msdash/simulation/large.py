"""Paths of a large sparse system, in the user's own coordinates."""

from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.factorisations import factorised
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.projected.pencil import Pencil
from msdash.simulation.drivers import driver_of


class SparseStepper:
    def __init__(self, problem: Problem) -> None:
        operator, given = moment_operator(problem), problem.sde.matrices
        if problem.milstein and len(given.terms) > 1:
            raise InputError(
                "integrator: at this size a Milstein path is sampled for one noise term only. The "
                "verdict and the exact curve (paths = 0) hold all the same.",
                "integrator",
            )
        variation = operator.at(problem.dt, problem.c_mu)
        pencil = Pencil(
            variation, given.mass, given.drift, given.explicit_drift, given.terms, len(given.terms)
        )
        self._b, self._e, self._mass, self._terms = pencil.b, pencil.e, given.mass, given.terms
        self._size, self._milstein = np.sqrt(problem.dt * problem.c_mu), problem.milstein
        self.driver, self.rows, self.start = (
            driver_of(problem),
            np.arange(given.size),
            operator.start.state,
        )
        self.silent = problem.c_mu == 0 or problem.noise_terms == 0
        self._factorise()

    def _factorise(self) -> None:
        self._solve = factorised(self._b).solve
        self._over_mass = factorised(self._mass).solve if self._milstein else None

    def __getstate__(self) -> dict[str, Any]:
        """A factorisation cannot travel to a cluster."""
        return {k: v for k, v in vars(self).items() if k not in ("_solve", "_over_mass")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._factorise()

    def __copy__(self) -> "SparseStepper":
        return self  # It holds nothing of a step.

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        right, shape = self._e @ states, (len(self._terms), states.shape[1])
        if self._over_mass and not self.silent:
            (draws,), (variation,) = self.driver.with_variation(rng, shape)
            once = self._size * (self._terms[0] @ states)
            twice = self._size * (self._terms[0] @ self._over_mass(once))
            right += once * draws + twice * (draws.astype(float) ** 2 - variation) / 2
        elif not self.silent:
            for term, draws in zip(self._terms, self.driver.increments(rng, shape), strict=True):
                right += term @ (states * (self._size * draws.astype(float)))
        return np.ascontiguousarray(self._solve(right))

    def norms(self, states: Array) -> Array:
        return np.einsum("np,np->p", states, self._mass @ states)

    def factor_moments(self) -> None:
        return None
