"""S = Σ M_α ⊗ M_α, from the terms of any method."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from msdash.core.arrays import EPSILON, Array, outer
from msdash.moments.solvers.non_normal import NonNormalSolver
from msdash.schemes.chaos import ChaosCoefficients
from msdash.schemes.step_matrices import StepMatrices

#: A margin for a step that overflows.
_FAR = 50.0


class StackedNoise:
    """Σ M_α Σ M_αᵀ, in two products."""

    def __init__(self, matrices: Array) -> None:
        count, n, _ = matrices.shape
        matrices = matrices[matrices.any(axis=(1, 2))]
        if count > 1.5 * n * n:  # No more than n² of them are independent.
            matrices = np.reshape(np.linalg.qr(matrices.reshape(-1, n * n), mode="r"), (-1, n, n))
        self.matrices, self._rows = matrices, np.ascontiguousarray(matrices.swapaxes(0, 1))

    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        n = len(self._rows)
        tall, wide = self._rows.reshape(-1, n), self._rows.reshape(n, -1)
        images = [(tall @ each).reshape(n, -1) @ wide.T for each in moment.reshape(-1, n, n)]
        return first * np.reshape(images, moment.shape)

    def after(self, _: Array) -> "StackedNoise":
        return self  # B is the identity.

    @cached_property
    def transposed(self) -> "StackedNoise":
        return StackedNoise(self.matrices.mT)


def kronecker_sum_solver(terms: ChaosCoefficients, continuous: bool) -> NonNormalSolver:
    one = np.eye(len(terms.d))
    above = 2 * one if continuous else 2 * one - terms.i_minus_d
    step, noise = (
        StepMatrices(terms.d, one, terms.i_minus_d, above, np.array(False)),
        StackedNoise(terms.noise),
    )
    return NonNormalSolver(lambda: step, len(one), noise, 1.0, 1.0, None, continuous)  # type: ignore[arg-type]


@lru_cache(maxsize=8)
def _places(n: int) -> tuple[Array, ...]:
    i, j = np.tril_indices(n)
    return i, j, i[:, None] * n + i, j[:, None] * n + j, i[:, None] * n + j, j[:, None] * n + i


def i_minus_s_matrix(terms: ChaosCoefficients, continuous: bool) -> Array:
    """I − S, on the lower triangle of a symmetric matrix."""
    n = terms.d.shape[-1]
    above = 2 * np.eye(n) - terms.i_minus_d * (not continuous)
    flat = (*above.shape[:-2], n * n)
    half, noise = (
        outer(terms.i_minus_d.reshape(flat) / 2, above.reshape(flat)),
        terms.noise.reshape(-1, *flat),
    )
    rows = np.ascontiguousarray(np.moveaxis(noise, 0, -2))
    pairs = half + half.mT - rows.mT @ rows
    i, j, ik, jl, il, jk = _places(n)
    return pairs[..., ik, jl] + pairs[..., il, jk] * (i != j)


def solved_moment(matrix: Array, side: Array, n: int) -> Array:
    """The symmetric matrix P with matrix·P = diag(side). Zero where there is none."""
    i, j, *_ = _places(n)
    right = (side[..., i] * (i == j))[..., None]
    try:
        flat = np.linalg.solve(matrix, right)[..., 0]
    except np.linalg.LinAlgError:
        is_regular = (np.linalg.slogdet(matrix)[0] != 0)[..., None, None]
        flat = np.linalg.solve(np.where(is_regular, matrix, np.eye(len(i))), right * is_regular)[
            ..., 0
        ]
    moment = np.zeros((*flat.shape[:-1], n, n))
    moment[..., i, j] = moment[..., j, i] = np.nan_to_num(flat, posinf=0, neginf=0)
    return moment


def solved_margin(
    terms: ChaosCoefficients,
    continuous: bool = False,
    least_pace: Any = 1e-300,
    modes: tuple[int, ...] = (),
) -> Array:
    """Negative where stable, and continuous. Along the axes `modes`, the worst counts.

    Where a scalar step returns to 1, `least_pace` keeps it from jumping.
    """
    fed = np.einsum("t...j,t...j->...", terms.noise, terms.noise)
    pace = abs(terms.i_minus_d.diagonal(0, -2, -1)) + fed
    if terms.d.shape[-1] == 1:
        below = terms.i_minus_d[..., 0, 0]
        excess = fed[..., 0] - below * (2 if continuous else 2 - below)
        pace = np.maximum(pace[..., 0], least_pace)
        margin = np.arcsinh((excess / (pace if continuous else np.minimum(pace, 1))).max(modes))
    else:
        # The mean's own growth is a lower bound, which spares the solve where it is plain.
        is_finite = pace.max(axis=-1) < 1e100
        below = np.where(
            is_finite[..., None, None], terms.i_minus_d, -1e50 * np.eye(pace.shape[-1])
        )
        values = _eigenvalues(below)
        growth = (abs(values) ** 2 * (not continuous) - 2 * values.real).max(axis=-1)
        margin = np.array(
            np.arcsinh(growth / (abs(values).max(axis=-1) + 1e-300 if continuous else 1))
        )
        if (near := margin < 0.3).any():
            close = ChaosCoefficients(
                terms.d[near],
                terms.i_minus_d[near],
                np.moveaxis(np.moveaxis(terms.noise, 0, -3)[near], 1, 0),
            )
            solved = _margin_by_solve(close, pace[near], continuous)
            margin[near] = np.where(solved > 0, np.maximum(solved, margin[near]), solved)
        margin = margin.max(modes)
    size = abs(margin)
    return np.where(size < _FAR, np.where(size < 8 * EPSILON, 0.0, margin), _FAR)


def _eigenvalues(matrices: Array) -> Array:
    if matrices.shape[-1] > 2:
        return np.linalg.eigvals(matrices)
    a, b, c, d = (matrices[..., i, j] for i in (0, 1) for j in (0, 1))
    root = np.sqrt((a - d) ** 2 / 4 + b * c + 0j)
    return np.stack([(a + d) / 2 + root, (a + d) / 2 - root], axis=-1)


def _margin_by_solve(terms: ChaosCoefficients, pace: Array, continuous: bool) -> Array:
    """Stable just when (I − S)⁻¹ keeps a matrix positive. That grows without bound at the edge."""
    pace = pace + 1e-3 * abs(terms.i_minus_d).max(axis=-1) * (pace == 0)
    side = pace if continuous else np.minimum(pace, 1)
    moment = solved_moment(i_minus_s_matrix(terms, continuous), side, pace.shape[-1])
    size = np.sqrt(np.maximum(abs(np.diagonal(moment, axis1=-2, axis2=-1)), 1e-150))
    scaled = np.clip(moment / (size[..., None] * size[..., None, :]), -2, 2)
    values = _eigenvalues(scaled).real if pace.shape[-1] == 2 else np.linalg.eigvalsh(scaled)
    largest = abs(moment).max(axis=(-1, -2))
    sign = np.where(values.min(axis=-1) > 0, -1, 1)
    return sign * np.arcsinh(1 / np.where(largest > 0, largest, np.inf))
