"""Closed forms for a self-adjoint drift with additive noise alone, such as the heat equation's.

In the eigenbasis the step is diagonal. The covariance of modes i and j then settles at their
noise's covariance over 1 − d_i·d_j, and the curves are geometric sums.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from msdash.analysis.stationary.limits import Limit
from msdash.core.arrays import EPSILON, Array, log, log_powers
from msdash.models.sde import LinearSDE
from msdash.moments.affine import constant_terms
from msdash.moments.dense.basis import basis_of
from msdash.moments.operator import MomentOperator
from msdash.moments.solvers.self_adjoint import stein_entries
from msdash.schemes.affine_modes import ModeAlgebra, ModeStep


def has_closed_form(operator: MomentOperator) -> bool:
    sde = operator.sde
    if (
        not (sde.is_dense and sde.has_constant_terms)
        or sde.noise_terms
        or not operator.self_adjoint
    ):
        return False
    return operator.is_continuous or not (operator.scheme.written or operator.scheme.start)


def decays_plainly(operator: MomentOperator) -> bool:
    """Whether every mode decays, by more than rounding could account for."""
    step, at = _mode_step(operator), operator.at(operator.problem.dt, 0)
    assert operator.self_adjoint is not None
    reaction = at.dt * abs(operator.self_adjoint.reaction + at.reaction)
    return bool((step.i_minus_d > 1e-9 * reaction).all() and (step.i_plus_d > 0).all())


def mode_limit(operator: MomentOperator) -> Limit:
    """For an operator that is known to be stable."""
    step = _mode_step(operator)
    side = _intensity(operator) * _in_modes(operator.sde)[2] * (step.gains.T @ step.gains)
    stein = stein_entries(step.i_minus_d, step.i_plus_d)
    covariance = side / stein
    residual = np.linalg.norm(side - stein * covariance) / (np.linalg.norm(side) or 1)
    doubt = 4 * EPSILON * covariance
    return Limit(step.shift / step.i_minus_d, covariance, doubt, float(residual))


def log_mode_curve(operator: MomentOperator, steps: Array, dt: float) -> Array:
    """log E‖X‖² after so many steps. For the equation, at the times dt·steps."""
    operator.require_step()
    step = _mode_step(operator)
    fed = _intensity(operator) * np.diagonal(_in_modes(operator.sde)[2]) * (step.gains**2).sum(0)
    if operator.is_continuous:
        shift, gap, fed = dt * step.shift, dt * step.i_minus_d, dt * fed
        rates = -gap
    else:
        shift, gap = step.shift, step.i_minus_d
        nearest = np.minimum(gap, step.i_plus_d)
        rates = np.where(nearest < 0.5, np.log1p(-np.minimum(nearest, 0.5)), log(abs(step.d)))
    # A growing mode is divided by its growth, which keeps it in range.
    logs, counts = log_powers(rates, steps), steps[:, None]
    growth, signs = np.maximum(logs, 0), np.where(step.d < 0, 1 - 2 * (counts % 2), 1)
    powers = signs * np.exp(logs - growth)

    def geometric(numerator: Array, denominator: Array) -> Array:
        return np.where(denominator == 0, counts, numerator / np.where(denominator, denominator, 1))

    rising = np.sign(logs) * np.expm1(-abs(logs))
    sums = geometric(np.where(signs > 0, rising, np.exp(-growth) - powers), gap)
    squares = geometric(-np.expm1(-2 * abs(logs)), abs(gap * step.i_plus_d))
    scaled = (powers * operator.start.state + sums * shift) ** 2 + fed * squares
    with np.errstate(divide="ignore"):  # A start at zero has the logarithm −∞.
        return logsumexp(log(scaled) + 2 * growth, axis=1)


def _intensity(operator: MomentOperator) -> float:
    return operator.problem.c_mu * (1.0 if operator.is_continuous else operator.problem.dt)


@lru_cache(maxsize=1)
def _in_modes(sde: LinearSDE) -> tuple[Array, Array, Array]:
    """The source, the explicit source, and the covariance of the additive noise."""
    source, explicit_source, _, additive = (basis_of(sde).basis.T @ x for x in constant_terms(sde))
    return source, explicit_source, additive @ additive.T


def _mode_step(operator: MomentOperator) -> ModeStep:
    """For the equation, I − D stands for minus the drift and I + D for 2."""
    problem, equation = operator.problem, operator.self_adjoint
    assert equation is not None
    ones, (source, explicit_source, _) = np.ones(problem.size), _in_modes(operator.sde)
    drift = np.array([-equation.rates, source])
    explicit = np.array([(equation.reaction + problem.reaction) * ones, explicit_source])
    if operator.is_continuous:
        rates, shift = drift + explicit
        return ModeStep(ones, -rates, 2 * ones, shift, ones[None])
    drift = drift + operator.scheme.takes_whole_drift * explicit
    with np.errstate(all="ignore"):  # A step that overflows does not decay.
        step = ModeAlgebra(problem.dt * drift, problem.dt * explicit).step(operator.scheme)
    # Crank–Nicolson's 1 + d would cancel in a stiff mode.
    return replace(step, i_plus_d=operator.step.i_plus_d) if problem.is_classical else step
