"""The spectrum of S for a rational scheme, in the eigenbasis of a self-adjoint equation.

The step's matrices D and B are diagonal there, with the diagonals d and b, and

    S(P) = (d dᵀ)∘P + (b bᵀ)∘K(P),

where ∘ is the entrywise product and K is the noise operator of `msdash.models.noise`. K is assumed
to be self-adjoint, and b to have one sign. Scaling by √(b bᵀ) then makes S self-adjoint, and
`splitting.py` finds its Perron root. One solver holds a batch of parameter values, a row for each.

Source: Lang, Petersson and Thalhammer, BIT 57 (2017), Propositions 3.2 and 3.5.
"""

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


def stein_entries(i_minus_d: Array, i_plus_d: Array) -> Array:
    """The entries 1 − d dᵀ of a diagonal step's Stein operator, without cancellation."""
    half = outer(i_minus_d / 2, i_plus_d)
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
    def _stein(self) -> Array:
        return stein_entries(self.step.i_minus_d, self.step.i_plus_d)

    @cached_property
    def _products(self) -> Array:
        return outer(self.step.d, self.step.d)

    @cached_property
    def _gain(self) -> Array:
        return outer(self.step.b, self.step.b)

    def _weights(self, c_mu: Array, rows: Any = slice(None)) -> tuple[Array, Array | None]:
        first = (c_mu * self.first[rows])[:, None, None]
        if self.second is None:
            return first, None
        return first, (c_mu**2 * self.second[rows])[:, None, None]

    @cached_property
    def _own_weights(self) -> tuple[Array, Array | None]:
        return self._weights(self.c_mu)

    def _noise(self, moment: Array) -> Array:
        return self._gain * self.noise.apply(moment, *self._own_weights)

    def _symmetrised_noise(
        self, weights: tuple[Array, Array | None], rows: Any = slice(None)
    ) -> Callable[[Array], Array]:
        """N after the similarity by √(b bᵀ), which leaves D ⊗ D as it is."""
        root = np.sqrt(self._gain[rows])
        return lambda moment: root * self.noise.apply(root * moment, *weights)

    def apply(self, moment: Array) -> Array:
        return self._products * moment + self._noise(moment)

    def _adjoint_noise(self, moment: Array) -> Array:
        return self.noise.apply(self._gain * moment, *self._own_weights)

    def adjoint(self, moment: Array) -> Array:
        return self._products * moment + self._adjoint_noise(moment)

    def change(self, moment: Array) -> Array:
        return self._noise(moment) - self._stein * moment

    def resolvent(self, shift: float) -> Callable[[Array], Array]:
        shifted = self._stein - self._stein.min() + shift
        return lambda moment: moment / shifted

    def deterministic_margin(self) -> Array:
        margin = -(self.step.i_minus_d * self.step.i_plus_d).min(axis=1)
        return np.where(self.step.singular, np.inf, margin)

    def splitting_eigenpairs(
        self, tolerance: float, rows: Any, **options: Any
    ) -> tuple[Array, Array]:
        noise = self._symmetrised_noise(self._weights(self.c_mu[rows], rows), rows)
        return splitting.eigenpairs(noise, self._stein[rows], tolerance, **options)

    def splitting_radii(self, tolerance: float) -> Array:
        is_mean_stable = self.deterministic_margin() < 0
        radii = np.full(len(is_mean_stable), np.inf)
        if is_mean_stable.any():
            radii[is_mean_stable] = self.splitting_eigenpairs(tolerance, is_mean_stable)[0]
        return radii

    def critical_c_mu(self, tolerance: float) -> Array:
        critical = np.where(self.deterministic_margin() < 0, 1.0, 0.0)
        rows = np.flatnonzero(critical)
        vectors = None
        for _ in range(splitting.NEWTON_STEPS):
            if not len(rows):
                return critical
            first, second = self._weights(critical[rows], rows)
            noise = self._symmetrised_noise((first, second), rows)
            total, vectors = splitting.eigenpairs(noise, self._stein[rows], tolerance, vectors)
            linear = total
            if second is not None:
                linear = inner(vectors, self._symmetrised_noise((first, None), rows)(vectors))
            # With the eigenvector held fixed, the splitting radius is a quadratic in C_μ.
            factor = positive_root(linear, total - linear)
            critical[rows] *= factor
            unconverged = (abs(factor - 1) > np.sqrt(tolerance) / 100) & (factor < 1e100)
            unconverged &= second is not None
            rows, vectors = rows[unconverged], vectors[unconverged]
        raise ConvergenceError(
            "The noise intensity at which stability is lost could not be found: its iteration did "
            "not converge. Try a slightly different dt, or sweep c_mu and see where ρ(S) passes 1."
        )

    def _without_noise(self) -> tuple[float, float, Array]:
        """ρ and ρ − 1 without noise, and the distance of each entry of d dᵀ below that ρ."""
        margin = -float(self._stein.min())
        rho = float(self._products.max())
        if rho >= 0.5:
            return rho, margin, self._stein[0] + margin
        return rho, margin, rho - self._products[0]

    def spectral_radius(self) -> PerronRoot:
        return self.dominant_eigenpair()[0]

    def dominant_eigenpair(self) -> tuple[PerronRoot, Array]:
        """The Perron root, and the second moment that S multiplies by it."""
        rho, margin, gaps = self._without_noise()
        noise = self._symmetrised_noise(self._own_weights)
        shift, vector = splitting.noise_shift(noise, gaps, min(abs(margin), rho))
        moment = np.sqrt(self._gain[0]) * vector
        mode = int(abs(np.diagonal(moment)).argmax())
        shape = moment[mode] / np.linalg.norm(moment[mode])
        for _ in range(30):  # Power iteration for the moment's main direction.
            last = shape
            image = moment @ shape
            shape = image / np.linalg.norm(image)
            if abs(shape @ last) > 1 - 1e-12:
                break
        shape *= np.sign(shape[mode])
        found = snapped(margin + shift, 32 * EPSILON * shift)
        return PerronRoot(rho + shift, found, mode, shape, scale=abs(margin) + shift), moment

    def certificate(self, bound: Fraction, exponent: float, is_generator: bool) -> Array:
        """A proposal for a P that makes bound·P − S(P) positive definite.

        The right side is the diagonal of the shifted Stein operator, raised to `exponent`.
        """
        if is_generator or 0.5 < bound < 2:
            gaps = self._stein[0] + float(bound - 1)
        else:
            gaps = float(bound) - self._products[0]
        return solve_certificate(
            lambda moment: moment / gaps,
            lambda moment: self._noise(moment[None])[0],
            abs(np.diagonal(gaps)) ** exponent,
        )

    def norm_squared_minus_one(self) -> float:
        def rest(moment: Array) -> Array:
            """SᵀS, less what it would be without noise."""
            noise = self._noise(moment)
            image = self._products * moment + noise
            return self._products * noise + self._adjoint_noise(image)

        squared = stein_entries(self.step.i_minus_d * self.step.i_plus_d, 1 + self.step.d**2)[0]
        margin = -float(squared.min())
        shift, _ = splitting.noise_shift(rest, squared + margin, abs(margin))
        return snapped(margin + shift, 32 * EPSILON * shift)

    def leading_eigenvalues(self, count: int) -> Array:
        noise = self._symmetrised_noise(self._own_weights)

        def apply(moment: Array) -> Array:
            return self._products * moment + noise(moment)

        if self.size > LARGEST_DENSE:
            return self._leading_by_iteration(apply, count)
        bases = [matrix_basis(self.size, sign) for sign in (1, -1)]
        values = [np.linalg.eigvalsh(matrix_of(apply, basis)) for basis in bases if len(basis)]
        return by_modulus(np.concatenate(values), count)

    def _leading_by_iteration(self, apply: Callable[[Array], Array], count: int) -> Array:
        """By LOBPCG, at each end of the spectrum. Only ρ is returned if that does not converge."""
        root = self.spectral_radius()
        n = self.size
        count = min(count, 8 if n < 128 else 4)
        if n >= 256 or count == 1 or root.rho == 0:
            return np.array([root.rho])
        # Entries of the lowest modes join the start: the noise can raise them past all others.
        lowest = [i * n + j for i in range(2) for j in range(2)]
        found: list[Array] = []
        for sign in (1, -1):
            diagonal = sign * self._products.ravel() / root.rho
            if found and diagonal.max() + 1 - self._products.max() / root.rho < found[0][count - 1]:
                break
            entries = np.union1d(np.argpartition(-diagonal, count + 2)[: count + 2], lowest)
            start = 1e-3 / n * np.random.default_rng(0).standard_normal((n * n, len(entries)))
            start[entries, range(len(entries))] = 1
            distance = (diagonal.max() - diagonal)[:, None]
            distance = distance + max(1 - self._products.max() / root.rho, distance[entries].min())
            distance += np.partition(distance[:, 0], count)[count] + 1e-14

            def columns(block: Array, sign: int = sign) -> Array:
                images = apply(block.T.reshape(-1, n, n))
                return sign / root.rho * images.reshape(-1, n * n).T

            try:
                with warnings.catch_warnings(action="ignore"):  # The residuals are checked below.
                    values, vectors = lobpcg(
                        columns, start, M=lambda x, by=distance: x / by, tol=1e-7, maxiter=60
                    )
            except ValueError as error:  # SciPy wraps the failure of its last eigensolve in one.
                if not isinstance(error.__cause__, np.linalg.LinAlgError):
                    raise
                return np.array([root.rho])
            order = np.argsort(-values)[:count]
            values, vectors = values[order], vectors[:, order]
            if np.linalg.norm(columns(vectors) - values * vectors, axis=0).max() > 1e-5:
                return np.array([root.rho])
            found.append(sign * values)
        return root.rho * by_modulus(np.concatenate(found), count)


