"""The spectrum of S for a step with no symmetry:

    S(P) = D P Dᵀ + B K(P) Bᵀ,

where D and B are the step's matrices and K is the noise operator of `msdash.models.noise`.

S maps positive semidefinite matrices to positive semidefinite matrices, so ρ(S) is one of its
eigenvalues. It is the r at which the spectral radius of (r − D ⊗ D)⁻¹(B ⊗ B)K is 1 (see
`splitting.py`). Arnoldi iteration finds that radius. Each of its products solves a Stein equation,
which a Cayley transform turns into a Lyapunov equation in the real Schur form of D.

Sources: Lang, Petersson and Thalhammer, BIT 57 (2017), for S; T. Damm, Rational Matrix Equations
in Stochastic Control (2004), for the splitting. `solver.py` defines the terms.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from msdash.core.arrays import EPSILON, Array, sandwich
from msdash.core.errors import BreakdownError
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

#: Up to this dimension the splitting radius comes from LAPACK, which is then the faster way.
_LARGEST_DIRECT = 8
_MAX_PRODUCTS = 1200
#: ‖S‖ is a secondary value, and is given up sooner.
_NORM_PRODUCTS = 200


@dataclass(frozen=True, eq=False)
class Modes:
    """For each eigenvalue d of D: |d|², |d|² − 1 without cancellation, and |b|², b being B's."""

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
    #: The weights of K₁ and K₂ at C_μ = 1.
    first: float
    second: float | None = None
    #: Whether S − I stands for the equation's generator.
    continuous: bool = False
    #: Given where the step is in Schur form already.
    modes: Modes | None = None
    #: Given where the noise multiplies the whole state by one number.
    uniform_variance: float | None = None
    #: The eigenvector of the last splitting radius, from which the next iteration starts.
    direction: Array | None = None
    #: Whether to start every iteration afresh instead.
    starts_cold: bool = False

    @cached_property
    def step(self) -> StepMatrices:
        return self.form()

    def _weights(self, c_mu: float) -> tuple[float, float | None]:
        return c_mu * self.first, None if self.second is None else c_mu**2 * self.second

    @cached_property
    def _noise_after_b(self) -> MatrixNoise:
        return self.noise if self.continuous else self.noise.after(self.step.b)

    def _noise(self, moment: Array, c_mu: float) -> Array:
        first, second = self._weights(c_mu)
        if second is not None:
            moment = moment + self.noise.apply(moment, second / (first or 1))
        return self._noise_after_b.apply(moment, first)

    def _stein(self, moment: Array) -> Array:
        i_minus_d, i_plus_d = self.step.i_minus_d, self.step.i_plus_d
        return (i_minus_d @ moment @ i_plus_d.T + i_plus_d @ moment @ i_minus_d.T) / 2

    def apply(self, moment: Array) -> Array:
        return sandwich(self.step.d, moment) + self._noise(moment, self.c_mu)

    def _adjoint_noise(self, moment: Array) -> Array:
        first, second = self._weights(self.c_mu)
        image = self._noise_after_b.transposed.apply(moment, first)
        if second is None:
            return image
        return image + self.noise.transposed.apply(image, second / (first or 1))

    def adjoint(self, moment: Array) -> Array:
        return sandwich(self.step.d.T, moment) + self._adjoint_noise(moment)

    def change(self, moment: Array) -> Array:
        return self._noise(moment, self.c_mu) - self._stein(moment)

    @cached_property
    def _schur(self) -> tuple[StepMatrices, Array | None, Modes]:
        """The step in Schur form, the vectors that give it, and its eigenvalues."""
        step = self.step
        identity = np.eye(self.size)
        if self.modes:
            return step, None, self.modes
        # D as centre·I + a matrix that is as small, and so as accurate, as can be had.
        options = [(1, -step.i_minus_d)]
        if not self.continuous:
            options += [(0, step.d), (-1, step.i_plus_d)]
        centre, offset = min(options, key=lambda option: abs(option[1].diagonal()).min())
        form, vectors = graded_schur(offset)
        if centre:
            snap_diagonal(form, vectors.T, offset, vectors)
        values = schur_eigenvalues(form)
        margin = 2 * centre * values.real
        d = form + centre * identity
        i_plus_d = 2 * identity if self.continuous else form + (1 + centre) * identity
        if not self.continuous:
            rest = centre**2 - 1 + abs(values) ** 2
            rounding = 16 * EPSILON * (abs(margin) + abs(values) ** 2)
            margin = np.where(abs(margin + rest) <= rounding, 0.0, margin + rest)
        triangular = replace(step, d=d, i_minus_d=(1 - centre) * identity - form, i_plus_d=i_plus_d)
        return triangular, vectors, Modes(abs(centre + values) ** 2, margin, 0 * margin)

    @cached_property
    def _without_noise(self) -> tuple[float, float]:
        """ρ and ρ − 1 without the noise."""
        modes = self.modes or self._schur[2]
        margin = float(modes.margin.max())
        return 1 + margin if self.continuous else float(modes.squares.max()), margin

    def _stein_solver(self, margin: float, rho: float) -> Callable[[Array], Array]:
        """(ρ − D ⊗ D)⁻¹, given ρ − 1 too. A Cayley transform makes it a Lyapunov equation."""
        step, vectors, _ = self._schur
        identity = np.eye(self.size)
        # The Stein operator of D/√ρ, up to a factor, has these for its I − D and I + D.
        if self.continuous:
            i_minus_d = step.i_minus_d + margin / 2 * identity
            i_plus_d = step.i_plus_d
        elif rho < 0.5:
            i_minus_d = np.sqrt(rho) * identity - step.d
            i_plus_d = np.sqrt(rho) * identity + step.d
        else:
            gap = margin / (1 + np.sqrt(rho)) * identity
            i_minus_d, i_plus_d = step.i_minus_d + gap, step.i_plus_d + gap
        if (
            vectors is None
            and np.count_nonzero(step.i_minus_d) <= self.size
            and _is_diagonal(i_minus_d)
            and _is_diagonal(i_plus_d)
        ):
            stein = stein_entries(i_minus_d.diagonal(), i_plus_d.diagonal())
            return lambda moment: (moment + moment.mT) / (2 * stein)
        left_factor = None if self.continuous else graded_inverse(i_plus_d)
        pattern = ~np.tri(self.size, k=-1, dtype=bool) | (step.i_minus_d != 0)
        cayley = (i_minus_d if left_factor is None else left_factor @ i_minus_d) * pattern
        if vectors is not None:
            left_factor = vectors.T if left_factor is None else left_factor @ vectors.T

        def solve(moment: Array) -> Array:
            side = moment.reshape(self.size, self.size)
            side = side if left_factor is None else sandwich(left_factor, side)
            solved = solve_lyapunov(cayley, (side + side.T) / (2 if self.continuous else 1))
            return (solved if vectors is None else sandwich(vectors, solved)).reshape(moment.shape)

        return solve

    def resolvent(self, shift: float) -> Callable[[Array], Array]:
        rho, margin = self._without_noise
        return self._stein_solver(margin + shift, rho + shift)

    def deterministic_margin(self) -> Array:
        usable = self.modes or (not self.step.singular and abs(self.step.d).max() < 1e70)
        return np.array([self._without_noise[1] if usable else np.inf])

    @cached_property
    def _explicit_matrices(self) -> tuple[Array, Array, Callable[[float], Array]]:
        """The matrices of the Stein operator, of D ⊗ D, and of N at a given C_μ."""
        basis = matrix_basis(self.size)
        noise = cache(lambda c_mu: matrix_of(partial(self._noise, c_mu=c_mu), basis))
        return (
            matrix_of(self._stein, basis),
            matrix_of(partial(sandwich, self.step.d), basis),
            noise,
        )

    def _splitting_radius(
        self, shift: float, c_mu: float, tolerance: float, rough: float = 3e-3
    ) -> float:
        """At r = ρ(D)² + shift. A radius far from 1 is found only roughly."""
        rho, margin = self._without_noise
        is_small = rho + shift < 0.5 and not self.continuous
        if self.modes and self.uniform_variance is not None:
            modes = self.modes
            first, second = self._weights(c_mu * self.uniform_variance)
            gaps = rho - modes.squares if is_small else margin - modes.margin
            return float((modes.gains * (first + (second or 0)) / (gaps + shift)).max())
        if self.size <= _LARGEST_DIRECT:
            stein, d_kron_d, noise = self._explicit_matrices
            identity = np.eye(len(d_kron_d))
            if is_small:
                shifted = (rho + shift) * identity - d_kron_d
            else:
                shifted = stein + (margin + shift) * identity
            return float(abs(np.linalg.eigvals(np.linalg.solve(shifted, noise(c_mu)))).max())
        solve = self.resolvent(shift)
        start = None if self.starts_cold else self.direction
        if start is None:
            start = solve(np.eye(self.size)[None])
        # Without symmetry the error is of the order of the residual, not of its square.
        (value,), self.direction = rightmost(
            lambda moment: solve(self._noise(moment, c_mu)),
            start / abs(start).max(),
            lambda value: abs(value) * max(rough * min(abs(value[0] - 1), 1), 1e-4 * tolerance),
            symmetric=False,
            max_products=_MAX_PRODUCTS,
        )
        return abs(float(value))  # Near the pole, rounding gives a huge value of either sign.

    def _refresh_direction(self, shift: float) -> None:
        """Gives the next iteration's start a part in every mode."""
        if self.direction is not None:
            positive = self.resolvent(shift)(np.eye(self.size)[None])
            positive /= abs(positive).max()
            self.direction = self.direction * np.sign(np.trace(self.direction[0]))
            self.direction += 0.1 * positive / np.linalg.norm(positive)

    def splitting_radii(self, tolerance: float) -> Array:
        if (margin := self.deterministic_margin()[0]) >= 0:
            return np.array([np.inf])
        self._refresh_direction(-margin)  # At another step size, another mode may have taken over.
        return np.array([self._splitting_radius(-margin, self.c_mu, tolerance, rough=0.03)])

    def critical_c_mu(self, tolerance: float) -> Array:
        if (margin := self.deterministic_margin()[0]) >= 0:
            return np.zeros(1)

        @cache
        def radius(log_c_mu: float) -> float:
            return self._splitting_radius(-margin, np.exp(log_c_mu), 10 * tolerance, rough=0)

        if radius(0.0) < 1e-100:
            return np.array([np.inf])
        if self.second is None:
            return np.array([1 / radius(0.0)])

        def log_radius(log_c_mu: float) -> float:
            value = float(np.log(radius(log_c_mu)))
            if np.isnan(value):
                raise BreakdownError
            return value

        # The radius grows at least as C_μ and at most as its square, which brackets the root.
        low, high = sorted(-log_radius(0.0) * np.array([1.05, 0.45]))
        low, high = low - 1e-3, high + 1e-3
        if not np.isfinite(high - low) or log_radius(low) * log_radius(high) > 0:
            raise BreakdownError  # Rounding has ruined the radii.
        root, outcome = brentq(
            log_radius, low, high, xtol=1e-3 * tolerance, full_output=True, disp=False
        )
        if not outcome.converged:
            raise BreakdownError
        return np.exp([root])

    def spectral_radius(self, near: float | None = None) -> PerronRoot:
        """`near` is a guess at ρ − 1."""
        rho, margin = self._without_noise
        shift = self._noise_shift(0.0 if near is None else max(near - margin, 0.0))
        found = snapped(margin + shift, 32 * EPSILON * shift)
        return PerronRoot(rho + shift, found, scale=abs(margin) + shift)

    def _noise_shift(self, guess: float) -> float:
        """How far the noise raises ρ above ρ(D)²: the shift at which the splitting radius is 1."""
        rho, margin = self._without_noise
        variances = np.diagonal(self._noise(np.eye(self.size), self.c_mu))
        if not variances.max() > 0:
            return 0.0
        scale = abs(margin) if self.continuous else min(abs(margin), rho)
        refreshed = np.inf

        def radius_at(shift: float) -> float:
            nonlocal refreshed
            if shift < refreshed / 1.5:  # Nearer the pole, a weakly driven mode can take over.
                refreshed = shift
                self._refresh_direction(shift)
            return self._splitting_radius(shift, self.c_mu, 1e-8)

        return splitting.shift_of_unit_radius(
            radius_at,
            start=guess or min(float(variances.mean()), 10 * scale or np.inf),
            floor=1e-14 * (scale or float(np.median(variances[variances > 0]))),
        )

    def certificate(self, bound: Fraction, exponent: float, is_generator: bool) -> Array:
        """A proposal for a P that makes bound·P − S(P) positive definite.

        The right side estimates the diagonal of the shifted Stein operator, raised to `exponent`.
        """
        rho, margin = float(bound), float(bound - 1)
        weights = np.ones(self.size)
        if self.modes:
            is_near = is_generator or 0.5 < rho < 2
            gaps = margin - self.modes.margin if is_near else rho - self.modes.squares
            if self.uniform_variance is not None and self._is_normal:
                first, second = self._weights(self.c_mu * self.uniform_variance)
                return np.diag(np.sign(gaps - self.modes.gains * (first + (second or 0))))
            weights = abs(gaps)
        elif is_generator:
            weights = abs(margin) + np.maximum(np.diagonal(self.step.i_minus_d), 0)
        # The slowest modes of a non-normal step must not get a far smaller share than the next.
        weights = np.maximum(weights, np.partition(weights, min(2, self.size - 1))[:3].max())
        noise = partial(self._noise, c_mu=self.c_mu)
        return solve_certificate(self._stein_solver(margin, rho), noise, weights**exponent)

    @cached_property
    def _is_normal(self) -> bool:
        i_minus_d = self.step.i_minus_d
        sizes = np.sqrt(np.linalg.norm(i_minus_d, axis=1))
        return bool(
            np.all(abs(np.triu(i_minus_d + i_minus_d.T, 1)) <= 1e-13 * np.outer(sizes, sizes))
        )

    def norm_squared_minus_one(self) -> float:
        d, i_minus_d, i_plus_d = self.step.d, self.step.i_minus_d, self.step.i_plus_d
        # In the right singular vectors of D, SᵀS without its noise acts entry by entry.
        contractions, vectors = np.linalg.eigh(
            (i_minus_d.T @ i_plus_d + i_plus_d.T @ i_minus_d) / 2
        )

        def rest(rotated: Array) -> Array:
            moment = sandwich(vectors, rotated)
            noise = self._noise(moment, self.c_mu)
            back = sandwich(d.T, noise) + self._adjoint_noise(sandwich(d, moment) + noise)
            return sandwich(vectors.T, back)

        squared = stein_entries(contractions, 2 - contractions)
        margin = -float(np.diagonal(squared).min())
        shift, _ = splitting.noise_shift(
            rest, np.maximum(squared + margin, 0), abs(margin), _NORM_PRODUCTS
        )
        return snapped(margin + shift, 8 * EPSILON * (abs(contractions).max() + 4 * shift))

    def leading_eigenvalues(self, count: int) -> Array:
        """There are fewer, or none, if they do not converge."""
        n = self.size
        if n <= LARGEST_DENSE:
            bases = [matrix_basis(n, sign) for sign in (1, -1)]
            blocks = [matrix_of(self.apply, basis) for basis in bases if len(basis)]
            return by_modulus(np.concatenate([np.linalg.eigvals(m) for m in blocks]), count)
        flat = LinearOperator((n * n,) * 2, lambda x: self.apply(x.reshape(n, n)), dtype=float)
        start = np.random.default_rng(0).standard_normal(n * n)
        try:
            values = eigs(flat, min(count, 8), v0=start, ncv=40, tol=1e-9, maxiter=30)[0]
        except ArpackError:
            return np.empty(0)
        return by_modulus(values, count)


