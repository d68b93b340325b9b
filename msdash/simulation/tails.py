"""How heavy the tail of ‖X‖² really is, from the fourth moment of a small model of the system.

A calm component can hide a wild one from every statistic of the sample. The exact second moment
shows which directions come to matter, and the step projected on them has few enough unknowns for
its fourth moment to be computed. With up to six unknowns and Euler–Maruyama that is exact.
"""

from functools import cache
from itertools import combinations_with_replacement, permutations

import numpy as np
from scipy import linalg

from msdash.analysis.moments import log_orbit
from msdash.analysis.stationary.curves import curve_reduction
from msdash.analysis.stationary.transient import scheme_moments
from msdash.core.arrays import Array, exp, sandwich
from msdash.core.budget import check_budget
from msdash.models.problem import Problem
from msdash.moments.affine import affine_step
from msdash.moments.forms import moment_operator
from msdash.moments.solvers.kronecker_sum import StackedNoise
from msdash.moments.solvers.solver import LARGEST_DENSE, matrix_basis, matrix_of
from msdash.schemes.affine import AffineStep, bordered
from msdash.simulation.drivers import driver_of

_DIRECTIONS = 6
_SNAPSHOTS = 24
#: Up to this variance of the noise in one step, terms of higher order hardly add to the tail.
_WEAK_NOISE = 0.02


def is_normal(problem: Problem) -> bool:
    """Whether X is normally distributed, so that ‖X‖² has a relative variance of at most 2."""
    sde = problem.sde
    has_jumps = problem.driver != "wiener" and sde.offsets is not None
    return sde.has_constant_terms and not sde.has_multiplicative_noise and not has_jumps


def is_accurate(problem: Problem) -> bool:
    """Whether the small model is the system itself, to within a few per cent."""
    if problem.size > _DIRECTIONS or problem.driver != "wiener" or problem.sde.has_constant_terms:
        return False
    if problem.is_classical and not problem.milstein:
        return True
    return problem.dt * problem.c_mu * moment_operator(problem).noise_strength <= _WEAK_NOISE


def relative_variance(problem: Problem, steps: Array) -> Array:
    """Var ‖X‖² / (E‖X‖²)² at each of the steps."""
    if problem.sde.has_constant_terms:
        return _with_constant_terms(curve_reduction(problem, int(steps[-1])).problem, steps)
    operator = moment_operator(problem)
    basis = _directions(problem, int(steps[-1]))
    drift, noise = operator.projected_step(basis)
    kurtoses = np.full(len(noise), driver_of(problem).cumulant(4))
    start, weights = basis.T @ operator.start.state, np.eye(len(drift))
    return _of_small_model(drift, noise, kurtoses, start, weights, steps)


def _with_constant_terms(problem: Problem, steps: Array) -> Array:
    """The small model has a last coordinate that stays 1, and that the norm all but leaves out."""
    step, n = affine_step(moment_operator(problem)), problem.size
    basis, shares = _driven_directions(step, n, steps)
    small = step.restricted(basis, 0 * step.start)
    columns = linalg.qr(small.additive.T, mode="economic")[1]  # No more than there are directions.
    # In units of X's own size, so that fourth powers stay in range.
    unit = max(abs(x).max(initial=0) for x in (small.start, small.shift, small.offsets, columns))
    drift = bordered(small.linear.d, small.shift / (unit := unit or 1.0))
    drift[-1, -1] = 1
    additive = bordered(np.zeros((len(columns), *small.linear.d.shape)), columns / unit)
    noise = np.concatenate([bordered(small.linear.noise, small.offsets / unit), additive])
    kurtoses = driver_of(problem).cumulant(4) * (np.arange(len(noise)) < len(small.offsets))
    weights = bordered(basis[:n].T @ basis[:n], 0 * small.shift)
    weights[-1, -1] = 1e-40
    found = _of_small_model(drift, noise, kurtoses, np.r_[small.start / unit, 1], weights, steps)
    return found * np.maximum(shares, 1e-8) ** 2


