"""One step of the scheme on a batch of paths, one path in each column."""

from math import comb

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.noise import DiagonalNoise, MatrixNoise, NemytskiiNoise
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.simulation.affine import AffineStepper, DenseAffineStepper
from msdash.simulation.any_method import MethodStepper
from msdash.simulation.drivers import driver_of, joint_moments
from msdash.simulation.large import SparseStepper
from msdash.simulation.sparse_affine import SparseAffineStepper


class Stepper:
    """X⁺ = D X + B·(what the noise adds)."""

    def __init__(self, problem: Problem) -> None:
        operator = moment_operator(problem)
        operator.require_step()
        step, start = operator.step, operator.start
        self.driver, self.milstein = driver_of(problem), problem.milstein
        self.d, self.b = step.d, step.b
        #: The coordinates that are carried, and where they start.
        self.rows, self.start = np.arange(problem.size), start.state
        self.silent = problem.c_mu == 0 or problem.noise_terms == 0
        self.variance = problem.dt * problem.c_mu * operator.noise_unit
        self._unreachable = np.flatnonzero(~start.reachable)

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        if self.silent:
            return _times(self.d, states)
        noise = _times(self.b, self._noise(states, rng))
        states = _times(self.d, states)
        states += noise
        if len(self._unreachable):
            states[self._unreachable] = 0
        return states

    def _noise(self, states: Array, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def norms(self, states: Array) -> Array:
        return np.einsum("np,np->p", states, states)

    def factor_moments(self) -> tuple[Array, Array, Array] | None:
        """Where each mode is a product of independent factors: a scale of theirs, and the mean
        and variance of their square in that scale.
        """
        return None


class DiagonalStepper(Stepper):
    """Modes that start at zero stay there, and are left out."""

    def __init__(self, problem: Problem, noise: DiagonalNoise) -> None:
        super().__init__(problem)
        self.rows = np.flatnonzero(self.start)
        self.start, self.d = self.start[self.rows], self.d[self.rows, None]
        terms = np.flatnonzero(np.isin(noise.mode, self.rows) & (noise.linear > 0))
        gain = self.b[noise.mode[terms]]
        #: Term m adds linear·L + iterated·I to the factor of the row `targets[m]`.
        self.linear = gain * np.sqrt(self.variance) * noise.linear[terms]
        self.iterated = self.milstein * gain * self.variance * noise.iterated[terms]
        self.targets = np.searchsorted(self.rows, noise.mode[terms])
        # The draws have single precision, and are scaled in it where its range allows.
        is_moderate = np.all((abs(self.linear) > 1e-30) & (abs(self.linear) < 1e30))
        self._amplitudes = self.linear[:, None].astype(np.float32 if is_moderate else float)
        self._gather = None
        if not np.array_equal(self.targets, np.arange(len(self.rows))):
            entries = np.ones(len(terms)), (self.targets, np.arange(len(terms)))
            self._gather = sparse.csr_array(entries, shape=(len(self.rows), len(terms)))

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        shape = (len(self.targets), states.shape[1])
        if self.milstein:
            increments, variation = self.driver.with_variation(rng, shape)
            factor = increments.astype(float)
            integrals = (factor * factor - variation) * (self.iterated / 2)[:, None]
            factor *= self.linear[:, None]
            factor += integrals
        else:
            factor = self.driver.increments(rng, shape) * self._amplitudes
        if self._gather is not None:
            factor = self._gather @ factor
        states *= factor + self.d
        return states

    def factor_moments(self) -> tuple[Array, Array, Array]:
        joint, d = joint_moments(self.driver), self.d[:, 0]
        # Each mode's factor is scaled to about 1 first, to keep fourth powers in range.
        scale = abs(d) + np.bincount(self.targets, abs(self.linear) + abs(self.iterated), len(d))
        scale = np.where(scale > 0, scale, 1.0)
        d = d / scale
        linear, iterated = (x / scale[self.targets] for x in (self.linear, self.iterated))
        m2, m3, m4 = (
            sum(
                comb(k, j) * joint[k - j, j] * linear ** (k - j) * iterated**j for j in range(k + 1)
            )
            for k in (2, 3, 4)
        )
        k2, k3, k4 = (np.bincount(self.targets, c, len(d)) for c in (m2, m3, m4 - 3 * m2**2))
        square = d**2 + k2
        variance = np.maximum(4 * d**2 * k2 + 4 * d * k3 + k4 + 2 * k2**2, 0)
        return scale, square, variance


class NemytskiiStepper(Stepper):
    """Adds P_h(w·X), with w = ΔL, and under Milstein w = ΔL + (ΔL² − Δ[L])/2 (Remark 3.4)."""

    def __init__(self, problem: Problem, noise: NemytskiiNoise) -> None:
        super().__init__(problem)
        self._space = noise.space
        self._samples = np.sqrt(self.variance) * noise.samples.T
        if self.milstein:
            self._on_grid, to_samples = noise.squaring
            self._from_squares = self.variance / 2 * to_samples
            self._from_variation = self._from_squares @ self._on_grid**2

    def _noise(self, states: Array, rng: np.random.Generator) -> Array:
        shape = (self._samples.shape[1], states.shape[1])
        if not self.milstein:
            increments = self.driver.increments(rng, shape).astype(float)
            return self._space.multiply(self._samples @ increments, states)
        increments, variation = (x.astype(float) for x in self.driver.with_variation(rng, shape))
        samples = self._samples @ increments
        samples += self._from_squares @ (self._on_grid @ increments) ** 2
        samples -= self._from_variation @ variation
        return self._space.multiply(samples, states)


class MatrixStepper(Stepper):
    def __init__(self, problem: Problem, noise: MatrixNoise) -> None:
        super().__init__(problem)
        if self.milstein and not self.silent and not noise.commutes:
            raise InputError(
                "integrator: these noise matrices do not commute, so a Milstein path needs Lévy "
                "areas, which msdash does not sample. Simulate with Euler–Maruyama; the verdict "
                "and the exact curve (paths = 0) are exact for Milstein all the same.",
                "integrator",
            )
        self._matrices = np.sqrt(self.variance) * noise.matrices

    def _noise(self, states: Array, rng: np.random.Generator) -> Array:
        shape = (len(self._matrices), states.shape[1])
        images = self._matrices @ states
        if not self.milstein:
            return np.einsum("kp,knp->np", self.driver.increments(rng, shape), images)
        increments, variation = self.driver.with_variation(rng, shape)
        first = np.einsum("kp,knp->np", increments, images)
        inner = increments[:, None] * first - variation[:, None] * images
        return first + (self._matrices @ inner).sum(axis=0) / 2


def _times(matrix: Array, states: Array) -> Array:
    """In place for a diagonal."""
    return np.multiply(states, matrix[:, None], out=states) if matrix.ndim == 1 else matrix @ states


AnyStepper = Stepper | MethodStepper | AffineStepper | SparseStepper


def stepper_of(problem: Problem) -> AnyStepper:
    """Raises InputError if this scheme's paths cannot be sampled exactly."""
    if problem.sde.has_constant_terms:
        return (SparseAffineStepper if problem.sde.is_sparse else DenseAffineStepper)(problem)
    if moment_operator(problem).is_projected:
        return SparseStepper(problem)
    if not problem.is_classical:
        return MethodStepper(problem)
    if problem.milstein:
        driver_of(problem).with_variation(np.random.default_rng(0), (1, 1))
    noise = moment_operator(problem).equation.noise
    if isinstance(noise, DiagonalNoise):
        return DiagonalStepper(problem, noise)
    if isinstance(noise, NemytskiiNoise):
        return NemytskiiStepper(problem, noise)
    return MatrixStepper(problem, noise)


def path_cost(problem: Problem) -> float:
    """Rough seconds for one step of one path. It sizes batches and limits, and is never timed."""
    n, terms, passes = problem.size, problem.noise_terms, 2 if problem.milstein else 1
    draws = terms * (4e-9 if problem.driver == "wiener" else 4e-8) * passes
    if (additive := problem.sde.additive) is not None:
        draws += additive.shape[1] * (4e-9 + 6e-11 * n)
    if problem.sde.is_sparse:
        passes *= 4 if problem.sde.has_constant_terms else 1  # Each map has a solve of its own.
        return draws + n * (6e-8 + 8e-9 * terms) * passes
    if not problem.is_classical or problem.sde.has_constant_terms:
        each = 1e-8 * n if problem.sde.is_diagonal else (1 + terms) * n * (2e-9 + 6e-11 * n)
        return draws + each * max(min(problem.scheme.evaluations, 8), 4)
    if problem.sde.is_dense:
        return draws + (2 + passes * terms) * n * (2e-9 + 6e-11 * n)
    if problem.sde.is_diagonal:
        return draws + 1e-9 * n
    products = 4 * n * (n + terms) + problem.milstein * 2 * terms * (terms + 2 * n)
    return draws + 8e-9 * n * passes + 6e-11 * products
