"""Exact curves that rounding errors would spoil, and the step at which they do so for good.

An error in the second moment grows like ρ(S)ʲ. It takes over if the curve itself grows far more
slowly, as when the start has almost nothing in the mode that decides. A factor L of the moment
P = LLᵀ has errors of only the square root of that growth, and so it is propagated instead, by
L ← [DL, M₁L, M₂L, …] with the coefficients of the step. That is the square-root form of the Kalman
filter. A second run, with every input moved by a few roundings, shows where even the factor fails.
"""

import numpy as np
from scipy.special import logsumexp

from msdash.analysis.verdict import scheme_radius
from msdash.core.arrays import EPSILON, Array, log
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.operator import MomentOperator
from msdash.moments.wiener_chaos import ChaosOperator

#: Factors by which rounding errors of the moment have grown: those worth a look, and fatal ones.
_SUSPECT, _FATAL = 1e5, 1e11
#: The curve stops where the two runs of the factor differ by more than this share.
_TOLERANCE = 1e-4
#: Up to this many coordinates, powers of the step are formed by doubling.
_LARGEST_DOUBLED = 10
#: Of the factor, in rough seconds.
_MOST_WORK = 20.0


def guarded(problem: Problem, steps: Array, logs: Array) -> Array:
    """The curve `logs`, or a more accurate one. It is NaN from the step at which rounding wins."""
    operator = moment_operator(problem)
    if problem.sde.is_sparse or not (problem.sde.is_dense or isinstance(operator, ChaosOperator)):
        return logs
    if problem.sde.is_diagonal and problem.scheme.memory == 1:  # A sum of positive terms.
        return logs
    growth = _error_growth(problem, steps, logs)
    if growth.max() < np.log(_SUSPECT):
        return logs
    if problem.sde.has_constant_terms:
        return _stopped(logs, growth > np.log(_FATAL))
    terms, state, doubt = _recursion(operator)
    count, _, size, _ = terms.shape
    is_doubled = size <= _LARGEST_DOUBLED or count == 1
    if not is_doubled and 2 * steps[-1] * (1e-4 + 4e-10 * count * size**3) > _MOST_WORK:
        return _stopped(logs, growth > np.log(_FATAL))
    observed = size // problem.scheme.memory
    rng = np.random.default_rng(0)
    moved_terms = terms * (1 + 2 * EPSILON * rng.uniform(-1, 1, terms.shape))
    moved_state = state + doubt * rng.uniform(-1, 1, state.shape)
    first, second = (
        _factored_curve(step, start, observed, steps, is_doubled)
        for step, start in ((terms, state), (moved_terms, moved_state))
    )
    with np.errstate(invalid="ignore"):  # Both can be exactly zero.
        return _stopped(first, np.isfinite(first) & (abs(first - second) > _TOLERANCE))


def rounding_notes(steps: Array, logs: Array, dt: float) -> list[str]:
    return [rounding_note(step * dt) for step in steps[np.isnan(logs)][:1]]


def rounding_note(t: float) -> str:
    return (
        f"The exact curve stops before t = {t:.3g}. From there on rounding errors would decide it, "
        "since they grow much faster than the mean square from this start does."
    )


def _stopped(logs: Array, is_lost: Array) -> Array:
    return np.where(np.logical_or.accumulate(is_lost), np.nan, logs)


def _error_growth(problem: Problem, steps: Array, logs: Array) -> Array:
    """Roughly, at each step, the logarithm of how far an earlier error has gained on the curve."""
    try:
        rho = scheme_radius(problem).rho
    except ConvergenceError:
        return np.full(len(steps), np.log(_SUSPECT))
    if problem.sde.has_constant_terms and rho < 1 + 1e-9:  # Errors fade, and the curve does not.
        return np.zeros(len(steps))
    is_alive = np.isfinite(logs)
    relative = np.where(is_alive, logs, 0) - steps * np.log(max(rho, 1e-300))
    # A hump shows that S is far from normal, and it amplifies errors as much as the start.
    highest = np.maximum.accumulate(np.where(is_alive, relative, -np.inf))
    return np.where(is_alive, highest - relative + highest - relative[is_alive][:1].sum(), 0)


def _recursion(operator: MomentOperator) -> tuple[Array, Array, Array]:
    """The coefficients, the start, and its rounding errors, for a batch of independent blocks."""
    start = operator.whole_start
    if isinstance(operator, ChaosOperator):
        mean, noise = operator.coefficients.d, operator.coefficients.noise
    else:
        mean, noise = operator.projected_step(np.eye(operator.sde.size))
    terms = np.array([mean, *(term for term in noise if term.any())])
    doubt = abs(start.state)
    if (basis := operator.start.basis) is not None:
        weights = abs(basis.T) @ (abs(operator.sde.matrices.mass) @ abs(operator.sde.x0))
        doubt = np.maximum(doubt, np.resize(weights, len(doubt)))
    doubt = 2 * EPSILON * doubt * start.reachable
    if operator.sde.is_diagonal:
        return terms, start.state.reshape(2, -1).T, doubt.reshape(2, -1).T
    return terms[:, None] * start.reachable[:, None], start.state[None], doubt[None]


def _normalised(stack: Array) -> tuple[Array, Array]:
    """Each block of a batch with the largest entry 1, and the logarithm of its divisor."""
    size = abs(stack).max(axis=(0, 2, 3))
    size = np.where(size > 0, size, 1.0)
    return stack / size[:, None, None], np.log(size)


def _product(left: Array, right: Array) -> tuple[Array, Array]:
    """All products of a term of each, as no more terms than a term has entries."""
    _, blocks, *shape = right.shape
    pairs = (left[:, None] @ right).reshape(-1, blocks, shape[0] * shape[1])
    if len(pairs) > pairs.shape[-1]:  # A rotation of the terms leaves their operator as it is.
        pairs = np.asarray(np.linalg.qr(pairs.swapaxes(0, 1), mode="r")).swapaxes(0, 1)
    return _normalised(pairs.reshape(-1, blocks, *shape))


def _power(terms: Array, exponent: int) -> tuple[Array, Array]:
    if exponent == 1:
        return _normalised(terms)
    half, scale = _power(terms, exponent // 2)
    power, more = _product(half, half)
    if exponent % 2:
        power, last = _product(terms, power)
        more = more + last
    return power, 2 * scale + more


def _factored_curve(
    terms: Array, state: Array, observed: int, steps: Array, is_doubled: bool
) -> Array:
    """log E‖X‖², where X is the first `observed` coordinates of each block."""
    gaps = np.diff(steps, prepend=0).tolist()
    strides = {gap: _power(terms, gap if is_doubled else 1) for gap in set(gaps) if gap}
    columns, scale, logs = state[None, ..., None], np.zeros(len(state)), []
    for gap in gaps:
        check_budget()
        for _ in range(min(gap, 1) if is_doubled else gap):
            columns, more = _product(strides[gap][0], columns)
            scale = scale + strides[gap][1] + more
        logs.append(2 * scale + log((columns[:, :, :observed] ** 2).sum(axis=(0, 2, 3))))
    return logsumexp(logs, axis=1)
