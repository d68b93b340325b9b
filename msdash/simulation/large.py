"""Paths of a large sparse system, in the user's own coordinates."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.factorisations import factorised
from msdash.linalg.sparse_functions import OutOfReachError
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.projected.system import SparseSystem
from msdash.schemes import hermite
from msdash.schemes.pencil import has_pencil
from msdash.schemes.sparse_step import Edge, graph_of
from msdash.simulation.drivers import driver_of
from msdash.simulation.normals import standard_normals


class SparseStepper:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.driver = problem, driver_of(problem)
        self.rows, self.start = np.arange(problem.size), problem.sde.x0
        self.silent = problem.c_mu == 0 or problem.noise_terms == 0
        self._prepare()
        edges = self._step.graph.edges
        if problem.noise_terms > 1 and any(edge.name == "iterated" for edge in edges):
            raise InputError(
                f"{'integrator' if problem.milstein else 'scheme'}: at this size a path with "
                "iterated integrals is sampled for one noise term only. The verdict and the exact "
                "curve (paths = 0) hold all the same.",
                "integrator" if problem.milstein else "scheme",
            )
        try:
            if first := self._step.point.scheme.start:
                (past,) = graph_of(first).evaluate(self._step.deterministic, self.start)
                self.start = np.r_[self.start, past]
            self.advance(self.start[:, None], np.random.default_rng(0))
        except OutOfReachError as error:
            message = f"scheme: its paths cannot be sampled at this size. {error}"
            raise InputError(
                f"{message} The exact curve needs none: set paths = 0.", "scheme"
            ) from None

    def _prepare(self) -> None:
        problem = self._problem
        system = SparseSystem(problem.sde.matrices, problem.sde.matrices)
        point = moment_operator(problem).at(problem.dt, problem.c_mu)
        self._step, self._mass, self._pencil = system.step(point), system.matrices.mass, None
        # A θ-method needs one solve in each step, and none with the mass.
        if has_pencil(point, 0) and not point.milstein:
            pencil = system.pencil(point)
            self._pencil = pencil.e, factorised(pencil.b)

    def __getstate__(self) -> dict[str, Any]:
        """A factorisation cannot travel to a cluster."""
        return {k: v for k, v in vars(self).items() if k not in ("_step", "_mass", "_pencil")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._prepare()

    def __copy__(self) -> "SparseStepper":
        return self  # It holds nothing of a step.

    def _noise(self, weights: Array, states: Array) -> Array:
        """Σ weight_k·g_k·X, before the solve with the mass."""
        total, step = np.zeros(states.shape), self._step
        for term, weight in zip(step.terms, weights, strict=True):
            total += term @ (states * (step.deviation * weight.astype(float)))
        return total

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        step, variation = self._step, np.ones(1)
        shape = len(step.terms), states.shape[1]
        if self.silent:
            draws = {0: np.zeros(shape)}
        elif step.point.milstein:
            increments, variation = self.driver.with_variation(rng, shape)
            draws = {0: increments.astype(float)}
        else:
            draws = {0: self.driver.increments(rng, shape).astype(float)}
        if self._pencil:
            explicit, implicit = self._pencil
            return np.ascontiguousarray(
                implicit.solve(explicit @ states + self._noise(draws[0], states))
            )

        def apply(edge: Edge, x: Array) -> Array:
            if not edge.is_random:
                return step.deterministic(edge, x)
            if self.silent:
                return 0.0 * x
            if edge.name == "iterated":
                return (
                    step.deterministic(Edge(0, 0, "squares"), x) * (draws[0] ** 2 - variation) / 2
                )
            variable, polynomial = hermite.KINDS[edge.argument]
            if variable not in draws:
                draws[variable] = standard_normals(rng, shape).astype(float)
            return step.functions.inverse_mass.solve(
                self._noise(polyval(draws[variable], polynomial), x)
            )

        return np.vstack(step.graph.evaluate(apply, *np.split(states, step.graph.inputs)))

    def norms(self, states: Array) -> Array:
        """Squared, and of X alone."""
        x = states[: len(self.rows)]
        return np.einsum("np,np->p", x, self._mass @ x)

    def factor_moments(self) -> None:
        return None
