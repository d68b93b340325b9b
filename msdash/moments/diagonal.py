"""Any method, for noise that drives each mode alone. Each mode is a scalar problem."""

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
from msdash.moments.any_scheme import MethodFamily
from msdash.moments.dense.bracket import attempt
from msdash.moments.operator import Points, scalars
from msdash.moments.solvers.kronecker_sum import solved_margin
from msdash.moments.solvers.mode_blocks import ModeBlocks
from msdash.moments.solvers.self_adjoint import modal_operator
from msdash.schemes.catalogue import without_writing
from msdash.schemes.chaos import Expanding, Terms
from msdash.schemes.probing import ACCURACY, Probe
from msdash.schemes.step import Stepwise
from msdash.schemes.step_matrices import generator_step

_POWERS = 7
_MOST_MODES = 4000  # At a time, which keeps them in the processor's cache.


@lru_cache(maxsize=256)
def _table(method: Stepwise) -> tuple[Array, Array, Array] | None:
    """Where the terms are polynomials in z and g: their coefficients, and each one's two powers.

    The step is run once, on matrices that raise those powers.
    """
    if method.written or method.memory > 1 or not method.is_explicit:
        return None
    shift, one = np.eye(_POWERS, k=-1), np.eye(_POWERS)
    z, g = np.kron(shift, one), np.kron(one, shift)
    kit = Expanding(z, 0 * z, g[None], 0, False, False)
    with np.errstate(all="ignore"):
        terms = kit.terms(method)
    columns = np.concatenate([[terms.below], terms.noise])[:, :, 0]
    used = np.flatnonzero(columns.any(axis=0))
    powers = np.divmod(used, _POWERS)
    return (
        None
        if kit.ring.has_functions or np.max(powers) == _POWERS - 1
        else (columns[:, used], *powers)
    )


def _from_table(table: tuple[Array, Array, Array], z: Array, g: Array) -> Terms:
    coefficients, of_z, of_g = table
    powers = np.empty((max(*of_z.tolist(), *of_g.tolist(), 1) + 1, 2, z.size))
    powers[0], powers[1, 0], powers[1, 1] = 1, z.ravel(), g.ravel()
    for k in range(2, len(powers)):
        np.multiply(powers[k - 1], powers[1], out=powers[k])
    stack = (coefficients @ (powers[of_z, 0] * powers[of_g, 1])).reshape(-1, *z.shape, 1, 1)
    return Terms(1 - stack[0], stack[0], stack[1:])


