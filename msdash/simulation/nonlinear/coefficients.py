"""What a step needs of a nonlinear equation and does not depend on the draws. Threads share it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.linalg.matrix_functions import Function, MatrixFunctions, Ratio
from msdash.models.limits import MAX_SIZE
from msdash.models.nonlinear import Field, Noise
from msdash.models.problem import Problem
from msdash.simulation.nonlinear.newton import Newton, linear_solver

_MOST_CHECKED = 2**22


class Coefficients:
    def __init__(self, problem: Problem) -> None:
        self.equation = equation = problem.model.nonlinear(problem.values)
        self.problem, self.scheme, self.size = problem, problem.scheme, len(equation.start)
        self.noises = [n for n in equation.noises if problem.c_mu and not n.coefficient.is_zero]
        origin = np.zeros((self.size, 1))
        #: For each noise, its coefficient as one column if that does not depend on the state.
        self.constants = [
            n.coefficient(origin) if n.coefficient.is_constant else None for n in self.noises
        ]
        #: Those that depend on the state, with their places among the noises.
        self.sloped = [(p, n) for p, n in enumerate(self.noises) if not n.coefficient.is_constant]
        #: The multiple of Σ g_k′g_k that the drift gains, for a method of the other calculus.
        self.conversion = problem.conversion * problem.c_mu if self.sloped else 0.0
        self._maps: dict[Function, Callable[[Array, float], Array]] = {}

    @cached_property
    def solved_fields(self) -> list[Field]:
        """The parts of the drift that an implicit step solves with."""
        whole = self.scheme.solves_with_whole_drift
        return [self.equation.implicit, *([self.equation.explicit] if whole else [])]

    @cached_property
    def is_semilinear(self) -> bool:
        return all(part.is_affine for part in self.solved_fields)

    @cached_property
    def newton(self) -> Newton:
        parts = self.solved_fields
        return Newton(
            self.size,
            lambda y: parts[0](y) if len(parts) == 1 else parts[0](y) + parts[1](y),
            lambda y: np.vstack([part.entries(y) for part in parts]),
            _joined(parts),
        )

    def linear_map(self, function: Function) -> Callable[[Array, float], Array]:
        """function(Δt·A) on values and their unit, for a drift AX + a."""
        if function not in self._maps:
            self._maps[function] = self._linear_map(function)
        return self._maps[function]

    def _linear_map(self, function: Function) -> Callable[[Array, float], Array]:
        size, dt, zero = self.size, self.problem.dt, np.zeros((self.size, 1))
        entries = np.vstack([part.entries(zero) for part in self.solved_fields])[:, 0]
        z = dt * sparse.csr_array((entries, _joined(self.solved_fields)), shape=(size, size))
        constant = dt * np.sum([part(zero) for part in self.solved_fields], axis=0)
        if (theta := implicitness(function)) is not None:
            solve = linear_solver(sparse.eye_array(size) - theta * z)
            shift = solve(theta * constant)
        elif size > MAX_SIZE:
            raise InputError(
                f"scheme: {self.scheme.label} steps a nonlinear equation of at most {MAX_SIZE:,} "
                "unknowns. Take backward-euler or crank-nicolson, or a smaller n_h.",
                "scheme",
            )
        else:  # The constant is the last column of a matrix with one more coordinate, the unit.
            extended = np.block([[z.toarray(), constant], [np.zeros((1, size + 1))]])
            value = MatrixFunctions(extended, False).of(function)[0]
            matrix, shift = value[:size, :size].copy(), value[:size, size:]
            solve = matrix.__matmul__
        if not shift.any():
            return lambda values, unit: solve(values)
        return lambda values, unit: solve(values) + unit * shift

    @cached_property
    def _slope_sums(self) -> list[tuple[Any, Any]]:
        """For each sloped noise: the sums of its entries by rows, plain and with the covariance."""
        sums = []
        for _, noise in self.sloped:
            rows, columns = noise.coefficient.pattern
            places, shape = (rows, np.arange(len(rows))), (self.size, len(rows))
            weights = np.ones(len(rows)), _covariances(noise.modes, rows, columns)
            sums.append(tuple(sparse.csr_array((w, places), shape=shape) for w in weights))
        return sums

    def squares(self, entries: Sequence[Array], values: Sequence[Array]) -> Any:
        """Σ g_k′g_k, from the Jacobian's entries of each sloped noise and the values of all."""
        return sum(
            weighted @ (slopes * values[p][noise.coefficient.pattern[1]])
            for (p, noise), slopes, (_, weighted) in zip(
                self.sloped, entries, self._slope_sums, strict=True
            )
        )

    def slope(self, entries: Sequence[Array], weights: Sequence[Array], direction: Array) -> Any:
        """The derivative of Σ g_p·weights_p in a direction."""
        return sum(
            weights[p] * (plain @ (slopes * direction[noise.coefficient.pattern[1]]))
            for (p, noise), slopes, (plain, _) in zip(
                self.sloped, entries, self._slope_sums, strict=True
            )
        )

    @cached_property
    def commutes(self) -> bool:
        """Whether g_k′g_l = g_l′g_k, at random states around the start and for random sums."""
        rng, start = np.random.default_rng(0), self.equation.start[:, None]
        spread = rng.uniform(0.1, 1, (self.size, 12)) * np.geomspace(0.01, 3, 12)
        states = np.hstack([start + sign * spread * (1 + abs(start)) for sign in (1, -1)])
        entries = [noise.coefficient.entries(states) for _, noise in self.sloped]
        first, second = (
            [n.modes @ rng.normal(size=(n.modes.shape[1], 1)) for n in self.noises]
            for _ in range(2)
        )
        one, other = (
            self.slope(
                entries,
                a,
                np.sum(
                    [n.coefficient(states) * w for n, w in zip(self.noises, b, strict=True)], axis=0
                ),
            )
            for a, b in ((first, second), (second, first))
        )
        gaps, sizes = (np.atleast_2d(abs(x)).max(axis=0) for x in (one - other, one))
        return not np.any(gaps > 1e-9 * sizes)

    @cached_property
    def has_diagonal_noise(self) -> bool:
        """One process, or one for each unknown, with a coefficient of that unknown alone."""
        if sum(noise.modes.shape[1] for noise in self.noises) < 2:
            return True
        states = np.random.default_rng(0).uniform(0.1, 0.9, (self.size, 2))
        reach = sparse.hstack([_reach(noise, states) for noise in self.noises])
        is_pointwise = all(np.array_equal(*noise.coefficient.pattern) for noise in self.noises)
        return is_pointwise and max(reach.sum(axis=0).max(), reach.sum(axis=1).max()) <= 1


def implicitness(function: Function) -> float | None:
    """θ if the function is 1/(1 − θZ)."""
    if isinstance(function, Ratio) and function.numerator == (1.0,):
        _, *rest = function.over.denominator
        return None if len(rest) > 1 else -sum(rest)
    return None


def _joined(parts: Sequence[Field]) -> tuple[Array, Array]:
    rows, columns = zip(*(part.pattern for part in parts), strict=True)
    return np.concatenate(rows), np.concatenate(columns)


def _reach(noise: Noise, states: Array) -> Any:
    is_reached = (noise.coefficient(states) != 0).any(axis=1)
    return sparse.csr_array(sparse.csr_array(noise.modes) * is_reached[:, None] != 0).astype(int)


def _covariances(modes: Any, rows: Array, columns: Array) -> Array:
    """The entries of modes·modesᵀ at these places."""
    stride = len(rows) if sparse.issparse(modes) else max(_MOST_CHECKED // modes.shape[1], 1)
    pieces = (slice(k, k + stride) for k in range(0, len(rows), stride))
    return np.concatenate([(modes[rows[p]] * modes[columns[p]]).sum(axis=1) for p in pieces])
