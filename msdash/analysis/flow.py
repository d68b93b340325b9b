"""The semi-discrete equation's mean square, trace(exp(t𝓛) Σ₀).

The generator 𝓛 is stiff and too large to form. It is projected on a subspace that grows by the
projected flow's own residuals, preconditioned with the noise-free part, until the curve settles.
"""

import numpy as np
from scipy.linalg import expm

from msdash.analysis.moments import log_orbit, log_sum_of_powers
from msdash.analysis.stationary.curves import equation_reduction
from msdash.analysis.stationary.modes import has_closed_form, log_mode_curve
from msdash.analysis.stationary.transient import (
    equation_moments,
    has_closed_flow,
    homogeneous_generator,
)
from msdash.analysis.verdict import equation_radius
from msdash.core.arrays import Array, inner, log
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError
from msdash.models.problem import Problem
from msdash.moments.affine import affine_step
from msdash.moments.forms import generator, moment_operator
from msdash.moments.projected.operator import ProjectedOperator
from msdash.moments.solvers.self_adjoint import DiagonalSolver
from msdash.moments.solvers.solver import Solver

POINTS = 129
_TOLERANCE = 1e-6  # On the logarithm, relative once that exceeds 1.
_PROBES = (0, 2, 4, 7)  # The residuals are taken 2ᵏ intervals in.
_BASIS_BYTES = 400 * 2**20


def log_equation_curve(problem: Problem, t_end: float) -> tuple[Array, Array]:
    """Evenly spaced times up to t_end, and log E‖X_h(t)‖² at them."""
    return np.linspace(0, t_end, POINTS), _log_curve(
        problem, t_end / (POINTS - 1), np.arange(POINTS)
    )


def log_equation_at(problem: Problem, steps: Array) -> Array:
    """At the times of these steps of the scheme."""
    return _log_curve(problem, problem.dt, steps)


def _log_curve(problem: Problem, dt: float, steps: Array) -> Array:
    if problem.sde.has_constant_terms:
        return _log_affine_curve(equation_reduction(problem, dt * steps[-1]), dt, steps)
    if isinstance(projected := moment_operator(problem), ProjectedOperator):
        problem = projected.small_problem(dt * steps[-1])
    solver, start = (flow := generator(problem)).euclidean_solver(), flow.start
    if isinstance(solver, DiagonalSolver):
        return log_sum_of_powers(start.state**2, solver.factors()[1], dt * steps)
    lift = max(equation_radius(problem).margin - solver.deterministic_margin()[0], 0.0)
    moment, mask = np.outer(start.state, start.state), np.outer(start.reachable, start.reachable)
    return _projected_curve(solver, moment, mask, np.eye(solver.size), dt, steps, lift)


def _log_affine_curve(problem: Problem, dt: float, steps: Array) -> Array:
    if has_closed_form(operator := generator(problem)):
        return log_mode_curve(operator, steps, dt)
    flow, growth = affine_step(operator), equation_radius(problem).margin
    if has_closed_flow(flow):
        orbit = equation_moments(flow, dt, steps, growth)
        return np.array([moments.log_mean_square(problem.size) for moments in orbit])
    solver, start = homogeneous_generator(flow, dt * steps[-1])
    lift = max(growth - solver.deterministic_margin()[0], 0.0)
    # The constant counts for a trace of itself, so that a start at zero has a logarithm.
    weights = np.diag(np.r_[np.ones(problem.size), 1e-90])
    moment, mask = np.outer(start, start) / (start @ start), np.ones(weights.shape)
    curve = _projected_curve(solver, moment, mask, weights, dt, steps, lift) + log(start @ start)
    return np.where(steps == 0, log(flow.start @ flow.start), curve)


def _projected_curve(
    op: Solver, moment: Array, mask: Array, weights: Array, dt: float, steps: Array, lift: float
) -> Array:
    """log trace(weights·Σ)."""
    times = np.linspace(0, dt * steps[-1], POINTS)
    n, size = op.size, float(np.linalg.norm(moment))
    solvers = [op.resolvent(lift + 1 / times[2**k]) for k in _PROBES]
    room = min(int(np.clip(_BASIS_BYTES // (2 * moment.nbytes), 24, 240)), n * (n + 1) // 2)
    basis, images = np.empty((2, room + len(_PROBES), n * n))
    used, fresh, earlier = 0, [moment], [np.full(POINTS, np.inf)] * 2
    while used <= room:
        check_budget()
        known = used
        for candidate in fresh:
            used += _extend(basis, used, ((candidate + candidate.T) * mask).ravel())
        if used > known:
            images[known:used] = op.change(basis[known:used].reshape(-1, n, n)).reshape(-1, n * n)
        projected = basis[:used] @ images[:used].T
        rate = float(np.linalg.eigvals(projected).real.max())
        stride = expm((projected - rate * np.eye(used)) * times[1])
        traces = inner(basis[:used].reshape(-1, n, n), weights)
        curve = _log_traces(stride, traces) + log(size) + rate * times
        if not np.isfinite(curve).all():
            break
        if used == known or np.allclose(earlier, curve, _TOLERANCE, _TOLERANCE):
            if steps[-1] == POINTS - 1 == len(steps) - 1:
                return curve
            stride = expm((projected - rate * np.eye(used)) * dt)
            return log_orbit(stride, np.eye(used)[0], traces, steps) + log(size) + rate * dt * steps
        earlier, fresh = [earlier[1], curve], []
        for k, solve in zip(_PROBES, solvers, strict=True):
            state = np.linalg.matrix_power(stride, 2**k)[:, 0]
            residual = state @ images[:used] - (projected @ state) @ basis[:used]
            if np.linalg.norm(residual) * times[-1] > 1e-13 * np.linalg.norm(state):
                fresh.append(solve(residual.reshape(1, n, n))[0])
    raise ConvergenceError(
        "The equation's own mean square could not be computed: over this horizon it changes on too "
        "many time scales. Try a shorter t_end, weaker noise or fewer unknowns."
    )


def _log_traces(stride: Array, traces: Array) -> Array:
    """By doubling, unless the values leave the range in which that needs no rescaling."""
    states, power = np.eye(len(stride), 1), stride
    with np.errstate(all="ignore"):
        while states.shape[1] < POINTS:
            states, power = np.hstack([states, power @ states]), power @ power
        values = abs(traces @ states[:, :POINTS])
    if np.all((values > 1e-100) & (values < 1e100)):
        return np.log(values)
    return log_orbit(stride, states[:, 0], traces, np.arange(POINTS))


def _extend(basis: Array, used: int, vector: Array) -> int:
    """Append the vector's new direction, if it has one. Returns how many were appended."""
    before = np.linalg.norm(vector)
    for _ in range(2):
        vector = vector - (basis[:used] @ vector) @ basis[:used]
    after = np.linalg.norm(vector)
    if not after > 1e-9 * before:
        return 0
    basis[used] = vector / after
    return 1