class DecoupledFamily(MethodFamily):
    @property
    def product_cost(self) -> float:
        return 1e-3 if self.method.written else 2e-7 * self.problem.n_h

    @cached_property
    def method(self) -> Stepwise:
        method, noise = self.problem.method, self.equation.noise
        assert isinstance(noise, DiagonalNoise)
        if method.needs_diagonal_noise and np.bincount(noise.mode, noise.linear > 0).max() > 1:
            if method.for_general_noise:
                return method.for_general_noise
            raise InputError(
                f"scheme: {method.label} needs one noise term for each mode. Take kappa = n_h or "
                f"less.",
                "scheme",
            )
        return method if self.problem.own else without_writing(method)

    def _coefficients(self, dt: Array, nu: Array, c_mu: Array) -> tuple[Array, Array, Array]:
        """Δt·λ, Δt·c and Δt·μ, with a row for each variation."""
        equation = self.plain.modal
        assert equation is not None
        assert isinstance(equation.noise, DiagonalNoise)
        variances = outer(dt * c_mu * nu**equation.nu_power, equation.noise.first)
        z = outer(-dt * nu, equation.rates)
        return z, (dt * self.problem.reaction)[:, None].repeat(z.shape[1], 1), variances

    def drift_radius(self, nu: float, c_mu: float) -> float:
        z, forcing, variances = self._coefficients(np.ones(1), np.array([nu]), np.array([c_mu]))
        return float(abs(z + forcing + self.problem.conversion * variances).max())

    @cached_property
    def _own(self) -> tuple[Array, ...]:
        return tuple(x[0] for x in self._coefficients(*scalars(self.problem, {})))

    def scalar_kit(self, *coefficients: Array, as_balls: bool = False) -> Expanding:
        z, forcing, variances = coefficients
        given: list[Any] = [z, forcing, np.sqrt(variances)[None]]
        given = [Ball(x, 8 * EPSILON * abs(x)) for x in given] if as_balls else given
        return Expanding(
            given[0],
            given[1],
            given[2],
            self.problem.conversion,
            self.method.takes_whole_drift,
            True,
        )

    def _terms(
        self, dt: float, *coefficients: Array, is_plain: bool = False, as_balls: bool = False
    ) -> Terms:
        z, forcing, variances = coefficients
        if not as_balls and (table := _table(self.method)):
            return _from_table(
                table, z + forcing + self.problem.conversion * variances, np.sqrt(variances)
            )
        if not self.method.written:
            return self.scalar_kit(*coefficients, as_balls=as_balls).terms(self.method, is_plain)
        drift, noise = z + forcing + self.problem.conversion * variances, np.zeros((len(z),) * 3)
        noise[(range(len(z)),) * 3] = np.sqrt(variances / dt)
        if (
            terms := Probe(self.method.written, np.diag(drift / dt), noise, dt).mode_terms()
        ) is None:
            raise InputError(
                "scheme: the step couples modes that the equation keeps apart. Give the matrices "
                "as a System.",
                "scheme",
            )
        if not as_balls:
            return terms
        size = ACCURACY * (1 + abs(terms.d) + abs(terms.noise).sum(axis=0))
        d, below, noise_balls = (Ball(x, size + 0 * x) for x in (terms.d, terms.below, terms.noise))
        return Terms(d, below, noise_balls)

    def kit(self) -> Expanding:
        return self.scalar_kit(*self._own)

    @cached_property
    def own_terms(self) -> Terms:
        return self._terms(self.problem.dt, *self._own, is_plain=True)

    def margins(self, points: Points, continuous: bool, tolerance: float) -> Array:
        dt, nu, c_mu = scalars(self.problem, points)
        z, forcing, variances = self._coefficients(np.ones(len(dt)) if continuous else dt, nu, c_mu)
        if continuous:
            fed = (1 + 2 * self.problem.equation_conversion) * variances
            return ((2 * (z + forcing) + fed) / (fed - z + abs(forcing))).max(axis=1)
        batch = max(_MOST_MODES // z.shape[1], 1)
        spans: list[Any] = (
            list(range(len(dt)))
            if self.method.written
            else [slice(k, k + batch) for k in range(0, len(dt), batch)]
        )
        found = []
        with np.errstate(all="ignore"):
            for rows in spans:
                check_budget()
                terms = self._terms(dt[rows], z[rows], forcing[rows], variances[rows])
                least = abs(z[rows] + forcing[rows]) + 1e-300 if _table(self.method) else 1e-300
                found.append(solved_margin(terms, False, least, modes=(-1,)))
        return found[0] if len(found) == 1 and found[0].ndim else np.hstack(found)

    def operators(self, points: Points, continuous: bool = False) -> Iterator[Any]:
        for at in np.transpose(scalars(self.problem, points)):
            dt, nu, c_mu = at[:, None]
            if continuous:
                z, forcing, variances = self._coefficients(np.ones(1), nu, c_mu)
                step = generator_step(-z - forcing - self.problem.equation_conversion * variances)
                yield modal_operator(
                    step, self.equation.noise, c_mu, nu**self.equation.nu_power, None
                )
            else:
                own = [x[0] for x in self._coefficients(dt, nu, c_mu)]
                form = np.errstate(all="ignore")(partial(self._terms, dt[0], *own))
                yield ModeBlocks(form(), form)

    def in_norm(self, continuous: bool = False) -> Any:
        return self.operator(continuous)

    def is_stable(self, points: Points, continuous: bool = False) -> bool | None:
        operator, outcome = next(self.operators(points, continuous)), None
        with attempt():
            outcome = operator.top().excess < 0 if continuous else operator.is_below(Fraction(1))
        return outcome

    def radius(self) -> tuple[float, float]:
        """Without the check, which only confirms a closed form here."""
        form = partial(self._terms, self.problem.dt, *self._own)
        with np.errstate(all="ignore"):
            rho = float(ModeBlocks(self.own_terms, lambda **_: self.own_terms).radii.max())
            if not rho < 1e140:
                self.require_step()
            if abs(rho - 1) > 1e-3:  # Far enough for the difference not to cancel.
                return rho, rho - 1
            return rho, float(ModeBlocks(form(), form).factors()[1].max())

    def closed_curve(self, steps: Array) -> Array:
        states = self.carried.state.reshape(self.method.memory, -1).T
        return logsumexp(self.in_norm().log_mean_squares(states, steps), axis=1)
