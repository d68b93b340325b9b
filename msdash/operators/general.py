"""S with nothing symmetric: SΣ = D Σ Dᵀ + B K(Σ) Bᵀ.

S still keeps positive semidefinite matrices so, and ρ(S) is therefore one of its eigenvalues.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import linalg
from scipy.optimize import brentq
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from msdash.core.arrays import EPSILON, Array, sandwich
from msdash.model.noise import MatrixNoise
from msdash.operators import perron
from msdash.operators.krylov import rightmost
from msdash.operators.lyapunov import solve_lyapunov
from msdash.operators.modal import damping_of
from msdash.operators.operator import (
    LARGEST_DENSE,
    TIGHT,
    Top,
    by_modulus,
    matrix_basis,
    matrix_of,
    snapped,
)
from msdash.operators.step import Step

#: Up to this dimension ρ and the load come from LAPACK, which is then the faster way.
_LARGEST_DIRECT = 12


@dataclass(eq=False)
class GeneralOperator:
    step: Step
    noise: MatrixNoise
    c_mu: float
    first: float
    second: float | None
    continuous: bool = False

    def __post_init__(self) -> None:
        self.size = len(self.step.d)

    def _weights(self, c_mu: float) -> tuple[float, float | None]:
        return c_mu * self.first, None if self.second is None else c_mu**2 * self.second

    def _noise_part(self, moment: Array, c_mu: float) -> Array:
        return sandwich(self.step.b, self.noise.apply(moment, *self._weights(c_mu)))

    def _damp(self, moment: Array) -> Array:
        below, above = self.step.below, self.step.above
        return (below @ moment @ above.T + above @ moment @ below.T) / 2

    def apply(self, moment: Array) -> Array:
        return sandwich(self.step.d, moment) + self._noise_part(moment, self.c_mu)

    def _adjoint_noise_part(self, moment: Array) -> Array:
        weights = self._weights(self.c_mu)
        return self.noise.transposed.apply(sandwich(self.step.b.T, moment), *weights)

    def adjoint(self, moment: Array) -> Array:
        return sandwich(self.step.d.T, moment) + self._adjoint_noise_part(moment)

    def change(self, moment: Array) -> Array:
        return self._noise_part(moment, self.c_mu) - self._damp(moment)

    @cached_property
    def _centred(self) -> tuple[int, Array]:
        """D as centre·I + a matrix that is as small, and so as accurate, as can be had."""
        options = [(1, -self.step.below), (0, self.step.d), (-1, self.step.above)]
        return options[0] if self.continuous else min(options, key=lambda o: linalg.norm(o[1]))

    @cached_property
    def _rounding(self) -> float:
        """What rounding in the eigenvalues of D can do to ρ − 1."""
        return 4 * EPSILON * float(np.linalg.norm(self._centred[1], 1))

    @cached_property
    def _edge(self) -> tuple[float, float]:
        """ρ(D), and ρ(D)² − 1."""
        centre, offset = self._centred
        values = np.linalg.eigvals(offset)
        excess = 2 * centre * values.real
        if not self.continuous:
            excess = excess + (centre**2 - 1) + abs(values) ** 2
        return float(abs(centre + values).max()), snapped(excess.max(), self._rounding)

    @cached_property
    def _schur(self) -> tuple[Array, Array]:
        return linalg.schur(self._centred[1])

    def _inverse_damping(self, excess: float, rho: float) -> Callable[[Array], Array]:
        """(ρ − D ⊗ D)⁻¹, given ρ − 1 too. A Cayley transform makes it a Lyapunov equation."""
        (form, vectors), identity = self._schur, np.eye(self.size)
        if self.continuous:
            below, above = excess / 2 * identity - form, 2 * identity
        else:
            centre, radius = self._centred[0], np.sqrt(rho)
            distance = {1: excess / (1 + radius), 0: radius, -1: radius + 1}
            below, above = distance[centre] * identity - form, distance[-centre] * identity + form
        inverse = np.linalg.inv(above)
        pattern = ~np.tri(self.size, k=-1, dtype=bool) | (form != 0)
        cayley, into = (inverse @ below) * pattern, inverse @ vectors.T

        def solve(moments: Array) -> Array:
            solved = [solve_lyapunov(cayley, 2 * side) for side in sandwich(into, moments)]
            return sandwich(vectors, np.array(solved))

        return solve

    def resolvent(self, shift: float) -> Callable[[Array], Array]:
        radius, excess = self._edge
        return self._inverse_damping(excess + shift, radius**2 + shift)

    def drift_excess(self) -> Array:
        usable = not self.step.singular and abs(self.step.d).max() < 1e70
        return np.array([self._edge[1] if usable else np.inf])

    def _load(self, solve: Callable[[Array], Array], c_mu: float, tolerance: float) -> float:
        # Without symmetry the error is of the order of the residual, not of its square.
        (value,), _ = rightmost(
            lambda moment: solve(self._noise_part(moment, c_mu)),
            np.eye(self.size)[None],
            lambda value: 1e-4 * tolerance * abs(value),
            symmetric=False,
        )
        return max(float(value), 0.0)

    def _load_function(self, tolerance: float) -> Callable[[float], float]:
        if self.size > _LARGEST_DIRECT:
            solve = self._inverse_damping(0.0, 1.0)
            return lambda c_mu: self._load(solve, c_mu, tolerance)
        basis = matrix_basis(self.size)
        inverse = np.linalg.inv(matrix_of(self._damp, basis))

        def load(c_mu: float) -> float:
            noise = matrix_of(lambda moment: self._noise_part(moment, c_mu), basis)
            return float(abs(np.linalg.eigvals(inverse @ noise)).max())

        return load

    def loads(self, tolerance: float) -> Array:
        damped = self.drift_excess()[0] < 0
        return np.array([self._load_function(tolerance)(self.c_mu) if damped else np.inf])

    def critical_c_mu(self, tolerance: float) -> Array:
        if self.drift_excess()[0] >= 0:
            return np.zeros(1)
        if self.second is not None:
            plain = replace(self, second=None).critical_c_mu(tolerance)[0]
            if np.isinf(plain):
                return np.array([plain])
            load = cache(self._load_function(tolerance))
            # The load grows at least as C_μ and at most as its square, which brackets the root.
            low, high = np.log(plain / load(plain)) - 1e-3, np.log(plain) + 1e-3
            root = brentq(lambda x: np.log(load(np.exp(x))), low, high, xtol=1e-4 * tolerance)
            return np.exp([root])
        unit = self._load_function(tolerance)(1.0)
        return np.array([1 / unit if unit > 1e-100 else np.inf])

    def top(self) -> Top:
        radius, excess = self._edge
        if self.size > _LARGEST_DIRECT:
            lift = self._lift()
        else:
            near_zero = radius < 0.5 and not self.continuous
            matrix = matrix_of(self.apply if near_zero else self.change, matrix_basis(self.size))
            top = float(np.linalg.eigvals(matrix).real.max())
            lift = max(top - (radius**2 if near_zero else excess), 0.0) if self.c_mu else 0.0
        rounding = self._rounding + 32 * EPSILON * lift
        return Top(radius**2 + lift, snapped(excess + lift, rounding))

    def _lift(self) -> float:
        """How far the noise raises ρ above ρ(D)²: the shift at which the load is 1."""
        radius, excess = self._edge
        guess = float(np.trace(self._noise_part(np.eye(self.size), self.c_mu))) / self.size
        if guess <= 0:
            return 0.0
        scale = abs(excess) if self.continuous else min(abs(excess), radius**2)
        floor = max(1e-13 * max(scale, guess), 4 * self._rounding)

        @cache
        def slack(shift: float) -> float:
            """Rises through zero, and nearly in a straight line."""
            return 1 / max(self._load(self.resolvent(shift), self.c_mu, TIGHT), 1e-100) - 1

        here = max(guess, floor)
        factor = float(np.clip(1 / (1 + slack(here)), 1e-2, 1e2)) ** 1.2
        factor = factor if abs(factor - 1) > 1e-3 else 1 - 1e-3 * np.sign(slack(here))
        while slack(here) * slack(there := max(here * factor, floor)) > 0:
            if there == floor:
                return 0.0
            here, factor = there, np.clip(factor**3, 1e-6, 1e6)
        return float(brentq(slack, here, there, xtol=1e-300, rtol=1e-11)) if slack(here) else here

    def norm_excess(self) -> float:
        d, below, above = self.step.d, self.step.below, self.step.above
        # In the right singular vectors of D, the noise-free part of SᵀS is entrywise.
        shrinkage, vectors = np.linalg.eigh((below.T @ above + above.T @ below) / 2)

        def rest(rotated: Array) -> Array:
            moment = sandwich(vectors, rotated)
            noise = self._noise_part(moment, self.c_mu)
            back = sandwich(d.T, noise) + self._adjoint_noise_part(sandwich(d, moment) + noise)
            return sandwich(vectors.T, back)

        squared = damping_of(shrinkage, 2 - shrinkage)
        excess = -float(np.diagonal(squared).min())
        lift, _ = perron.lift(rest, np.maximum(squared + excess, 0), abs(excess))
        return snapped(excess + lift, 2 * self._rounding + 32 * EPSILON * lift)

    def leading_eigenvalues(self, count: int) -> Array:
        n = self.size
        if n <= LARGEST_DENSE:
            bases = [matrix_basis(n, sign) for sign in (1, -1)]
            blocks = [matrix_of(self.apply, basis) for basis in bases if len(basis)]
            return by_modulus(np.concatenate([np.linalg.eigvals(m) for m in blocks]), count)
        rho, count = self.top().rho, min(count, 8)
        flat = LinearOperator((n * n,) * 2, lambda x: self.apply(x.reshape(n, n)), dtype=float)
        start = np.random.default_rng(0).standard_normal(n * n)
        try:
            values = eigs(flat, count, v0=start, ncv=40, tol=1e-9, maxiter=30)[0] if rho else []
        except ArpackNoConvergence:
            values = []
        found = len(values) and abs(abs(np.array(values)).max() - rho) <= 1e-6 * rho
        return by_modulus(np.array(values), count) if found else np.array([rho])