def _driven_directions(step: AffineStep, size: int, steps: Array) -> tuple[Array, Array]:
    """Orthonormal columns, and at each step the share of the mean square that they hold.

    They favour what the multiplicative noise feeds, since additive noise makes no heavy tail.
    """
    if len(step.start) <= _DIRECTIONS:
        return np.eye(len(step.start)), np.ones(len(steps))
    marks, noise = steps[1 :: -(-len(steps) // _SNAPSHOTS)], StackedNoise(step.linear.noise)
    seconds = [x.covariance + np.outer(x.mean, x.mean) for x in scheme_moments(step, marks)]
    favoured = [*seconds, *(noise.apply(x, 1.0) for x in seconds)]
    total = np.sum([x / (np.trace(x) or 1) for x in favoured], axis=0)
    basis = np.linalg.eigh(total)[1][:, -_DIRECTIONS:]
    held = [
        np.trace(sandwich(basis[:size] @ basis.T, x)) / (np.trace(x[:size, :size]) or 1)
        for x in seconds
    ]
    return basis, np.interp(steps, marks, np.minimum(held, 1))


def _of_small_model(
    drift: Array, noise: Array, kurtoses: Array, start: Array, weights: Array, steps: Array
) -> Array:
    """For the squared norm XᵀWX, and the excess kurtosis of each noise term's increment."""
    size = max(abs(drift).max(), abs(noise).max(initial=0)) or 1.0
    kept, squares = np.kron(drift, drift) / size**2, [np.kron(g, g) / size**2 for g in noise]
    fed = sum(squares, 0 * kept)
    tensors = _symmetric_tensors(len(drift))
    images = kept @ tensors @ (kept + 6 * fed).T + 3 * fed @ tensors @ fed.T
    for excess, square in zip(kurtoses, squares, strict=True):
        if excess:
            images += excess * (square @ tensors @ square.T)
    flat, moment, trace = (
        tensors.reshape(len(tensors), -1),
        np.kron(start, start),
        weights.ravel(),
    )
    second = log_orbit(kept + fed, moment, trace, steps)
    fourth = log_orbit(
        flat @ images.reshape(flat.shape).T,
        flat @ np.kron(moment, moment),
        flat @ np.kron(trace, trace),
        steps,
    )
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.maximum(exp(fourth - 2 * second) - 1, 0), posinf=np.inf)


@cache
def _symmetric_tensors(n: int) -> Array:
    """An orthonormal basis of the symmetric 4-tensors, each as an n²×n² matrix."""
    places = list(combinations_with_replacement(range(n), 4))
    tensors = np.zeros((len(places), n, n, n, n))
    for tensor, place in zip(tensors, places, strict=True):
        orders = set(permutations(place))
        tensor[tuple(zip(*orders, strict=True))] = len(orders) ** -0.5
    return tensors.reshape(-1, n * n, n * n)


def _directions(problem: Problem, steps: int) -> Array:
    """Orthonormal columns: the start, and what holds most of the mean square later on."""
    if problem.size <= _DIRECTIONS:
        return np.eye(problem.size)
    operator = moment_operator(problem)
    solver, state = operator.euclidean_solver(), operator.start.state
    mask = np.outer(operator.start.reachable, operator.start.reachable)
    moment, stride = np.outer(state, state)[None], -(-steps // _SNAPSHOTS)
    shares = 10 * moment[0] / np.trace(moment[0])
    if problem.size <= LARGEST_DENSE:
        basis = matrix_basis(problem.size)
        flat, power = basis.reshape(len(basis), -1), matrix_of(solver.apply, basis)
        for _ in range(stride.bit_length() - 1):
            power = power @ power
            power /= abs(power).max() or 1
        advance = lambda m: (power @ (flat @ m.ravel()) @ flat).reshape(m.shape)  # noqa: E731
        steps, stride = steps >> (stride.bit_length() - 1), 1
    else:
        advance = solver.apply
    for step in range(1, steps + 1):
        check_budget()
        moment = advance(moment) * mask
        moment /= np.trace(moment[0]) or 1
        shares += moment[0] * (step % stride == 0)
    return np.linalg.eigh(shares)[1][:, -_DIRECTIONS:]
