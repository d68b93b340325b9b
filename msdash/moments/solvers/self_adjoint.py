"""S where D and B are diagonal: SΣ = (d dᵀ)∘Σ + (b bᵀ)∘K(Σ), with K self-adjoint."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import lobpcg

from msdash.core.arrays import EPSILON, Array, inner, outer
from msdash.core.errors import ConvergenceError
from msdash.models.noise import DiagonalNoise, Noise
from msdash.models.orthonormal import SelfAdjointEquation
from msdash.moments.solvers import splitting
from msdash.moments.solvers.certificates import solve_certificate
from msdash.moments.solvers.solver import (
    LARGEST_DENSE,
    PerronRoot,
    by_modulus,
    matrix_basis,
    matrix_of,
    positive_root,
    snapped,
)
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.step_matrices import StepMatrices, diagonal_step, generator_step


def stein_entries(below: Array, above: Array) -> Array:
    """1 − d dᵀ from 1 − d and 1 + d."""
    half = outer(below / 2, above)
    return half + half.mT


@dataclass(eq=False)
class SelfAdjointSolver:
    step: StepMatrices
    noise: Noise
    c_mu: Array
    #: The weights of K₁ and K₂ at C_μ = 1.
    first: Array
    second: Array | None

    def __post_init__(self) -> None:
        self.size = self.step.d.shape[1]

    @cached_property
    def _damping(self) -> Array:
        return stein_entries(self.step.i_minus_d, self.step.i_plus_d)

    @cached_property
    def _products(self) -> Array:
        return outer(self.step.d, self.step.d)

    @cached_property
    def _gain(self) -> Array:
        return outer(self.step.b, self.step.b)

    def _weights(self, c_mu: Array, rows: Any = slice(None)) -> tuple[Array, Array | None]:
        second = None if self.second is None else (c_mu**2 * self.second[rows])[:, None, None]
        return (c_mu * self.first[rows])[:, None, None], second

    @cached_property
    def _own_weights(self) -> tuple[Array, Array | None]:
        return self._weights(self.c_mu)

    def _noise_part(self, moment: Array) -> Array:
        return self._gain * self.noise.apply(moment, *self._own_weights)

    def _self_adjoint(
        self, weights: tuple[Array, Array | None], rows: Any = slice(None)
    ) -> Callable[[Array], Array]:
        """The noise part after the similarity by √(b bᵀ), which leaves the rest of S alone."""
        root = np.sqrt(self._gain[rows])
        return lambda moment: root * self.noise.apply(root * moment, *weights)

    def apply(self, moment: Array) -> Array:
        return self._products * moment + self._noise_part(moment)

    def _adjoint_noise_part(self, moment: Array) -> Array:
        return self.noise.apply(self._gain * moment, *self._own_weights)

    def adjoint(self, moment: Array) -> Array:
        return self._products * moment + self._adjoint_noise_part(moment)

    def change(self, moment: Array) -> Array:
        return self._noise_part(moment) - self._damping * moment

    def resolvent(self, shift: float) -> Callable[[Array], Array]:
        shifted = self._damping - self._damping.min() + shift
        return lambda moment: moment / shifted

    def deterministic_margin(self) -> Array:
        excess = -(self.step.i_minus_d * self.step.i_plus_d).min(axis=1)
        return np.where(self.step.singular, np.inf, excess)

    def splitting_eigenpairs(
        self, tolerance: float, rows: Any, **options: Any
    ) -> tuple[Array, Array]:
        noise = self._self_adjoint(self._weights(self.c_mu[rows], rows), rows)
        return splitting.eigenpairs(noise, self._damping[rows], tolerance, **options)

    def splitting_radii(self, tolerance: float) -> Array:
        damped = self.deterministic_margin() < 0
        loads = np.full(len(damped), np.inf)
        if damped.any():
            loads[damped] = self.splitting_eigenpairs(tolerance, damped)[0]
        return loads

    def critical_c_mu(self, tolerance: float) -> Array:
        critical = 1.0 * (self.deterministic_margin() < 0)
        rows, vectors = np.flatnonzero(critical), None
        for _ in range(splitting.NEWTON_STEPS):
            if not len(rows):
                return critical
            first, second = self._weights(critical[rows], rows)
            noise = self._self_adjoint((first, second), rows)
            total, vectors = splitting.eigenpairs(noise, self._damping[rows], tolerance, vectors)
            linear = total
            if second is not None:
                linear = inner(vectors, self._self_adjoint((first, None), rows)(vectors))
            # With the eigenvector held fixed the load is a quadratic in C_μ.
            factor = positive_root(linear, total - linear)
            critical[rows] *= factor
            moving = (abs(factor - 1) > np.sqrt(tolerance) / 100) & (factor < 1e100)
            moving &= second is not None
            rows, vectors = rows[moving], vectors[moving]
        raise ConvergenceError("The critical C_μ did not converge.")

    def _edge(self) -> tuple[float, float, Array]:
        """ρ and ρ − 1 without noise, and the distance of each entry of d dᵀ below that ρ."""
        excess, rho = -float(self._damping.min()), float(self._products.max())
        if rho >= 0.5:
            return rho, excess, self._damping[0] + excess
        return rho, excess, rho - self._products[0]

    def spectral_radius(self) -> PerronRoot:
        return self.dominant_eigenpair()[0]

    def dominant_eigenpair(self) -> tuple[PerronRoot, Array]:
        rho, excess, gaps = self._edge()
        noise = self._self_adjoint(self._own_weights)
        lift, vector = splitting.noise_shift(noise, gaps, min(abs(excess), rho))
        moment = np.sqrt(self._gain[0]) * vector
        mode = int(abs(np.diagonal(moment)).argmax())
        shape = moment[mode] / np.linalg.norm(moment[mode])
        for _ in range(30):  # Power iteration for the moment's main direction.
            image, last = moment @ shape, shape
            shape = image / np.linalg.norm(image)
            if abs(shape @ last) > 1 - 1e-12:
                break
        shape *= np.sign(shape[mode])
        found = snapped(excess + lift, 32 * EPSILON * lift)
        return PerronRoot(rho + lift, found, mode, shape, scale=abs(excess) + lift), moment

    def certificate(self, level: Fraction, tilt: float, is_generator: bool) -> Array:
        """A P for which level·P − S(P) is positive definite, if all goes well."""
        if is_generator or 0.5 < level < 2:
            gaps = self._damping[0] + float(level - 1)
        else:
            gaps = float(level) - self._products[0]
        return solve_certificate(
            lambda moment: moment / gaps,
            lambda moment: self._noise_part(moment[None])[0],
            abs(np.diagonal(gaps)) ** tilt,
        )

    def norm_margin(self) -> float:
        def rest(moment: Array) -> Array:
            """SᵀS without its noise-free part."""
            noise = self._noise_part(moment)
            image = self._products * moment + noise
            return self._products * noise + self._adjoint_noise_part(image)

        squared = stein_entries(self.step.i_minus_d * self.step.i_plus_d, 1 + self.step.d**2)[0]
        excess = -float(squared.min())
        lift, _ = splitting.noise_shift(rest, squared + excess, abs(excess))
        return snapped(excess + lift, 32 * EPSILON * lift)

    def leading_eigenvalues(self, count: int) -> Array:
        noise = self._self_adjoint(self._own_weights)

        def apply(moment: Array) -> Array:
            return self._products * moment + noise(moment)

        if self.size > LARGEST_DENSE:
            return self._leading_by_iteration(apply, count)
        bases = [matrix_basis(self.size, sign) for sign in (1, -1)]
        values = [np.linalg.eigvalsh(matrix_of(apply, basis)) for basis in bases if len(basis)]
        return by_modulus(np.concatenate(values), count)

    def _leading_by_iteration(self, apply: Callable[[Array], Array], count: int) -> Array:
        top, n = self.spectral_radius(), self.size
        count = min(count, 8) if n <= 127 else min(count, 4) if n <= 255 else 1
        if count == 1 or top.rho == 0:
            return np.array([top.rho])
        # Entries of the lowest modes join the start: the noise can lift them past all others.
        lowest = [i * n + j for i in range(2) for j in range(2)]
        found: list[Array] = []
        for sign in (1, -1):
            diagonal = sign * self._products.ravel() / top.rho
            if found and diagonal.max() + 1 - self._products.max() / top.rho < found[0][count - 1]:
                break
            entries = np.union1d(np.argpartition(-diagonal, count + 2)[: count + 2], lowest)
            start = 1e-3 / n * np.random.default_rng(0).standard_normal((n * n, len(entries)))
            start[entries, range(len(entries))] = 1
            distance = (diagonal.max() - diagonal)[:, None]
            distance = distance + max(1 - self._products.max() / top.rho, distance[entries].min())
            distance += np.partition(distance[:, 0], count)[count] + 1e-14

            def columns(block: Array, sign: int = sign) -> Array:
                images = apply(block.T.reshape(-1, n, n))
                return sign / top.rho * images.reshape(-1, n * n).T

            with warnings.catch_warnings(action="ignore"):  # The residuals are checked below.
                values, vectors = lobpcg(
                    columns, start, M=lambda x, by=distance: x / by, tol=1e-7, maxiter=60
                )
            order = np.argsort(-values)[:count]
            values, vectors = values[order], vectors[:, order]
            if np.linalg.norm(columns(vectors) - values * vectors, axis=0).max() > 1e-5:
                return np.array([top.rho])
            found.append(sign * values)
        return top.rho * by_modulus(np.concatenate(found), count)


@dataclass(eq=False)
class DiagonalSolver(SelfAdjointSolver):
    """Noise that drives each mode alone. S is diagonal, as in the paper's Table 1."""

    noise: DiagonalNoise

    def _unit_terms(self) -> tuple[Array, Array]:
        gain = self.step.b**2
        second = 0 * self.first if self.second is None else self.second
        return gain * np.outer(self.first, self.noise.first), gain * np.outer(
            second, self.noise.second
        )

    def noise_terms(self) -> Array:
        first, second = self._unit_terms()
        return self.c_mu[:, None] * (first + self.c_mu[:, None] * second)

    def factors(self) -> tuple[Array, Array]:
        """Λ_kk and Λ_kk − 1 for every mode."""
        noise = self.noise_terms()[0]
        excess = noise - self.step.i_minus_d[0] * self.step.i_plus_d[0]
        return self.step.d[0] ** 2 + noise, np.where(abs(excess) > 8 * EPSILON * noise, excess, 0.0)

    def _mode_damping(self) -> tuple[Array, Array]:
        damped = self.deterministic_margin() < 0
        return damped, np.where(damped[:, None], self.step.i_minus_d * self.step.i_plus_d, 1.0)

    def splitting_radii(self, tolerance: float) -> Array:
        damped, damping = self._mode_damping()
        return np.where(damped, (self.noise_terms() / damping).max(axis=1), np.inf)

    def critical_c_mu(self, tolerance: float) -> Array:
        damped, damping = self._mode_damping()
        first, second = self._unit_terms()
        return np.where(damped, positive_root(first / damping, second / damping).min(axis=1), 0.0)

    def spectral_radius(self) -> PerronRoot:
        factors, excess = self.factors()
        mode = int(np.lexsort((factors, excess))[-1])
        shape = 1.0 * (np.arange(self.size) == mode)
        return PerronRoot(float(factors[mode]), float(excess[mode]), mode, shape)

    def norm_margin(self) -> float:
        excess = self.spectral_radius().margin
        return excess * (2 + excess)

    def leading_eigenvalues(self, count: int) -> Array:
        strongest = by_modulus(self.step.d[0], count)
        mixed = np.outer(strongest, strongest)[~np.eye(len(strongest), dtype=bool)]
        return by_modulus(np.concatenate([self.factors()[0], mixed]), count)


