"""The mean m and the covariance C on their way to the limit, for a dense equation with constants.

Then E‖X‖² = ‖m‖² + trace C, in which nothing cancels. Both are kept beside a logarithmic scale, so
that an unstable run does not overflow. For a small system the pair (C, mmᵀ) is one vector, and
powers of one matrix skip the steps that are not reported.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msdash.core.arrays import Array, inner, log, sandwich
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError
from msdash.linalg.matrix_functions import Exponential, MatrixFunctions
from msdash.linalg.powers import scaled_power
from msdash.moments.solvers.kronecker_sum import StackedNoise, kronecker_sum_solver
from msdash.moments.solvers.solver import LARGEST_DENSE, Solver, matrix_basis, matrix_of
from msdash.schemes.affine import AffineStep, bordered
from msdash.schemes.chaos import ChaosCoefficients

#: Up to this size the equation's moments come from the exponential of one matrix.
LARGEST_EXPONENTIATED = 10


@dataclass(frozen=True, eq=False)
class Moments:
    """Those of (X, 1) over a scale, so that `constant` is the reciprocal of that scale."""

    mean: Array
    covariance: Array
    constant: float = 1.0
    log_scale: float = 0.0

    @classmethod
    def at_start(cls, step: AffineStep) -> "Moments":
        return cls(step.start, np.zeros((len(step.start),) * 2))

    def log_mean_square(self, size: int) -> float:
        """Of the first `size` coordinates."""
        mean, variances = self.mean[:size], np.diagonal(self.covariance)[:size]
        return float(log(mean @ mean + abs(variances.sum()))) + 2 * self.log_scale

    def rescaled(self) -> "Moments":
        scale = max(abs(self.mean).max(), np.sqrt(abs(self.covariance).max()), self.constant)
        if not np.isfinite(scale):
            raise ConvergenceError("The mean square overflows within one step.")
        return Moments(
            self.mean / scale,
            self.covariance / scale / scale,
            self.constant / scale,
            self.log_scale + float(np.log(scale)),
        )


class Transition:
    """One step of the moments."""

    def __init__(self, step: AffineStep) -> None:
        self._step, self._added = step, step.additive @ step.additive.T
        self._linear = StackedNoise(np.concatenate([step.linear.d[None], step.linear.noise]))

    def __call__(self, now: Moments) -> Moments:
        check_budget()
        step, noise = self._step, self._step.noise_at(now.mean, now.constant)
        covariance = self._linear.apply(now.covariance, 1.0) + noise @ noise.T
        return Moments(
            step.linear.d @ now.mean + now.constant * step.shift,
            covariance + now.constant**2 * self._added,
            now.constant,
            now.log_scale,
        ).rescaled()


def scheme_moments(step: AffineStep, steps: Array) -> Iterator[Moments]:
    """At the given steps, which rise from 0."""
    if len(step.start) <= LARGEST_DENSE:
        d = bordered(step.linear.d, step.shift)
        d[-1, -1] = 1
        kept = matrix_of(lambda x: sandwich(d, x), matrix_basis(len(d)))
        return _by_powers(step, d, _pair_matrix(step, kept), steps)
    advance = Transition(step)
    return _stepwise(Moments.at_start(step), ([advance] * gap for gap in _gaps(steps)))


def unequal_moments(sequence: list[AffineStep]) -> Iterator[Moments]:
    """At the start, and after each of the steps."""
    transitions = {step: [Transition(step)] for step in set(sequence)}
    return _stepwise(Moments.at_start(sequence[0]), [[], *map(transitions.__getitem__, sequence)])


def has_closed_flow(generator: AffineStep) -> bool:
    return len(generator.start) <= LARGEST_EXPONENTIATED or not generator.linear.noise.any()


def equation_moments(
    generator: AffineStep, dt: float, steps: Array, growth_rate: float
) -> Iterator[Moments]:
    """At the times dt·steps, if it `has_closed_flow`. The growth rate keeps them in range."""
    if len(generator.start) > LARGEST_EXPONENTIATED:
        gaps = _gaps(steps)
        flows = {gap: _exact_steps(generator, gap * dt, growth_rate) for gap in set(gaps) - {0}}
        return _stepwise(Moments.at_start(generator), (flows.get(gap, []) for gap in gaps))
    drift = bordered(-generator.linear.i_minus_d, generator.shift)
    kept = matrix_of(lambda x: drift @ x + x @ drift.T, matrix_basis(len(drift)))
    pair, rate = _pair_matrix(generator, kept), max(growth_rate, 0.0)
    of_mean = _exponential(dt * (drift - rate / 2 * np.eye(len(drift))))
    of_pair = _exponential(dt * (pair - rate * np.eye(len(pair))))
    return _by_powers(generator, of_mean, of_pair, steps, rate * dt / 2)


def homogeneous_generator(generator: AffineStep, t_end: float) -> tuple[Solver, Array]:
    """That of (X, c), and its start. The constant c is about as large as X becomes by t_end."""
    decay, n = generator.linear.i_minus_d, len(generator.start)
    columns = np.column_stack([generator.shift, generator.offsets.T, generator.additive])
    moved = np.linalg.lstsq(decay + np.eye(n) / t_end, columns)[0]
    variance = abs(np.vdot(columns[:, 1:], moved[:, 1:]))
    constant = float(np.sqrt(variance + moved[:, 0] @ moved[:, 0])) or 1.0
    terms = ChaosCoefficients(
        np.eye(n + 1),
        bordered(decay, -generator.shift / constant),
        bordered(generator.linear.noise, generator.offsets / constant),
    )
    solver = kronecker_sum_solver(terms, True)
    noise: Any = _WithAdditive(terms.noise, generator.additive / constant)
    return replace(solver, noise=noise), np.r_[generator.start, constant]


class _WithAdditive(StackedNoise):
    def __init__(self, matrices: Array, additive: Array) -> None:
        super().__init__(matrices)
        self._added = bordered(additive @ additive.T, np.zeros(len(additive)))

    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        return super().apply(moment, first) + first * moment[..., -1:, -1:] * self._added


def _gaps(steps: Array) -> list[int]:
    return np.diff(steps, prepend=0).tolist()


def _stepwise(now: Moments, stretches: Iterable[list[Transition]]) -> Iterator[Moments]:
    for stretch in stretches:
        for advance in stretch:
            now = advance(now)
        yield now


def _exponential(matrix: Array) -> Array:
    """Its slow modes stay accurate beside stiff ones."""
    return MatrixFunctions(matrix, False).of(Exponential())[0]


def _pair_matrix(step: AffineStep, kept: Array) -> Array:
    """On (C, mmᵀ), from the matrix that acts on each of the two without noise."""
    noise, basis = bordered(step.linear.noise, step.offsets), matrix_basis(len(step.start) + 1)
    fed = matrix_of(lambda x: StackedNoise(noise).apply(x, 1.0), basis)
    added = bordered(step.additive @ step.additive.T, 0 * step.shift)
    fed += np.outer(inner(basis, added), basis[:, -1, -1])
    return np.block([[kept + fed, fed], [0 * kept, kept]])


def _by_powers(
    step: AffineStep, of_mean: Array, of_pair: Array, steps: Array, log_factor: float = 0.0
) -> Iterator[Moments]:
    """Each step also multiplies X by exp(log_factor)."""
    start, basis = np.r_[step.start, 1.0], matrix_basis(len(of_mean))
    flat = basis.reshape(len(basis), -1)
    pair = np.r_[np.zeros(len(basis)), flat @ np.kron(start, start)]
    orbits = _orbit(of_mean, start, steps), _orbit(of_pair, pair, steps)
    for count, (mean, log_mean), (pair, log_pair) in zip(steps.tolist(), *orbits, strict=True):
        mean = mean * np.exp(min(log_mean - log_pair / 2, 300))
        covariance = (pair[: len(basis)] @ flat).reshape(basis.shape[1:])
        yield Moments(mean[:-1], covariance[:-1, :-1], mean[-1], log_pair / 2 + count * log_factor)


def _orbit(matrix: Array, vector: Array, steps: Array) -> Iterator[tuple[Array, float]]:
    """matrixʲ·vector, and the logarithm of a factor on it."""
    gaps, log_scale = _gaps(steps), 0.0
    powers = {gap: scaled_power(matrix, gap) for gap in set(gaps)}
    for gap in gaps:
        vector = powers[gap][0] @ vector
        size = float(abs(vector).max()) or 1.0
        vector, log_scale = vector / size, log_scale + powers[gap][1] + float(np.log(size))
        yield vector, log_scale


def _exact_steps(generator: AffineStep, time: float, growth_rate: float) -> list[Transition]:
    """The equation's own transitions over that time, where no noise multiplies X.

    The covariance ∫ exp(sA) Q exp(sA)ᵀ ds comes from its series over a short time, by doubling.
    """
    pieces = 1 + int(max(growth_rate, 0) * time / 100)
    if pieces > 100:
        raise ConvergenceError("The equation grows too fast for its curve to be computed.")
    drift = bordered(-generator.linear.i_minus_d, generator.shift) * (time / pieces)
    halvings = max(int(np.ceil(np.log2(16 * abs(drift[:, :-1]).sum(axis=1).max() + 1e-300))), 0)
    short, columns = drift / 2.0**halvings, np.hstack([generator.additive, generator.offsets.T])
    term = covariance = columns @ columns.T * (time / pieces / 2.0**halvings)
    for order in range(2, 11):
        term = short[:-1, :-1] @ term / order
        term = term + term.T
        covariance = covariance + term
    # exp(A) − I is doubled in place of exp(A), whose slow modes would be lost in rounding.
    offset, one = MatrixFunctions(short, False).of(Exponential())[1], np.eye(len(covariance))
    for _ in range(halvings):
        check_budget()
        covariance = covariance + sandwich(one + offset[:-1, :-1], covariance)
        offset = 2 * offset + offset @ offset
    values, vectors = np.linalg.eigh(covariance)
    linear = ChaosCoefficients(one + offset[:-1, :-1], -offset[:-1, :-1], np.zeros((0, *one.shape)))
    factor = vectors * np.sqrt(np.maximum(values, 0))
    exact = AffineStep(linear, offset[:-1, -1], np.zeros((0, len(one))), factor, generator.start)
    return [Transition(exact)] * pieces