def _is_diagonal(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def non_normal_solver(equation: NonNormalEquation, point: ParameterValue) -> NonNormalSolver:
    size = len(equation.drift)
    modes = _modes(equation, point)
    known: dict[str, Any] = {"modes": modes, "uniform_variance": equation.uniform_variance}
    if point.rational:
        form = partial(
            dense_step,
            point.rational,
            equation.drift,
            equation.explicit_drift,
            point.reaction,
            point.dt,
        )
        second = point.dt**2 / 2 if point.milstein else None
        return NonNormalSolver(form, size, equation.noise, point.c_mu, point.dt, second, **known)

    def generator() -> StepMatrices:
        identity = np.eye(size)
        decay = -(equation.drift + equation.explicit_drift + point.reaction * identity)
        return StepMatrices(identity, identity, decay, 2 * identity)

    return NonNormalSolver(generator, size, equation.noise, point.c_mu, 1.0, None, True, **known)


def _modes(equation: NonNormalEquation, point: ParameterValue) -> Modes | None:
    """From the eigenvalues of the drift alone, where the equation is in Schur form."""
    if equation.rates is None:
        return None
    reaction = equation.explicit_drift[0, 0] + point.reaction
    ones = np.ones(len(equation.rates))
    if point.rational is None:
        return Modes(ones, 2 * (reaction - equation.rates.real), ones)
    z = -point.dt * equation.rates
    shift = point.dt * reaction
    with np.errstate(all="ignore"):
        gains = abs(polyval(z, point.rational.denominator)) ** -2
        # The numerators of 1 − d and 1 + d.
        difference = polyval(z, point.rational.difference) - shift
        total = polyval(z, point.rational.total) + shift
        real = difference.real * total.real
        imaginary = difference.imag * total.imag
        stein = np.where(abs(real + imaginary) <= 8 * EPSILON * abs(real), 0, real + imaginary)
        squares = gains * abs(polyval(z, point.rational.numerator) + shift) ** 2
        margin = np.where(gains < 1e24, -gains * stein, np.inf)
    return Modes(squares, np.nan_to_num(margin, nan=np.inf, posinf=np.inf), gains)
