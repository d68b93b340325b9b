"""The eigenvectors of a sparse drift that a scheme damps least. They start the subspace.

A mode with the eigenvalue λ is scored by ρ(S) of the scalar test equation dx = λ·x dt + g·x dW,
where g² is the noise's variance on that mode. The best score can lie anywhere: at the slow end for
backward Euler, at the fast end for an explicit method, and inside the spectrum for a Chebyshev
method or a wave. The search factorises at the most promising point that it has not yet visited,
until none promises more than an eigenvalue that is known.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError
from msdash.linalg.factorisations import Definite, definite, factorised, symmetric_part
from msdash.linalg.sparse_spectrum import arnoldi, definite_shift
from msdash.moments.projected.obstacles import advice
from msdash.moments.projected.scores import is_decided_by_slow_modes, scores
from msdash.moments.projected.system import SparseSystem
from msdash.schemes.parameter_value import ParameterValue

_KRYLOV_STEPS = 20
_SEEDS = 4
#: A share of the largest rate among the slowest modes.
_NEGLIGIBLE = 1e-5
#: From this size on, the fastest modes are sought only where they might decide.
_DEAR_FAST_MODES = 10_000


@dataclass(frozen=True, eq=False)
class Mode:
    """A Ritz pair of A + F. The vector is kept only if it has converged."""

    value: complex
    #: The share of `value` that is due to F, and the variance of the noise at C_μ = 1.
    explicit: complex
    variance: float
    vector: Array | None

    @property
    def key(self) -> tuple[complex, float]:
        return self.value, self.variance


class DriftSpectrum:
    """What is known of the drift's eigenvalues. Every search adds to it."""

    def __init__(self, system: SparseSystem) -> None:
        self.system = system
        self._modes: list[Mode] = []
        #: Centres and radii of the discs in which no further eigenvalue is sought.
        self._visited: list[tuple[complex, float]] = []
        self._solvers: dict[complex, Any] = {}
        #: Those of the last certificate, by their role in it.
        self.kept_factors: dict[str, Definite] = {}
        self._is_surveyed = False
        self._rng = np.random.default_rng(0)

    def shifted(self, shift: complex, slack: float = 0.0) -> Any:
        """A factorisation of σ·M − A − F, for a σ within `slack` of the shift."""
        for known, solver in list(self._solvers.items()):
            if abs(known - shift) <= slack:
                return solver
        shift = complex(shift) if shift.imag else float(shift.real)
        solver = factorised(shift * self.system.matrices.mass - self.system.drift)
        most = int(np.clip(200_000 // self.system.size, 1, 6))
        self._solvers = dict([*self._solvers.items(), (shift, solver)][-most:])
        return solver

    @cached_property
    def slow_shift(self) -> float:
        """A real number just to the right of the spectrum."""
        system = self.system
        if system.conserved is not None:  # Well clear of the eigenvalue that was removed.
            whole = DriftSpectrum(replace(system, conserved=None))
            solver, centre = whole.slow_solver, system.conserved_value
            nearest = whole._visit(whole.slow_shift, solver)
            gaps = sorted(abs(mode.value - centre) for mode in nearest)
            return whole.slow_shift + gaps[min(len(system.conserved_basis), len(gaps) - 1)] / 2
        return system.slow_edge.shift if system.has_symmetric_drift else self._slow_end[0]

    @cached_property
    def _slow_end(self) -> tuple[float, list[Mode]]:
        """For a drift without symmetry: the slow shift, and the modes that it shows.

        From afar, the modes of strong transport are all about equally near. The shift then moves
        towards the edge of the drift's symmetric part, which no eigenvalue can pass.
        """
        system, metric = self.system, self.system.metric.matrix
        if system.is_oscillatory:
            shift = definite_shift(-symmetric_part(system.drift), metric)[0]
            shift += 1e-9 * self._typical_rate
        else:
            shift = system.slow_edge.shift
        for left in range(8, -1, -1):
            modes = self._near(shift, self.shifted(shift), _SEEDS)
            first, last = (abs(mode.value - shift) for mode in (modes[0], modes[:_SEEDS][-1]))
            if system.is_wave or last > 1.5 * first or len(modes) < _SEEDS or not left:
                break
            outermost = system.slow_edge.vectors[:, 0]
            stride = 0.9 * (shift - outermost @ (system.drift @ outermost))
            is_far = stride > 0.3 * first
            if not (is_far and definite((shift - stride) * metric - symmetric_part(system.drift))):
                break
            shift -= stride
        return shift, self._recorded(shift, modes)

    @cached_property
    def _typical_rate(self) -> float:
        scale = self.system.metric.matrix.diagonal() ** -0.5
        return float(np.median(scale * (abs(self.system.drift) @ scale))) or 1.0

    @cached_property
    def slow_solver(self) -> Any:
        return (
            self.system.slow_edge.shifted if self._has_slow_edge else self.shifted(self.slow_shift)
        )

    @property
    def _has_slow_edge(self) -> bool:
        return self.system.has_symmetric_drift and self.system.conserved is None

    @cached_property
    def slowest(self) -> list[Mode]:
        """A few modes near the right end of the spectrum, each with its vector."""
        system = self.system
        if len(system.isolated) == system.size:
            rates = -system.drift.diagonal() / system.matrices.mass.diagonal()
            modes = self._of_unknowns(np.argsort(rates)[:_SEEDS])
        elif self._has_slow_edge:
            modes = self._described(system.slow_edge.vectors)
        elif system.conserved is None:
            modes = self._slow_end[1][:_SEEDS]
        else:
            modes = self._visit(self.slow_shift, self.slow_solver, _SEEDS)[:_SEEDS]
        self._modes += modes
        return modes

    @cached_property
    def _fastest(self) -> list[Mode]:
        """For a symmetric drift."""
        return self._described(self.system.fast_edge.vectors)

    @cached_property
    def _outer_values(self) -> list[Mode]:
        """Ritz values of plain Arnoldi iteration, which outline the far ends of the spectrum."""
        system = self.system
        return self._ritz_pairs(lambda x: system.inverse_mass.solve(system.drift @ x), False, 0, 0)

    @cached_property
    def _far_end(self) -> Mode:
        """For a symmetric drift: a point that is likely to lie just beyond the fastest mode."""
        last = min(self._outer_values, key=lambda mode: mode.value.real)
        return replace(last, value=last.value - 0.02 * (self.slow_shift - last.value), vector=None)

    @cached_property
    def fast_bound(self) -> float:
        """For a symmetric drift: a number that is proved to lie below its spectrum."""
        system = self.system
        if "fast_edge" not in vars(system):
            guess = self._far_end.value.real
            if definite(system.drift - guess * system.metric.matrix):
                return guess
        return -system.fast_edge.shift

    @property
    def spectrum_sample(self) -> Array:
        """Approximate eigenvalues from the slowest to the fastest."""
        return np.array([mode.value for mode in (*self.slowest, *self._outer_values)])

    @cached_property
    def outermost(self) -> list[Mode]:
        """Modes among which is the one of the largest modulus."""
        if self.system.has_symmetric_drift:
            return self._fastest
        if not self._has_reached_far_end:
            raise ConvergenceError(f"The drift's fastest mode was not found. {advice()}")
        found = [mode for mode in self._modes if mode.vector is not None]
        return [max(found, key=lambda mode: abs(mode.value))]

    @cached_property
    def _has_reached_far_end(self) -> bool:
        self._survey()
        return self._climb(lambda modes: np.array([abs(mode.value) for mode in modes]))

    @cached_property
    def rounding(self) -> float:
        assert self.slowest[0].vector is not None
        return self.system.rounding(self.slowest[0].vector)

    def negligible_rate(self, reaction: float) -> float:
        """Only below this may a rate that is zero within rounding be taken for zero.

        On a fine grid, the rounding of a fourth derivative exceeds rates that are far from zero.
        """
        return _NEGLIGIBLE * max(abs(mode.value + reaction) for mode in self.slowest)

    def is_singular(self, reaction: float) -> bool:
        """Whether the whole drift has the eigenvalue zero."""
        value = self.system.null_value(reaction)
        return value is not None and value <= self.negligible_rate(reaction)

    def least_damped(
        self, point: ParameterValue, is_thorough: bool = False
    ) -> tuple[list[Mode], bool]:
        """The modes of the highest scores, and whether the search came to its end.

        Unless it `is_thorough`, a scheme that favours slow modes gets those alone.
        """
        isolated = self._best_isolated(point) if len(self.system.isolated) else []
        if len(self.system.isolated) == self.system.size:
            return isolated, True
        modes, is_complete = self._searched(point, is_thorough)
        return [*modes, *isolated], is_complete

    def _best_isolated(self, point: ParameterValue) -> list[Mode]:
        """An unknown that is coupled to no other is a mode, and its score is exact."""
        places, matrices = self.system.isolated, self.system.matrices
        mass, drift, explicit = (matrix.diagonal()[places] for matrix in matrices.every[:3])
        variances = sum((g.diagonal()[places] / mass) ** 2 for g in matrices.terms) + 0 * mass
        explicit = explicit / mass + point.conversion * point.c_mu * variances
        best = np.argsort(-scores(point, drift / mass + explicit, explicit, variances))[:_SEEDS]
        return self._of_unknowns(places[best])

    def _of_unknowns(self, places: Array) -> list[Mode]:
        vectors = np.zeros((self.system.size, len(places)))
        vectors[places, range(len(places))] = self.system.matrices.mass.diagonal()[places] ** -0.5
        return self._described(vectors)

    def _searched(self, point: ParameterValue, is_thorough: bool) -> tuple[list[Mode], bool]:
        slowest, is_symmetric = self.slowest, self.system.has_symmetric_drift
        if is_decided_by_slow_modes(point) and not is_thorough:
            # Near a pole of the scheme, or beside an explicit F, the order of the modes changes.
            is_plain = point.is_continuous or not (
                self.system.matrices.explicit_drift.count_nonzero()
                or point.dt * slowest[0].value.real > 0.25
            )
            return slowest, is_symmetric and is_plain

        def score(modes: list[Mode]) -> Array:
            columns = zip(*((m.value, m.explicit, m.variance) for m in modes), strict=True)
            return scores(point, *map(np.array, columns))

        if is_symmetric:
            is_dear = self.system.size >= _DEAR_FAST_MODES and "_fastest" not in vars(self)
            if is_dear and not is_thorough:
                rivals = [*self._peaks(point, self._far_end), self._far_end]
                if score(rivals).max() < score(slowest).min():
                    return slowest, False
            peaks = self._peaks(point, self._fastest[0])
            is_complete = self._climb(score, peaks, self._fastest)
        else:
            self._survey()
            # Ritz values fall short of the far end, where an explicit method first fails.
            is_complete = is_decided_by_slow_modes(point) or self._has_reached_far_end
            is_complete &= self._climb(score)
        known = [mode for mode in self._modes if mode.vector is not None]
        best = [known[index] for index in np.argsort(-score(known))[:_SEEDS]]
        return [*best, *(self._fastest if is_symmetric else [])], is_complete

    def _peaks(self, point: ParameterValue, fast: Mode) -> list[Mode]:
        """The points inside a real spectrum at which the score has a local maximum."""
        slow = self.slowest[0]
        width = (slow.value - fast.value).real
        if not width > 1e-9 * abs(slow.value):
            return []

        def at(shares: Array) -> list[Array]:
            ends = zip(*((m.value, m.explicit, m.variance) for m in (slow, fast)), strict=True)
            return [np.real(first + shares * (last - first)) for first, last in ends]

        # Chebyshev methods oscillate evenly in this angle, and the others in the logarithm.
        count = 40 + 8 * (0 if point.is_continuous else point.scheme.evaluations)
        grid = np.union1d(np.sin(np.linspace(0, np.pi / 2, count)) ** 2, np.logspace(-9, 0, 40))
        values = scores(point, *at(grid))
        rise = np.diff(values) / (abs(values[1:]) + 1e-300)
        tops = 1 + np.flatnonzero((rise[:-1] > 1e-12) & (rise[1:] <= 0))
        low, high = grid[tops - 1], grid[tops + 1]
        for _ in range(6 * bool(len(tops))):
            grids = np.linspace(low, high, 11, axis=1)
            best = scores(point, *at(grids.ravel())).reshape(grids.shape).argmax(axis=1)
            centres, step = grids[range(len(tops)), best], (high - low) / 10
            low, high = np.maximum(centres - step, 0), np.minimum(centres + step, 1)
        return [Mode(*each, None) for each in zip(*at((low + high) / 2), strict=True)]  # type: ignore[call-arg]

    def _survey(self) -> None:
        """Ritz values on every time scale."""
        if self._is_surveyed:
            return
        self._is_surveyed, outer = True, self._outer_values
        self._modes += outer
        shift = max(abs(mode.value - self.slow_shift) for mode in self.slowest)
        while 0 < (shift := 30 * shift) < max(abs(mode.value) for mode in outer) / 3:
            self._visit(self.slow_shift + shift)

    def _climb(self, score: Any, peaks: Any = (), known: Any = ()) -> bool:
        self._modes += [mode for mode in known if mode not in self._modes]
        for _ in range(int(np.clip(500_000 // self.system.size, 8, 120 if peaks else 30))):
            found = [mode for mode in self._modes if mode.vector is not None]
            others = peaks if self.system.has_symmetric_drift else self._modes
            others = [m for m in others if m.vector is None and not self._is_visited(m.value)]
            if not others:
                return True
            best, promised = score(found).max(), score(others)
            if promised.max() <= best + 1e-9 * abs(best):
                return True
            # A Ritz value can be an exact eigenvalue, at which nothing could be factorised.
            self._visit(others[promised.argmax()].value * (1 + 1e-9), None, 1)
        return False

    def _is_visited(self, value: complex) -> bool:
        return any(abs(value - centre) <= radius for centre, radius in self._visited)

    def _visit(self, shift: complex, solver: Any = None, kept: int = 0) -> list[Mode]:
        return self._recorded(shift, self._near(shift, solver or self.shifted(shift), kept))

    def _near(self, shift: complex, solver: Any, kept: int) -> list[Mode]:
        """The modes that a factorisation at the shift shows, nearest first."""
        mass = self.system.matrices.mass
        return self._ritz_pairs(lambda x: solver.solve(mass @ x), bool(shift.imag), shift, kept)

    def _recorded(self, shift: complex, modes: list[Mode]) -> list[Mode]:
        resolved = next((k for k, mode in enumerate(modes) if mode.vector is None), len(modes))
        if resolved:
            self._visited.append(
                (shift, abs(modes[resolved - 1].value - shift) + 1e-8 * abs(shift))
            )
        old = np.array([mode.value for mode in self._modes if mode.vector is not None])
        self._modes += [m for m in modes if not (abs(old - m.value) < 1e-11 * abs(m.value)).any()]
        return modes

    def _ritz_pairs(self, apply: Any, is_complex: bool, shift: complex, kept: int) -> list[Mode]:
        """By their distance from the shift. The first `kept` have vectors, converged or not."""
        system, metric = self.system, self.system.metric.matrix
        start = self._rng.standard_normal(system.size) * (1 + 0j if is_complex else 1)
        start = system.deflate(start / np.sqrt(metric.diagonal()))
        basis = arnoldi(lambda x: system.deflate(apply(x)), metric, start, _KRYLOV_STEPS)[0].T
        pushed, weighed = system.drift @ basis, system.matrices.mass @ basis
        drift, mass = basis.conj().T @ pushed, basis.conj().T @ weighed
        if system.has_symmetric_drift:
            values, weights = np.linalg.eigh(symmetric_part(drift))
        else:
            values, weights = linalg.eig(np.linalg.solve(mass, drift))
        # Of a conjugate pair, the one in the upper half-plane stands for both.
        order = np.argsort(abs(values - shift))
        order = order[values[order].imag >= -1e-9 * abs(values[order])]
        values, weights = values[order], weights[:, order]
        scale = metric.diagonal()[:, None] ** -0.5
        misfits = pushed @ weights - weighed @ weights * values
        misfits -= metric @ (system.conserved_basis.T @ (system.conserved_basis @ misfits))
        residuals = np.linalg.norm(scale * misfits, axis=0)
        is_converged = residuals <= 1e-4 * abs(values - shift) + 1e-10 * self._typical_rate
        is_converged[:kept] = True
        is_converged[8:] = False  # Their vectors would only take memory.
        return self._described(basis @ weights, values, is_converged)

    def _described(self, vectors: Array, values: Any = None, is_kept: Any = None) -> list[Mode]:
        """For columns of norm 1."""
        system = self.system

        def quotients(images: Array) -> Array:
            return np.einsum("ij,ij->j", vectors.conj(), images)

        values = quotients(system.drift @ vectors) if values is None else values
        explicit = quotients(system.matrices.explicit_drift @ vectors)
        # The diagonal stands in for the mass. For an energy it would misjudge smooth vectors.
        lumped = abs(system.metric.matrix).sum(axis=1)[:, None]
        variances = np.zeros(len(values))
        for g in system.noise.samples[:4] if system.size > 20_000 else system.noise.samples:
            image = g @ vectors
            solved = system.metric.solve(image) if system.is_wave else image / lumped
            variances += np.einsum("ij,ij->j", image.conj(), solved).real
        kind = float if system.has_symmetric_drift else complex
        return [
            Mode(
                kind(values[k]),
                kind(explicit[k]),
                variances[k],
                vectors[:, k].copy() if is_kept is None or is_kept[k] else None,
            )
            for k in range(len(values))
        ]


def real_columns(vectors: list[Any]) -> Array:
    """Real columns that span the vectors and their conjugates."""
    parts = [
        part for x in vectors for part in (x.real, x.imag) if abs(part).max() > 1e-14 * abs(x).max()
    ]
    return np.column_stack(parts)
