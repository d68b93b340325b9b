"""The scheme's exact mean square, trace(Sʲ Σ₀), as logarithms that neither overflow nor vanish."""

import numpy as np
from scipy.special import logsumexp

from msdash.analysis.rounding import guarded
from msdash.analysis.stationary.curves import affine_cost_per_step, log_affine_mean_square
from msdash.core.arrays import Array, inner, log, log_powers
from msdash.linalg.powers import scaled_power
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.solvers.self_adjoint import DiagonalSolver
from msdash.moments.solvers.solver import LARGEST_DENSE, matrix_basis, matrix_of


def cost_per_step(problem: Problem) -> float:
    """Rough seconds. Closed forms and matrix powers cost the same for any number of steps."""
    if problem.sde.has_constant_terms:
        return affine_cost_per_step(problem)
    stepwise = problem.size > LARGEST_DENSE and not problem.sde.is_diagonal
    return moment_operator(problem).product_cost if stepwise else 0.0


def log_mean_square(problem: Problem, steps: Array) -> Array:
    """At the given steps, which rise from 0. NaN from where rounding errors would decide it."""
    return guarded(problem, steps, _from_moments(problem, steps))


def _from_moments(problem: Problem, steps: Array) -> Array:
    if problem.sde.has_constant_terms:
        return log_affine_mean_square(problem, steps)
    operator, n = moment_operator(problem), problem.size
    if (curve := operator.direct_curve(steps)) is not None:
        return curve
    solver, start = operator.euclidean_solver(), operator.whole_start
    if isinstance(solver, DiagonalSolver):
        return log_sum_of_powers(start.state**2, log_factors(solver), steps)
    mask, moment = np.outer(start.reachable, start.reachable), np.outer(start.state, start.state)
    if n <= LARGEST_DENSE:
        basis = matrix_basis(len(start.state))
        basis = basis[inner(basis, mask) > 0]
        traces = np.trace(basis[:, :n, :n], axis1=1, axis2=2)
        return log_orbit(matrix_of(solver.apply, basis), inner(basis, moment), traces, steps)
    logs = np.full(steps[-1] + 1, -np.inf)
    scale, moment = 0.0, moment[None]
    for step in range(len(logs)):
        # Rounding can leave a mode that is all but empty with a negative variance.
        trace = abs(np.diagonal(moment[0])[:n]).sum()
        if trace == 0:
            break
        logs[step] = scale = scale + np.log(trace)
        if step < steps[-1]:
            moment = solver.apply(moment / trace) * mask
    return logs[steps]


def log_factors(solver: DiagonalSolver) -> Array:
    factors, excess = solver.factors()
    return np.where(abs(excess) < 0.5, np.log1p(np.maximum(excess, -0.5)), log(factors))


def log_sum_of_powers(weights: Array, log_rates: Array, powers: Array) -> Array:
    """log Σ_k weight_k·exp(power·log_rate_k)."""
    present = weights > 0
    return logsumexp(np.log(weights[present]) + log_powers(log_rates[present], powers), axis=1)


def log_orbit(matrix: Array, vector: Array, functional: Array, steps: Array) -> Array:
    """log |functional·matrixʲ·vector| at the given steps j."""
    gaps = np.diff(steps, prepend=0).tolist()
    powers = {gap: scaled_power(matrix, gap) for gap in set(gaps)}
    values, scales, scale = np.zeros(len(gaps)), np.zeros(len(gaps)), 0.0
    for index, gap in enumerate(gaps):
        power, log_size = powers[gap]
        vector = power @ vector
        value = abs(float(functional @ vector))
        if value == 0:
            break
        vector /= value
        scale += log_size
        values[index], scales[index] = value, scale
    return scales + np.cumsum(log(values))
