"""S as a sum of Kronecker products, from the Wiener chaos coefficients D and M_α of any scheme:

    S(P) = D P Dᵀ + Σ M_α P M_αᵀ.

`kronecker_sum_solver` hands this form to the non-normal solver. `solved_indicator` decides
stability for many small problems at once with one dense solve each: for a positive definite W,
ρ(S) < 1 exactly when the solution of P − S(P) = W is positive definite. That solve has n(n + 1)/2
unknowns for matrices of size n, so it suits only small n.

Source: H. Schneider, Positive operators and an inertia theorem, Numer. Math. 7 (1965).
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from msdash.core.arrays import EPSILON, Array, outer
from msdash.moments.solvers.non_normal import NonNormalSolver
from msdash.schemes.chaos import ChaosCoefficients
from msdash.schemes.step_matrices import StepMatrices

#: Margins are capped at this value, which a step that overflows gets too.
_LARGEST_MARGIN = 50.0


class StackedNoise:
    """The map P ↦ Σ M_α P M_αᵀ, in two matrix products. It stands in for a `MatrixNoise`."""

    def __init__(self, matrices: Array) -> None:
        count, n, _ = matrices.shape
        matrices = matrices[matrices.any(axis=(1, 2))]
        if count > 1.5 * n * n:  # No more than n² of them are independent.
            matrices = np.reshape(np.linalg.qr(matrices.reshape(-1, n * n), mode="r"), (-1, n, n))
        self.matrices = matrices
        self._rows = np.ascontiguousarray(matrices.swapaxes(0, 1))

    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        n = len(self._rows)
        tall, wide = self._rows.reshape(-1, n), self._rows.reshape(n, -1)
        images = [(tall @ each).reshape(n, -1) @ wide.T for each in moment.reshape(-1, n, n)]
        return first * np.reshape(images, moment.shape)

    def after(self, _: Array) -> "StackedNoise":
        """The noise map followed by P ↦ BPBᵀ, where B is the identity here."""
        return self

    @cached_property
    def transposed(self) -> "StackedNoise":
        return StackedNoise(self.matrices.mT)


def _i_plus_d(coefficients: ChaosCoefficients, continuous: bool) -> Array:
    """I + D, or the 2I that takes its place in a generator."""
    i_minus_d = coefficients.i_minus_d
    twice = 2 * np.eye(i_minus_d.shape[-1])
    return twice + np.zeros(i_minus_d.shape) if continuous else twice - i_minus_d


def kronecker_sum_solver(coefficients: ChaosCoefficients, continuous: bool) -> NonNormalSolver:
    n = len(coefficients.d)
    i_plus_d = _i_plus_d(coefficients, continuous)
    step = StepMatrices(coefficients.d, np.eye(n), coefficients.i_minus_d, i_plus_d)
    noise = StackedNoise(coefficients.noise)
    return NonNormalSolver(lambda: step, n, noise, 1.0, 1.0, None, continuous)  # type: ignore[arg-type]


@lru_cache(maxsize=8)
def _triangle_indices(n: int) -> tuple[Array, ...]:
    """The lower triangle's rows and columns, and for two entries ij and kl the flat index pairs."""
    i, j = np.tril_indices(n)
    return i, j, i[:, None] * n + i, j[:, None] * n + j, i[:, None] * n + j, j[:, None] * n + i


def i_minus_s_matrix(coefficients: ChaosCoefficients, continuous: bool) -> Array:
    """The matrix of I − S, acting on the lower triangle of a symmetric matrix."""
    n = coefficients.d.shape[-1]
    i_plus_d = _i_plus_d(coefficients, continuous)
    flat = (*i_plus_d.shape[:-2], n * n)
    half = outer(coefficients.i_minus_d.reshape(flat) / 2, i_plus_d.reshape(flat))
    noise = coefficients.noise.reshape(-1, *flat)
    rows = np.ascontiguousarray(np.moveaxis(noise, 0, -2))
    pairs = half + half.mT - rows.mT @ rows
    i, j, ik, jl, il, jk = _triangle_indices(n)
    return pairs[..., ik, jl] + pairs[..., il, jk] * (i != j)


def solved_moment(matrix: Array, diagonal: Array, n: int) -> Array:
    """The symmetric P that `matrix` maps to diag(diagonal), or zero where there is none."""
    i, j, *_ = _triangle_indices(n)
    right_side = (diagonal[..., i] * (i == j))[..., None]
    try:
        flat = np.linalg.solve(matrix, right_side)[..., 0]
    except np.linalg.LinAlgError:
        is_regular = (np.linalg.slogdet(matrix)[0] != 0)[..., None, None]
        regular = np.where(is_regular, matrix, np.eye(len(i)))
        flat = np.linalg.solve(regular, right_side * is_regular)[..., 0]
    moment = np.zeros((*flat.shape[:-1], n, n))
    moment[..., i, j] = moment[..., j, i] = np.nan_to_num(flat, posinf=0, neginf=0)
    return moment


