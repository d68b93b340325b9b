"""S of any scheme, for a self-adjoint equation whose noise drives each mode alone.

Each mode is then the scalar test equation dX = (λ + c)X dt + √μ·X dW, where λ is an eigenvalue of
A, c the reaction and μ the variance of the mode's noise. A step depends only on z = Δt·λ, Δt·c and
Δt·μ. A one-step scheme with the Wiener chaos coefficients d and m_α multiplies the mode's mean
square by d² + Σ m_α², and ρ(S) is the largest of these factors.

Source: D. J. Higham, Mean-square and asymptotic stability of the stochastic theta method, SIAM J.
Numer. Anal. 38 (2000), for the test equation.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import logsumexp

from msdash.core.arrays import EPSILON, Array, outer
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.linalg.balls import Ball
from msdash.models.noise import DiagonalNoise
from msdash.moments.dense.bracket import attempt
from msdash.moments.operator import Points, dt_speed_c_mu
from msdash.moments.solvers.kronecker_sum import solved_indicator
from msdash.moments.solvers.mode_blocks import ModeBlocks
from msdash.moments.solvers.self_adjoint import self_adjoint_solver
from msdash.moments.wiener_chaos import ChaosOperator
from msdash.schemes.catalogue import without_writing
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients
from msdash.schemes.probing import ACCURACY, Probe
from msdash.schemes.scheme import Scheme
from msdash.schemes.step_matrices import generator_step

#: The polynomial table holds powers below this one.
_POWERS = 7
_BATCH_MODES = 4000  # At a time, which keeps them in the processor's cache.


@lru_cache(maxsize=256)
def _table(scheme: Scheme) -> tuple[Array, Array, Array] | None:
    """The chaos coefficients as polynomials in z and g = √(Δt·μ), or None if they are not such.

    It gives the weight of each monomial, its power of z and its power of g. The step is run once,
    on shift matrices that raise those powers.
    """
    if scheme.written or scheme.memory > 1 or not scheme.is_explicit:
        return None
    shift, one = np.eye(_POWERS, k=-1), np.eye(_POWERS)
    z, g = np.kron(shift, one), np.kron(one, shift)
    algebra = ChaosAlgebra(z, 0 * z, g[None], 0, False, False)
    with np.errstate(all="ignore"):
        coefficients = algebra.expand(scheme)
    columns = np.concatenate([[coefficients.i_minus_d], coefficients.noise])[:, :, 0]
    used = np.flatnonzero(columns.any(axis=0))
    powers = np.divmod(used, _POWERS)
    if algebra.functions.has_functions or np.max(powers) == _POWERS - 1:
        return None
    return (columns[:, used], *powers)


def _from_table(table: tuple[Array, Array, Array], z: Array, g: Array) -> ChaosCoefficients:
    weights, of_z, of_g = table
    powers = np.empty((max(*of_z.tolist(), *of_g.tolist(), 1) + 1, 2, z.size))
    powers[0] = 1
    powers[1, 0], powers[1, 1] = z.ravel(), g.ravel()
    for k in range(2, len(powers)):
        np.multiply(powers[k - 1], powers[1], out=powers[k])
    stack = (weights @ (powers[of_z, 0] * powers[of_g, 1])).reshape(-1, *z.shape, 1, 1)
    return ChaosCoefficients(1 - stack[0], stack[0], stack[1:])


class DiagonalOperator(ChaosOperator):
    """S of any scheme where the modes decouple. Its solver is `ModeBlocks`."""

    @property
    def product_cost(self) -> float:
        return 1e-3 if not self.is_continuous and self.scheme.written else 2e-7 * self.sde.size

    @cached_property
    def scheme(self) -> Scheme:
        scheme, noise = self.problem.scheme, self.equation.noise
        assert isinstance(noise, DiagonalNoise)
        if scheme.needs_diagonal_noise and noise.shares_modes:
            if scheme.for_general_noise:
                return scheme.for_general_noise
            raise InputError(
                f"scheme: {scheme.label} needs one noise term for each mode. Take kappa = n_h or "
                f"less.",
                "scheme",
            )
        return scheme if self.problem.choice.is_own else without_writing(scheme)

    def _mode_parameters(self, dt: Array, speed: Array, c_mu: Array) -> tuple[Array, Array, Array]:
        """Δt·λ, Δt·c and Δt·μ, with a row for each parameter value."""
        equation = self.self_adjoint
        assert equation is not None
        assert isinstance(equation.noise, DiagonalNoise)
        variances = outer(dt * c_mu * speed**equation.speed_power, equation.noise.first)
        z = outer(-dt * speed, equation.rates)
        return z, (dt * self.problem.reaction)[:, None].repeat(z.shape[1], 1), variances

    def drift_eigenvalues(self, speed: Array, c_mu: Array) -> Array:
        z, reaction, variances = self._mode_parameters(np.ones(len(speed)), speed, c_mu)
        return z + reaction + self.problem.conversion * variances

    def mode_margins(self, points: Points, modes: Array) -> Array:
        """As `margins`, but each point has the margin of one mode alone."""
        (dt, speed, c_mu), equation = dt_speed_c_mu(self.problem, points), self.self_adjoint
        assert equation is not None
        assert isinstance(equation.noise, DiagonalNoise)
        variances = dt * c_mu * speed**equation.speed_power * equation.noise.first[modes]
        table = np.array(
            [-dt * speed * equation.rates[modes], dt * self.problem.reaction, variances]
        )
        with np.errstate(all="ignore"):
            return np.concatenate(
                [
                    solved_indicator(self._expand(1.0, *batch))
                    for batch in np.array_split(table, -(-len(dt) // _BATCH_MODES), axis=1)
                ]
            )

    @cached_property
    def _own_parameters(self) -> tuple[Array, ...]:
        return tuple(x[0] for x in self._mode_parameters(*dt_speed_c_mu(self.problem, {})))

    def scalar_algebra(self, *parameters: Array, as_balls: bool = False) -> ChaosAlgebra:
        z, reaction, variances = parameters
        given: list[Any] = [z, reaction, np.sqrt(variances)[None]]
        if as_balls:
            given = [Ball(x, 8 * EPSILON * abs(x)) for x in given]
        return ChaosAlgebra(
            given[0],
            given[1],
            given[2],
            self.problem.conversion,
            self.scheme.takes_whole_drift,
            True,
        )

    def _expand(
        self, dt: float, *parameters: Array, is_near_zero: bool = False, as_balls: bool = False
    ) -> ChaosCoefficients:
        z, reaction, variances = parameters
        if not as_balls and (table := _table(self.scheme)):
            return _from_table(
                table, z + reaction + self.problem.conversion * variances, np.sqrt(variances)
            )
        if not self.scheme.written:
            return self.scalar_algebra(*parameters, as_balls=as_balls).expand(
                self.scheme, is_near_zero
            )
        drift = z + reaction + self.problem.conversion * variances
        noise = np.zeros((len(z),) * 3)
        noise[(range(len(z)),) * 3] = np.sqrt(variances / dt)
        coefficients = Probe(self.scheme.written, np.diag(drift / dt), noise, dt).expand_modes()
        if coefficients is None:
            raise InputError(
                "scheme: the step couples modes that the equation keeps apart. Give the matrices "
                "as a System.",
                "scheme",
            )
        if not as_balls:
            return coefficients
        size = ACCURACY * (1 + abs(coefficients.d) + abs(coefficients.noise).sum(axis=0))
        d, i_minus_d, noise_balls = (
            Ball(x, size + 0 * x)
            for x in (coefficients.d, coefficients.i_minus_d, coefficients.noise)
        )
        return ChaosCoefficients(d, i_minus_d, noise_balls)

    def algebra(self) -> ChaosAlgebra:
        return self.scalar_algebra(*self._own_parameters)

    @cached_property
    def coefficients(self) -> ChaosCoefficients:
        return self._expand(self.problem.dt, *self._own_parameters, is_near_zero=True)

    def indicators(self, points: Points, tolerance: float) -> Array:
        dt, speed, c_mu = dt_speed_c_mu(self.problem, points)
        z, reaction, variances = self._mode_parameters(
            np.ones(len(dt)) if self.is_continuous else dt, speed, c_mu
        )
        if self.is_continuous:
            noise_rate = (1 + 2 * self.problem.equation_conversion) * variances
            return ((2 * (z + reaction) + noise_rate) / (noise_rate - z + abs(reaction))).max(
                axis=1
            )
        batch = max(_BATCH_MODES // z.shape[1], 1)
        spans: list[Any]
        if self.scheme.written:  # A user's step is probed at one point at a time.
            spans = list(range(len(dt)))
        else:
            spans = [slice(k, k + batch) for k in range(0, len(dt), batch)]
        found = []
        with np.errstate(all="ignore"):
            for rows in spans:
                check_budget()
                coefficients = self._expand(dt[rows], z[rows], reaction[rows], variances[rows])
                least = abs(z[rows] + reaction[rows]) + 1e-300 if _table(self.scheme) else 1e-300
                found.append(solved_indicator(coefficients, False, least, modes=(-1,)))
        return found[0] if len(found) == 1 and found[0].ndim else np.hstack(found)

    def solvers(self, points: Points) -> Iterator[Any]:
        for at in np.transpose(dt_speed_c_mu(self.problem, points)):
            dt, speed, c_mu = at[:, None]
            if self.is_continuous:
                z, reaction, variances = self._mode_parameters(np.ones(1), speed, c_mu)
                step = generator_step(-z - reaction - self.problem.equation_conversion * variances)
                yield self_adjoint_solver(
                    step, self.equation.noise, c_mu, speed**self.equation.speed_power, None
                )
            else:
                own = [x[0] for x in self._mode_parameters(dt, speed, c_mu)]
                form = np.errstate(all="ignore")(partial(self._expand, dt[0], *own))
                yield ModeBlocks(form(), form)

    def euclidean_solver(self) -> Any:
        return self.solver()

    def is_stable(self, points: Points) -> bool | None:
        solver = next(self.solvers(points))
        with attempt():
            if self.is_continuous:
                return solver.spectral_radius().margin < 0
            return solver.is_below(Fraction(1))
        return None

    def unverified_radius(self) -> tuple[float, float]:
        """Without the check, which only confirms a closed form here."""
        form = partial(self._expand, self.problem.dt, *self._own_parameters)
        with np.errstate(all="ignore"):
            rho = float(ModeBlocks(self.coefficients, lambda **_: self.coefficients).radii.max())
            if not rho < 1e140:
                self.require_step()
            if abs(rho - 1) > 1e-3:  # Far enough for the difference not to cancel.
                return rho, rho - 1
            return rho, float(ModeBlocks(form(), form).factors()[1].max())

    def direct_curve(self, steps: Array) -> Array:
        states = self.whole_start.state.reshape(self.scheme.memory, -1).T
        return logsumexp(self.euclidean_solver().log_mean_squares(states, steps), axis=1)