def self_adjoint_solver(
    step: StepMatrices, noise: Noise, c_mu: Array, first: Array, second: Array | None
) -> SelfAdjointSolver:
    if isinstance(noise, DiagonalNoise):
        return DiagonalSolver(step, noise, c_mu, first, second)
    return SelfAdjointSolver(step, noise, c_mu, first, second)


def self_adjoint_solvers(
    equation: SelfAdjointEquation, point: ParameterValue, dt: Array, speed: Array, c_mu: Array
) -> SelfAdjointSolver:
    """The variation at each of these dt, nu and c_mu."""
    rates, unit = np.outer(speed, equation.rates), speed**equation.speed_power
    reaction = equation.reaction + point.reaction
    if point.rational is None:
        return self_adjoint_solver(
            generator_step(rates - reaction), equation.noise, c_mu, unit, None
        )
    step = diagonal_step(point.rational, rates, reaction, dt[:, None])
    second = (dt * unit) ** 2 / 2 if point.milstein else None
    return self_adjoint_solver(step, equation.noise, c_mu, dt * unit, second)


def self_adjoint_solver_at(
    equation: SelfAdjointEquation, point: ParameterValue
) -> SelfAdjointSolver:
    dt, speed, c_mu = np.array([[point.dt], [1.0], [point.c_mu]])
    return self_adjoint_solvers(equation, point, dt, speed, c_mu)