def solved_indicator(
    coefficients: ChaosCoefficients,
    continuous: bool = False,
    least_scale: Any = 1e-300,
    modes: tuple[int, ...] = (),
) -> Array:
    """A continuous function of the parameters with the sign of ρ − 1, for a stack of steps.

    Along the axes `modes`, the largest value counts. Growth is measured against a rate scale,
    |1 − D_ii| plus the variance that the noise adds to unknown i. Where a scalar step returns to 1
    that scale vanishes, and `least_scale` keeps the result from jumping.
    """
    variances = np.einsum("t...j,t...j->...", coefficients.noise, coefficients.noise)
    rate_scale = abs(coefficients.i_minus_d.diagonal(0, -2, -1)) + variances
    if coefficients.d.shape[-1] == 1:
        i_minus_d = coefficients.i_minus_d[..., 0, 0]
        growth = variances[..., 0] - i_minus_d * (2 if continuous else 2 - i_minus_d)
        rate_scale = np.maximum(rate_scale[..., 0], least_scale)
        if not continuous:
            rate_scale = np.minimum(rate_scale, 1)
        margin = np.arcsinh((growth / rate_scale).max(modes))
    else:
        margin = _matrix_margin(coefficients, rate_scale, continuous).max(modes)
    size = abs(margin)
    margin = np.where(size < 8 * EPSILON, 0.0, margin)
    return np.where(size < _LARGEST_MARGIN, margin, _LARGEST_MARGIN)


def _matrix_margin(coefficients: ChaosCoefficients, rate_scale: Array, continuous: bool) -> Array:
    """The growth of the mean is a lower bound, which spares the solve where it is large."""
    is_finite = rate_scale.max(axis=-1) < 1e100
    overflowed = -1e50 * np.eye(rate_scale.shape[-1])
    values = _eigenvalues(np.where(is_finite[..., None, None], coefficients.i_minus_d, overflowed))
    if continuous:
        growth = (-2 * values.real).max(axis=-1) / (abs(values).max(axis=-1) + 1e-300)
    else:
        growth = (abs(values) ** 2 - 2 * values.real).max(axis=-1)
    margin = np.array(np.arcsinh(growth))
    if (near := margin < 0.3).any():
        noise = np.moveaxis(np.moveaxis(coefficients.noise, 0, -3)[near], 1, 0)
        undecided = ChaosCoefficients(coefficients.d[near], coefficients.i_minus_d[near], noise)
        solved = _margin_by_solve(undecided, rate_scale[near], continuous)
        margin[near] = np.where(solved > 0, np.maximum(solved, margin[near]), solved)
    return margin


def _eigenvalues(matrices: Array) -> Array:
    """In closed form for 2×2 matrices, which is much faster for a large stack."""
    if matrices.shape[-1] > 2:
        return np.linalg.eigvals(matrices)
    a, b, c, d = (matrices[..., i, j] for i in (0, 1) for j in (0, 1))
    root = np.sqrt((a - d) ** 2 / 4 + b * c + 0j)
    return np.stack([(a + d) / 2 + root, (a + d) / 2 - root], axis=-1)


def _margin_by_solve(coefficients: ChaosCoefficients, rate_scale: Array, continuous: bool) -> Array:
    """The sign tells whether P = (I − S)⁻¹W is positive definite.

    The size is that of 1/P, which passes through zero at the boundary of stability.
    """
    rate_scale = rate_scale + 1e-3 * abs(coefficients.i_minus_d).max(axis=-1) * (rate_scale == 0)
    right_side = rate_scale if continuous else np.minimum(rate_scale, 1)
    moment = solved_moment(
        i_minus_s_matrix(coefficients, continuous), right_side, rate_scale.shape[-1]
    )
    size = np.sqrt(np.maximum(abs(np.diagonal(moment, axis1=-2, axis2=-1)), 1e-150))
    scaled = np.clip(moment / (size[..., None] * size[..., None, :]), -2, 2)
    values = _eigenvalues(scaled).real if rate_scale.shape[-1] == 2 else np.linalg.eigvalsh(scaled)
    largest = abs(moment).max(axis=(-1, -2))
    sign = np.where(values.min(axis=-1) > 0, -1, 1)
    return sign * np.arcsinh(1 / np.where(largest > 0, largest, np.inf))