@dataclass(eq=False)
class DiagonalSolver(SelfAdjointSolver):
    """Noise that drives each mode alone. S is diagonal, as in the paper's Table 1."""

    noise: DiagonalNoise

    def _unit_variances(self) -> tuple[Array, Array]:
        """What K₁ and K₂ add to each mode's factor at C_μ = 1."""
        gain = self.step.b**2
        second = 0 * self.first if self.second is None else self.second
        return (
            gain * np.outer(self.first, self.noise.first),
            gain * np.outer(second, self.noise.second),
        )

    def _variances(self) -> Array:
        first, second = self._unit_variances()
        return self.c_mu[:, None] * (first + self.c_mu[:, None] * second)

    def factors(self) -> tuple[Array, Array]:
        """The factor on each mode's mean square, which is the paper's Λ_kk, and Λ_kk − 1."""
        noise = self._variances()[0]
        margin = noise - self.step.i_minus_d[0] * self.step.i_plus_d[0]
        return self.step.d[0] ** 2 + noise, np.where(abs(margin) > 8 * EPSILON * noise, margin, 0.0)

    def _mode_stein(self) -> tuple[Array, Array]:
        is_mean_stable = self.deterministic_margin() < 0
        return is_mean_stable, np.where(
            is_mean_stable[:, None], self.step.i_minus_d * self.step.i_plus_d, 1.0
        )

    def splitting_radii(self, tolerance: float) -> Array:
        is_mean_stable, stein = self._mode_stein()
        return np.where(is_mean_stable, (self._variances() / stein).max(axis=1), np.inf)

    def critical_c_mu(self, tolerance: float) -> Array:
        is_mean_stable, stein = self._mode_stein()
        first, second = self._unit_variances()
        return np.where(
            is_mean_stable, positive_root(first / stein, second / stein).min(axis=1), 0.0
        )

    def spectral_radius(self) -> PerronRoot:
        factors, margin = self.factors()
        mode = int(np.lexsort((factors, margin))[-1])
        shape = (np.arange(self.size) == mode).astype(float)
        return PerronRoot(float(factors[mode]), float(margin[mode]), mode, shape)

    def norm_squared_minus_one(self) -> float:
        margin = self.spectral_radius().margin
        return margin * (2 + margin)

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
    """The scheme of `point`, at each of these values of Δt, the model's speed and C_μ."""
    rates = np.outer(speed, equation.rates)
    unit = speed**equation.speed_power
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
