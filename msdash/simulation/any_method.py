"""Any method's own step, on a batch of paths."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.polynomial import polyval

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.matrix_functions import Function
from msdash.models.noise import DiagonalNoise
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.wiener_chaos import ChaosOperator
from msdash.schemes import hermite
from msdash.simulation.drivers import driver_of
from msdash.simulation.normals import standard_normals


class MethodStepper:
    """The `StepAlgebra` on paths. A two-step method carries its second half below X."""

    def __init__(self, problem: Problem) -> None:
        operator = moment_operator(problem)
        assert isinstance(operator, ChaosOperator)
        operator.require_step()
        self._operator, self._algebra, self.driver = (
            operator,
            operator.algebra(),
            driver_of(problem),
        )
        self._is_scalar, self._noise = problem.sde.is_diagonal, self._algebra.noise_matrices
        self.rows, self.start = np.arange(problem.size), operator.whole_start.state
        self.silent = problem.c_mu == 0 or problem.noise_terms == 0
        self._unreachable = np.flatnonzero(~operator.whole_start.reachable)
        self._count = problem.size if self._is_scalar else len(self._noise)
        self._draws: dict[int, Array] = {}
        noise = operator.equation.noise
        if isinstance(noise, DiagonalNoise) and noise.shares_modes and problem.driver != "wiener":
            raise InputError(
                "kappa: with jumps, this method is sampled only for kappa up to n_h.", "kappa"
            )
        self._is_commuting: bool | None = self._is_scalar or None
        self.advance(
            self.start[:, None], np.random.default_rng(0)
        )  # Refuses what it cannot sample.

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        shape = (self._count, states.shape[1])
        self._draws, self._rng = {0: self.driver.increments(rng, shape).astype(float)}, rng
        return self._stepped(states)

    def _stepped(self, states: Array) -> Array:
        method = self._operator.scheme
        if method.written:
            new = self._by_terms(states)
        elif method.memory == 1:
            new = method.step(self, states)
        else:
            new = np.vstack(method.step(self, *np.split(states, 2)))
        new[self._unreachable] = 0
        return new

    def _by_terms(self, states: Array) -> Array:
        """A user's step takes one path at a time, so its polynomial is evaluated instead."""
        terms, draws = self._operator.coefficients, self._draws[0]
        if self._is_scalar:
            weights = hermite.evaluated(terms.support, draws[None])[1:]
            return (terms.d[..., 0] + (terms.noise[..., 0] * weights).sum(axis=0)) * states
        weights = hermite.evaluated(terms.support, draws)[1:]
        return terms.d @ states + np.einsum("kp,knp->np", weights, terms.noise @ states)

    def norms(self, states: Array) -> Array:
        """Squared, and of X alone."""
        x = states[: len(self.rows)]
        return np.einsum("np,np->p", x, x)

    def _times(self, matrix: Array, x: Array) -> Array:
        return matrix[:, None] * x if self._is_scalar else matrix @ x

    def drift(self, x: Array) -> Array:
        return self._times(self._algebra.functions.z, x)

    def explicit_drift(self, x: Array) -> Array:
        return self._times(self._algebra.explicit, x)

    def squares(self, x: Array) -> Array:
        return self._times(self._algebra.sum_of_squares, x)

    def noise(self, x: Array, kind: str = "N") -> Array:
        variable, polynomial = hermite.KINDS[kind]
        if variable not in self._draws:
            self._draws[variable] = standard_normals(self._rng, self._draws[0].shape).astype(float)
        weights = self._draws[0] if kind == "N" else polyval(self._draws[variable], polynomial)
        if self._is_scalar:
            return self._noise[0][:, None] * weights * x
        return np.einsum("kp,knp->np", weights, self._noise @ x)

    def iterated(self, x: Array) -> Array:
        if self._is_commuting is None:
            pairs = self._noise[:, None] @ self._noise
            self._is_commuting = bool(
                abs(pairs - pairs.swapaxes(0, 1)).max(initial=0)
                <= 1e-12 * abs(pairs).max(initial=0)
            )
        if not self._is_commuting:
            raise InputError(
                "scheme: these noise matrices do not commute, so a path of this method needs Lévy "
                "areas, which msdash does not sample. The verdict and the exact curve (paths = 0) "
                "are exact all the same.",
                "scheme",
            )
        return (self.noise(self.noise(x)) - self.squares(x)) / 2

    def of(self, function: Function, x: Array) -> Array:
        return self._times(self._algebra.functions.of(function)[0], x)

    def stage(self, x: Array) -> Array:
        return x

    def factor_moments(self) -> tuple[Array, Array, Array] | None:
        """As on `Stepper`, by Gauss's rule."""
        if not self._is_scalar or self._operator.scheme.memory > 1 or self.driver.cumulant(4):
            return None
        nodes, weights = hermegauss(20)
        grids = (np.tile(grid.ravel(), (self._count, 1)) for grid in np.meshgrid(nodes, nodes))
        self._draws, weights = (
            dict(enumerate(grids)),
            np.outer(weights, weights).ravel() / (2 * np.pi),
        )
        factors = self._stepped(np.ones(self._draws[0].shape))
        scale = abs(factors) @ weights + 1e-300
        squares = (factors / scale[:, None]) ** 2
        mean = squares @ weights
        return scale, mean, (squares - mean[:, None]) ** 2 @ weights
