"""S with nothing symmetric: SΣ = D Σ Dᵀ + B K(Σ) Bᵀ.

S still keeps positive semidefinite matrices so, and ρ(S) is therefore one of its eigenvalues.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from msdash.core.arrays import EPSILON, Array, sandwich
from msdash.linalg.graded import graded_inverse, graded_schur, schur_eigenvalues, snap_diagonal
from msdash.linalg.krylov import rightmost
from msdash.linalg.lyapunov import solve_lyapunov
from msdash.models.noise import MatrixNoise
from msdash.models.orthonormal import NonNormalEquation
from msdash.moments.solvers import splitting
from msdash.moments.solvers.certificates import solve_certificate
from msdash.moments.solvers.self_adjoint import stein_entries
from msdash.moments.solvers.solver import (
    LARGEST_DENSE,
    PerronRoot,
    by_modulus,
    matrix_basis,
    matrix_of,
    snapped,
)
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.step_matrices import StepMatrices, dense_step

#: Up to this dimension the load comes from LAPACK, which is then the faster way.
_LARGEST_DIRECT = 8
_MOST_PRODUCTS = 1200
#: ‖S‖ is a secondary value, and is given up sooner.
_NORM_PRODUCTS = 200


@dataclass(frozen=True, eq=False)
class Modes:
    """For each eigenvalue d of D: |d|², |d|² − 1 without cancellation, and |b|²."""

    squares: Array
    margin: Array
    gains: Array


@dataclass(eq=False)
class NonNormalSolver:
    #: Forms the step. Many questions are answered from `modes` alone.
    form: Callable[[], StepMatrices]
    size: int
    noise: MatrixNoise
    c_mu: float
    first: float
    second: float | None = None
    continuous: bool = False
    #: Given where the step is in Schur form already.
    modes: Modes | None = None
    #: Given where the noise multiplies the whole state by one number.
    uniform_variance: float | None = None
    #: The eigenvector of the last load, from which the next one starts.
    direction: Array | None = None
    starts_cold: bool = False

    @cached_property
    def step(self) -> StepMatrices:
        return self.form()

    def _weights(self, c_mu: float) -> tuple[float, float | None]:
        return c_mu * self.first, None if self.second is None else c_mu**2 * self.second

    @cached_property
    def _damped_noise(self) -> MatrixNoise:
        return self.noise if self.continuous else self.noise.after(self.step.b)

    def _noise_part(self, moment: Array, c_mu: float) -> Array:
        first, second = self._weights(c_mu)
        if second is not None:
            moment = moment + self.noise.apply(moment, second / (first or 1))
        return self._damped_noise.apply(moment, first)

    def _damp(self, moment: Array) -> Array:
        below, above = self.step.i_minus_d, self.step.i_plus_d
        return (below @ moment @ above.T + above @ moment @ below.T) / 2

    def apply(self, moment: Array) -> Array:
        return sandwich(self.step.d, moment) + self._noise_part(moment, self.c_mu)

    def _adjoint_noise_part(self, moment: Array) -> Array:
        first, second = self._weights(self.c_mu)
        image = self._damped_noise.transposed.apply(moment, first)
        if second is None:
            return image
        return image + self.noise.transposed.apply(image, second / (first or 1))

    def adjoint(self, moment: Array) -> Array:
        return sandwich(self.step.d.T, moment) + self._adjoint_noise_part(moment)

    def change(self, moment: Array) -> Array:
        return self._noise_part(moment, self.c_mu) - self._damp(moment)

    @cached_property
    def _schur(self) -> tuple[StepMatrices, Array | None, Modes]:
        """The step in Schur form, the vectors that give it, and its eigenvalues."""
        step, identity = self.step, np.eye(self.size)
        if self.modes:
            return step, None, self.modes
        # D as centre·I + a matrix that is as small, and so as accurate, as can be had.
        options = [(1, -step.i_minus_d), (0, step.d), (-1, step.i_plus_d)]
        centre, offset = min(
            options[: 1 if self.continuous else 3], key=lambda o: abs(o[1].diagonal()).min()
        )
        form, vectors = graded_schur(offset)
        if centre:
            snap_diagonal(form, vectors.T, offset, vectors)
        values = schur_eigenvalues(form)
        excess, d = 2 * centre * values.real, form + centre * identity
        above = 2 * identity if self.continuous else form + (1 + centre) * identity
        if not self.continuous:
            rest = centre**2 - 1 + abs(values) ** 2
            rounding = 16 * EPSILON * (abs(excess) + abs(values) ** 2)
            excess = np.where(abs(excess + rest) <= rounding, 0.0, excess + rest)
        turned = replace(step, d=d, i_minus_d=(1 - centre) * identity - form, i_plus_d=above)
        return turned, vectors, Modes(abs(centre + values) ** 2, excess, 0 * excess)

    @cached_property
    def _edge(self) -> tuple[float, float]:
        """ρ and ρ − 1 without the noise."""
        modes = self.modes or self._schur[2]
        excess = float(modes.margin.max())
        return 1 + excess if self.continuous else float(modes.squares.max()), excess

    def _inverse_damping(self, excess: float, rho: float) -> Callable[[Array], Array]:
        """(ρ − D ⊗ D)⁻¹, given ρ − 1 too. A Cayley transform makes it a Lyapunov equation."""
        (step, vectors, _), identity = self._schur, np.eye(self.size)
        if self.continuous:
            below, above = step.i_minus_d + excess / 2 * identity, step.i_plus_d
        elif rho < 0.5:
            below, above = (np.sqrt(rho) * identity + sign * step.d for sign in (-1, 1))
        else:
            gap = excess / (1 + np.sqrt(rho)) * identity
            below, above = step.i_minus_d + gap, step.i_plus_d + gap
        if (
            vectors is None
            and np.count_nonzero(step.i_minus_d) <= self.size
            and not any(
                np.count_nonzero(x) - np.count_nonzero(x.diagonal()) for x in (below, above)
            )
        ):
            damping = stein_entries(below.diagonal(), above.diagonal())
            return lambda moment: (moment + moment.mT) / (2 * damping)
        into = None if self.continuous else graded_inverse(above)
        pattern = ~np.tri(self.size, k=-1, dtype=bool) | (step.i_minus_d != 0)
        cayley = (below if into is None else into @ below) * pattern
        if vectors is not None:
            into = vectors.T if into is None else into @ vectors.T

        def solve(moment: Array) -> Array:
            side = moment.reshape(self.size, self.size)
            side = side if into is None else sandwich(into, side)
            solved = solve_lyapunov(cayley, (side + side.T) / (2 if self.continuous else 1))
            return (solved if vectors is None else sandwich(vectors, solved)).reshape(moment.shape)

        return solve

    def resolvent(self, shift: float) -> Callable[[Array], Array]:
        rho, excess = self._edge
        return self._inverse_damping(excess + shift, rho + shift)

    def deterministic_margin(self) -> Array:
        usable = self.modes or (not self.step.singular and abs(self.step.d).max() < 1e70)
        return np.array([self._edge[1] if usable else np.inf])

    @cached_property
    def _small(self) -> tuple[Array, Array, Callable[[float], Array]]:
        """The matrices of the damping, of D ⊗ D, and of the noise at a C_μ."""
        basis = matrix_basis(self.size)
        noise = cache(lambda c_mu: matrix_of(partial(self._noise_part, c_mu=c_mu), basis))
        return matrix_of(self._damp, basis), matrix_of(partial(sandwich, self.step.d), basis), noise

    def _load(self, shift: float, c_mu: float, tolerance: float, rough: float = 3e-3) -> float:
        """At `shift` above the noise-free ρ. Far from 1 it is found only roughly."""
        rho, excess = self._edge
        is_small = rho + shift < 0.5 and not self.continuous
        if self.modes and self.uniform_variance is not None:
            modes, (first, second) = self.modes, self._weights(c_mu * self.uniform_variance)
            gaps = rho - modes.squares if is_small else excess - modes.margin
            return float((modes.gains * (first + (second or 0)) / (gaps + shift)).max())
        if self.size <= _LARGEST_DIRECT:
            damping, kept, noise = self._small
            identity = np.eye(len(kept))
            shifted = damping + (excess + shift) * identity
            shifted = (rho + shift) * identity - kept if is_small else shifted
            return float(abs(np.linalg.eigvals(np.linalg.solve(shifted, noise(c_mu)))).max())
        solve = self.resolvent(shift)
        start = None if self.starts_cold else self.direction
        start = solve(np.eye(self.size)[None]) if start is None else start
        # Without symmetry the error is of the order of the residual, not of its square.
        (value,), self.direction = rightmost(
            lambda moment: solve(self._noise_part(moment, c_mu)),
            start / abs(start).max(),
            lambda value: abs(value) * max(rough * min(abs(value[0] - 1), 1), 1e-4 * tolerance),
            symmetric=False,
            most=_MOST_PRODUCTS,
        )
        return abs(float(value))  # Near the pole, rounding gives a huge load of either sign.

    def splitting_radii(self, tolerance: float) -> Array:
        if (excess := self.deterministic_margin()[0]) >= 0:
            return np.array([np.inf])
        if self.direction is not None:  # At another step size, another mode may have taken over.
            plain = self.resolvent(-excess)(np.eye(self.size)[None])
            self.direction = self.direction * np.sign(np.trace(self.direction[0]))
            self.direction += 0.1 * plain / np.linalg.norm(plain)
        return np.array([self._load(-excess, self.c_mu, tolerance, rough=0.03)])

    def critical_c_mu(self, tolerance: float) -> Array:
        if (excess := self.deterministic_margin()[0]) >= 0:
            return np.zeros(1)
        load = cache(lambda x: self._load(-excess, np.exp(x), 10 * tolerance, rough=0))
        if load(0.0) < 1e-100:
            return np.array([np.inf])
        if self.second is None:
            return np.array([1 / load(0.0)])
        # The load grows at least as C_μ and at most as its square, which brackets the root.
        low, high = sorted(-np.log(load(0.0)) * np.array([1.05, 0.45]))
        root = brentq(lambda x: np.log(load(x)), low - 1e-3, high + 1e-3, xtol=1e-3 * tolerance)
        return np.exp([root])

    def spectral_radius(self) -> PerronRoot:
        (rho, excess), lift = self._edge, self._lift()
        found = snapped(excess + lift, 32 * EPSILON * lift)
        return PerronRoot(rho + lift, found, scale=abs(excess) + lift)

    def _lift(self) -> float:
        """How far the noise raises ρ above ρ(D)²: the shift at which the load is 1."""
        rho, excess = self._edge
        fed = np.diagonal(self._noise_part(np.eye(self.size), self.c_mu))
        if not fed.max() > 0:
            return 0.0
        scale = abs(excess) if self.continuous else min(abs(excess), rho)
        return splitting.shift_of_unit_radius(
            lambda shift: self._load(shift, self.c_mu, 1e-8),
            start=min(float(fed.mean()), 10 * scale or np.inf),
            floor=1e-14 * (scale or float(np.median(fed[fed > 0]))),
        )

    def certificate(self, level: Fraction, tilt: float, is_generator: bool) -> Array:
        """A P for which level·P − S(P) is positive definite, if all goes well."""
        rho, excess = float(level), float(level - 1)
        weights = np.ones(self.size)
        if self.modes:
            is_near = is_generator or 0.5 < rho < 2
            gaps = excess - self.modes.margin if is_near else rho - self.modes.squares
            if self.uniform_variance is not None and self._is_normal:
                first, second = self._weights(self.c_mu * self.uniform_variance)
                return np.diag(np.sign(gaps - self.modes.gains * (first + (second or 0))))
            weights = abs(gaps)
        elif is_generator:
            weights = abs(excess) + np.maximum(np.diagonal(self.step.i_minus_d), 0)
        # The slowest modes of a non-normal step must not get a far smaller share than the next.
        weights = np.maximum(weights, np.partition(weights, min(2, self.size - 1))[:3].max())
        noise = partial(self._noise_part, c_mu=self.c_mu)
        return solve_certificate(self._inverse_damping(excess, rho), noise, weights**tilt)

    @cached_property
    def _is_normal(self) -> bool:
        below = self.step.i_minus_d
        sizes = np.sqrt(np.linalg.norm(below, axis=1))
        return bool(np.all(abs(np.triu(below + below.T, 1)) <= 1e-13 * np.outer(sizes, sizes)))

    def norm_margin(self) -> float:
        d, below, above = self.step.d, self.step.i_minus_d, self.step.i_plus_d
        # In the right singular vectors of D, the noise-free part of SᵀS is entrywise.
        shrinkage, vectors = np.linalg.eigh((below.T @ above + above.T @ below) / 2)

        def rest(rotated: Array) -> Array:
            moment = sandwich(vectors, rotated)
            noise = self._noise_part(moment, self.c_mu)
            back = sandwich(d.T, noise) + self._adjoint_noise_part(sandwich(d, moment) + noise)
            return sandwich(vectors.T, back)

        squared = stein_entries(shrinkage, 2 - shrinkage)
        excess = -float(np.diagonal(squared).min())
        lift, _ = splitting.noise_shift(
            rest, np.maximum(squared + excess, 0), abs(excess), _NORM_PRODUCTS
        )
        return snapped(excess + lift, 8 * EPSILON * (abs(shrinkage).max() + 4 * lift))

    def leading_eigenvalues(self, count: int) -> Array:
        """Fewer, or none, if they do not converge."""
        n = self.size
        if n <= LARGEST_DENSE:
            bases = [matrix_basis(n, sign) for sign in (1, -1)]
            blocks = [matrix_of(self.apply, basis) for basis in bases if len(basis)]
            return by_modulus(np.concatenate([np.linalg.eigvals(m) for m in blocks]), count)
        flat = LinearOperator((n * n,) * 2, lambda x: self.apply(x.reshape(n, n)), dtype=float)
        start = np.random.default_rng(0).standard_normal(n * n)
        try:
            values = eigs(flat, min(count, 8), v0=start, ncv=40, tol=1e-9, maxiter=30)[0]
        except (ArpackNoConvergence, RuntimeError):
            return np.empty(0)
        return by_modulus(values, count)


def non_normal_solver(equation: NonNormalEquation, v: ParameterValue) -> NonNormalSolver:
    size, modes = len(equation.drift), _modes(equation, v)
    known: dict[str, Any] = {"modes": modes, "uniform_variance": equation.uniform_variance}
    if v.rational:
        form = partial(
            dense_step, v.rational, equation.drift, equation.explicit_drift, v.reaction, v.dt
        )
        second = v.dt**2 / 2 if v.milstein else None
        return NonNormalSolver(form, size, equation.noise, v.c_mu, v.dt, second, **known)

    def generator() -> StepMatrices:
        identity = np.eye(size)
        decay = -(equation.drift + equation.explicit_drift + v.reaction * identity)
        return StepMatrices(identity, identity, decay, 2 * identity, np.array(False))

    return NonNormalSolver(generator, size, equation.noise, v.c_mu, 1.0, None, True, **known)


def _modes(equation: NonNormalEquation, v: ParameterValue) -> Modes | None:
    if equation.rates is None:
        return None
    reaction, ones = equation.explicit_drift[0, 0] + v.reaction, np.ones(len(equation.rates))
    if v.rational is None:
        return Modes(ones, 2 * (reaction - equation.rates.real), ones)
    z, shift = -v.dt * equation.rates, v.dt * reaction
    with np.errstate(all="ignore"):
        gains = abs(polyval(z, v.rational.denominator)) ** -2
        below, above = (
            polyval(z, v.rational.difference) - shift,
            polyval(z, v.rational.total) + shift,
        )
        real, imaginary = below.real * above.real, below.imag * above.imag
        damping = np.where(abs(real + imaginary) <= 8 * EPSILON * abs(real), 0, real + imaginary)
        squares = gains * abs(polyval(z, v.rational.numerator) + shift) ** 2
        excess = np.where(gains < 1e24, -gains * damping, np.inf)
    return Modes(squares, np.nan_to_num(excess, nan=np.inf, posinf=np.inf), gains)
