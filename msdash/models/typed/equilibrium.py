"""A zero of the drift, near a given state.

Newton's method comes first, since it finds the nearest zero whether that is stable or not. Where it
stalls, pseudo-transient continuation follows the drift's own flow by ever longer implicit steps.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.models.typed.semidiscrete import SemiDiscrete

_ITERATIONS, _HALVINGS = 150, 10


def find_equilibrium(system: SemiDiscrete, guess: Array) -> Array | None:
    with np.errstate(all="ignore"):
        for start in _starts(system, guess):
            if (found := _newton(system, start)) is not None:
                return found
    return None


def other_attractor(system: SemiDiscrete, start: Array, found: Array) -> Array | None:
    """A stable equilibrium that the drift leads towards from the start, if `found` repels."""
    with np.errstate(all="ignore"):
        if not _abscissa(system, found) > 0:
            return None
        other = _newton(system, _along_the_flow(system, start))
        return other if other is not None and _abscissa(system, other) < 0 else None


def _abscissa(system: SemiDiscrete, state: Array) -> float:
    """The largest real part of the Jacobian's eigenvalues, or NaN where that is costly to find."""
    jacobian = system.drift_jacobian(state)
    if sparse.issparse(jacobian) or not np.isfinite(jacobian).all():
        return np.nan
    largest = float(np.linalg.eigvals(jacobian).real.max())
    return largest if abs(largest) > 1e-12 * _size(jacobian) else 0.0


def _starts(system: SemiDiscrete, guess: Array) -> Iterator[Array]:
    yield guess
    if not system.is_linear:
        # The guess may be a point with no drift or no slope, as zero is for log(x) or 1 − x².
        for start in (guess, guess + 0.5, guess - 0.5):
            yield _along_the_flow(system, start)
            if start is not guess:
                yield start


def _size(vector: Array) -> float:
    return float(abs(vector).max())


def _solve(matrix: Any, right: Array) -> Array | None:
    """A conserved quantity makes the matrix singular. The step then leaves it as it is."""
    rows = abs(matrix).sum(axis=1)
    if not (np.isfinite(rows).all() and np.isfinite(right).all() and rows.max() > 1e-290):
        return None
    if sparse.issparse(matrix):
        shift = 1e-13 * rows.max()
        try:
            factors = splu(sparse.csc_array(matrix - shift * sparse.eye_array(len(right))))
        except RuntimeError:  # SuperLU's word for an exactly singular matrix.
            return None
        step = factors.solve(right)
        for _ in range(3):  # Each pass takes most of the null space out of the step.
            step += shift * factors.solve(step)
        return step
    weights = 1 / np.where(rows > 1e-290, rows, 1)
    conserved = _conserved(matrix)
    matrix, right = matrix * weights[:, None], right * weights
    if not np.isfinite(right).all():
        return None
    stacked = np.vstack([matrix, conserved]), np.r_[right, np.zeros(len(conserved))]
    return np.linalg.lstsq(*stacked, rcond=1e-15)[0]


def _conserved(matrix: Array) -> Array:
    """Rows w with w·matrix = 0."""
    rows = abs(matrix).sum(axis=1)
    weights = 1 / np.where(rows > 1e-290, rows, 1)
    left, sizes, _ = np.linalg.svd(matrix * weights[:, None], full_matrices=False)
    found = left[:, sizes < 1e-14].T * weights
    return found / abs(found).max(axis=1, keepdims=True)


def _newton(system: SemiDiscrete, state: Array) -> Array | None:
    residual, step = system.drift(state), np.zeros_like(state)
    negligible, seen = 1e-13 * _size(state), list[Array]()
    for _ in range(_ITERATIONS):
        check_budget()
        if not residual.any():
            break
        if _size(state) < negligible and not system.drift(0 * state).any():
            return np.zeros_like(state)
        jacobian = system.drift_jacobian(state)
        if (full := _solve(jacobian, -residual)) is None or not full.any():
            break
        step = full
        # Near a second singularity one Jacobian cannot tell the conserved totals, but two can.
        if not sparse.issparse(jacobian):
            if len(seen) < 2:
                seen.append(jacobian)
                totals = _conserved(np.hstack(seen))
            if len(totals):
                step = step - np.linalg.lstsq(totals, totals @ step)[0]
        if np.all(abs(step) <= 1e-15 * abs(state)):
            break
        # A long step would leap over the nearest zero of a sine.
        reach = np.inf if system.is_linear else max(_size(state), 1.0)
        length = reach / _size(step) if _size(step) > reach else 1.0
        weights = 1 / np.maximum(abs(jacobian).sum(axis=1), 1e-300)
        weights = np.minimum(weights, 1e30 * weights.min())
        for _ in range(_HALVINGS):
            trial = system.drift(state + length * step)
            if np.linalg.norm(weights * trial) <= np.linalg.norm(weights * residual) * (
                1 - 1e-4 * length
            ):
                break
            length /= 2
        else:
            break
        state, residual = state + length * step, trial
        if length == 1 and _size(step) <= 1e-14 * _size(state):
            break
    return _settled(system, state, step)


def _settled(system: SemiDiscrete, state: Array, step: Array) -> Array | None:
    """Newton's method only creeps towards a multiple zero, so round values are tried first."""
    if not np.isfinite(state).all():
        return None
    # An entry that still moves by a good share of itself is on its way to zero.
    is_vanishing = (abs(step) > 1e-3 * abs(state)) & (abs(state) < 1e-4 * max(_size(state), 1))
    zeroed = np.where(is_vanishing | (abs(state) < 1e-15 * _size(state)), 0.0, state)
    unit = 10.0 ** (np.floor(np.log10(_size(state) or 1.0)) - 4)
    rounded = (
        np.round(zeroed / unit) * unit
        if unit >= 1
        else np.round(zeroed / unit) / round(1 / max(unit, 1e-300))
    )
    if np.all(abs(rounded - zeroed) <= 1e-4 * abs(zeroed)) and not system.drift(rounded).any():
        return rounded
    return next((point for point in (zeroed, state) if _is_zero(system, point)), None)


def _is_zero(system: SemiDiscrete, state: Array) -> bool:
    """Whether a change of the state in its last digits could account for the drift."""
    residual = abs(system.drift(state))
    if not residual.any():
        return True
    allowed = abs(system.drift_jacobian(state)) @ (1e-12 * abs(state) + 1e-15 * _size(state))
    return bool(np.isfinite(allowed).all() and np.all(residual <= allowed))


def _along_the_flow(system: SemiDiscrete, state: Array) -> Array:
    one = (
        sparse.eye_array(len(state))
        if sparse.issparse(system.drift_jacobian(state))
        else np.eye(len(state))
    )
    rate, far = 0.0, 1e3 * max(_size(state), 1.0)
    for _ in range(40):
        check_budget()
        residual, jacobian = system.drift(state), system.drift_jacobian(state)
        rate = rate or 2 * max(float(abs(jacobian).sum(axis=1).max()), _size(residual))
        step = _solve(rate * one - jacobian, residual)
        if step is None or not rate > 0:
            break
        is_short = _size(step) <= max(_size(state), 1.0) / 2 and step @ residual >= 0
        if _size(state) > far:
            break
        if is_short and np.isfinite(system.drift(state + step)).all():
            state, rate = state + step, rate / 2
        else:
            rate *= 4
    return state
