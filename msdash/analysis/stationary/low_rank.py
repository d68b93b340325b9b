"""A small dense equation that has nearly the same moments as a sparse one with constant terms.

A few columns of noise give a covariance whose eigenvalues fall off fast. The equation is projected
on a rational Krylov subspace (Simoncini, SIAM Review 58, 2016), and the scheme is applied to the
projection. The subspace grows by what the drift and the noise make of the present second moment,
solved with the drift at shifts that span its time scales, until the answers stay.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from msdash.core.arrays import EPSILON, Array
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.linalg.factorisations import factorised, orthonormal, progress
from msdash.models.derived import with_equation
from msdash.models.limits import MAX_ENTRIES, MAX_SIZE, limits
from msdash.models.matrices import Matrices
from msdash.models.problem import Problem
from msdash.models.reduced import ReducedSDE, written_out
from msdash.models.sde import LinearSDE
from msdash.models.system import is_symmetric
from msdash.moments.affine import constant_terms
from msdash.moments.forms import moment_operator
from msdash.moments.projected.coordinates import paired_fields

MOST_COLUMNS = 16
_MOST_RANK = 480
_BASIS_BYTES = 2**30
#: Of neighbouring shifts, as far as the factorisations fit into memory.
_SHIFT_RATIO = 12
_MOST_FACTORISED_ROWS = 2_000_000

#: From a reduced problem to the logarithms of its answers, and the second moments behind them in
#: the coordinates of its matrices. None if the reduced problem has no answer.
Question = Callable[[Problem], tuple[Array, list[Array]] | None]


@dataclass(frozen=True, eq=False)
class Reduction:
    problem: Problem
    #: The largest relative change of an answer as the subspace last grew. None if nothing was
    #: projected.
    accuracy: float | None = None


def reduction(
    problem: Problem, question: Question, slowest: float, tolerance: float, conserves: bool = False
) -> Reduction:
    """`slowest` is the least rate that matters. With `conserves`, the drift may be singular."""
    stand_in = with_stages_of(problem, problem)
    space, rng = _Subspace(problem, slowest, conserves), np.random.default_rng(0)
    before, changes = None, [np.inf, np.inf]
    while True:
        progress(f"constant terms, rank {space.rank}")
        small = with_equation(stand_in, space.projection())
        answers, moments = question(small) or (None, [])
        changes.append(_change(before, answers))
        if changes[-1] < tolerance and changes[-2] < 1e4 * tolerance:
            return Reduction(small, max(changes[-1], 1e-12))
        before = answers
        if not space.enlarge(moments or [np.eye(space.rank)], rng):
            is_invariant = space.rank + 1 < space.room and answers is not None
            return Reduction(small, 1e-9 if is_invariant else max(changes[-2:]))


def with_stages_of(whole: Problem, problem: Problem) -> Problem:
    """A solver that chooses its stages must do so for the whole equation, not for a projection."""
    if not whole.choice.stage_rule:
        return problem
    return problem.at(stages=moment_operator(whole).stages_at({"dt": np.array([problem.dt])})[0])


def in_full(problem: Problem) -> Problem:
    """Written out dense, if it is sparse and `needs_full_rank`."""
    sde = problem.sde
    return with_equation(problem, _written_out(sde)) if needs_full_rank(sde) else problem


def needs_full_rank(sde: LinearSDE) -> bool:
    """Whether it is sparse, and its constant noise has too many columns for low rank."""
    if not sde.is_sparse:
        return False
    _, _, offsets, additive = constant_terms(sde)
    return additive.shape[1] + offsets.any(axis=0).sum() > MOST_COLUMNS


def require_reach(sde: LinearSDE) -> None:
    """Raises InputError for a sparse system that has neither low rank nor a modest size."""
    most = 2 * min(limits().dense, MAX_SIZE)
    is_modest = sde.size <= most and (sde.noise_terms + 3) * sde.size**2 <= MAX_ENTRIES
    if needs_full_rank(sde) and not is_modest:
        raise InputError(
            f"additive: with more than {MOST_COLUMNS} columns of constant noise the covariance "
            f"does not have low rank, and in full it is computed for up to {most:,} unknowns and "
            f"a few matrices G. This system has {sde.size:,} unknowns. Take a coarser mesh, or "
            f"fewer columns (kappa).{limits().advice}",
            "additive",
        )


@lru_cache(maxsize=1)
def _written_out(sde: LinearSDE) -> ReducedSDE:
    require_reach(sde)
    return written_out(sde)


def _change(before: Array | None, after: Array | None) -> float:
    if before is None or after is None or before.shape != after.shape:
        return np.inf
    differs = before != after  # Both may be the logarithm of zero.
    return float(abs(before[differs] - after[differs]).max(initial=0))


class _Subspace:
    def __init__(self, problem: Problem, slowest: float, conserves: bool) -> None:
        self._sde, self._given = problem.sde, problem.sde.matrices
        given, n = self._given, problem.size
        self.room = min(_MOST_RANK, n, max(_BASIS_BYTES // (8 * n), 64))
        self._rows, self.rank = np.empty((self.room, n)), 0
        self._matrices, self._fields = given.every[1:], paired_fields(given)
        self._projected = np.zeros((len(self._matrices), self.room, self.room))
        self._is_symmetric = [is_symmetric(matrix) for matrix in self._matrices]
        self._is_noisy = bool(problem.c_mu) and self._sde.has_multiplicative_noise
        self._drift = given.drift + given.explicit_drift + problem.reaction * given.mass
        self._solvers = [
            factorised(shift * given.mass - self._drift) for shift in self._shifts(slowest)
        ]
        columns = np.column_stack(constant_terms(self._sde))
        columns = columns[:, columns.any(axis=0)]
        self._width = columns.shape[1] + 1
        if conserves:
            self._extend(self._left_null_vectors(slowest))
        #: So many of the first directions are conserved by the drift.
        self._conserved = self.rank
        self._extend(self._sde.x0[:, None])
        if not columns.size:
            return
        # With M⁻¹·columns in the subspace, the constant terms are projected without loss.
        self._extend(factorised(given.mass).solve(columns))
        for solver in self._solvers:
            self._extend(solver.solve(columns))

    def _shifts(self, slowest: float) -> Array:
        fastest = float((abs(self._drift).sum(axis=1) / self._given.mass.diagonal()).max())
        # The odd factor keeps a shift off the eigenvalue of an unstable drift.
        slowest = 0.83 * slowest
        fastest = max(fastest, slowest * _SHIFT_RATIO)
        wanted = 1 + int(np.ceil(np.log(fastest / slowest) / np.log(_SHIFT_RATIO)))
        count = min(wanted, 10, max(_MOST_FACTORISED_ROWS // self._sde.size, 2))
        return np.geomspace(slowest, fastest / 2, count)

    def _left_null_vectors(self, slowest: float) -> Array:
        """Up to eight, by inverse iteration."""
        mass, shift = self._given.mass, 1e-4 * slowest
        solver = factorised(shift * mass - self._drift)
        block = np.random.default_rng(0).standard_normal((self._sde.size, 8))
        for _ in range(6):
            block = np.linalg.qr(solver.solve(mass @ block, "T"))[0]
        images = self._drift.T @ block
        _, sizes, mixing = np.linalg.svd(images, full_matrices=False)
        rounding = 64 * EPSILON * np.linalg.norm(abs(self._drift).T @ abs(block), axis=0).max()
        return block @ mixing[sizes <= rounding].T

    @property
    def _basis(self) -> Array:
        return self._rows[: self.rank]

    def projection(self) -> ReducedSDE:
        one, small = np.eye(self.rank), self._projected[:, : self.rank, : self.rank]
        drift, explicit_drift, *terms = (
            (matrix + matrix.T) / 2 if is_even else matrix.copy()
            for matrix, is_even in zip(small, self._is_symmetric, strict=True)
        )
        # What the whole matrix conserves within its rounding, the projection must conserve exactly.
        functionals = self._basis[: self._conserved].T
        for whole, part, is_even in zip(
            self._matrices, (drift, explicit_drift, *terms), self._is_symmetric, strict=True
        ):
            sums, sizes = whole.T @ functionals, abs(whole).T @ abs(functionals)
            if np.linalg.norm(sums) <= 1e3 * EPSILON * np.linalg.norm(sizes):
                part[: self._conserved] = part[:, : self._conserved * is_even] = 0
        if self._given.reaction is not None:
            explicit_drift = self._given.reaction * one
        matrices = Matrices(one, drift, explicit_drift, tuple(terms))
        return ReducedSDE(self._sde, matrices, self._basis.T)

    def enlarge(self, moments: list[Array], rng: np.random.Generator) -> int:
        """Returns the number of new directions."""
        moment = np.sum([x / np.trace(x) for x in moments if np.trace(x) > 0] or moments, axis=0)
        values, vectors = np.linalg.eigh(moment)
        factor, before = vectors * np.sqrt(np.maximum(values, 0)), self.rank

        def typical(count: int) -> Array:
            return self._basis.T @ (factor @ rng.standard_normal((len(factor), count)))

        defects = [self._drift @ typical(self._width)]
        if self._given.reaction is None:
            defects.append(self._given.explicit_drift @ typical(2))
        if self._is_noisy:
            defects.append(np.sum([term @ typical(4) for term in self._given.terms], axis=0))
        block = np.hstack(defects)
        block -= self._given.mass @ (self._basis.T @ (self._basis @ block))
        for solver in self._solvers:
            check_budget()
            self._extend(solver.solve(block))
        return self.rank - before

    def _extend(self, block: Array) -> None:
        if self._fields is None:
            return self._append(block, self.room)
        # Both fields get the same shapes, so that the projection of a wave is a wave.
        (one, other), old = self._fields, self.rank
        shapes = np.zeros((len(block), 2 * block.shape[1]))
        shapes[one] = np.hstack([block[one], block[other]])
        self._append(shapes, (self.room + old) // 2)
        twins = np.zeros((len(block), self.rank - old))
        twins[other] = self._basis[old:, one].T
        return self._append(twins, self.room)

    def _append(self, block: Array, room: int) -> None:
        """The new directions among the columns."""
        mass: Any = self._given.mass
        for least in (1e-20, 0.1):  # The second pass removes what rounding has left of the first.
            image = mass @ block
            before = np.einsum("ij,ij->j", block, image)
            block = block - self._basis.T @ (self._basis @ image)
            block = block[:, np.einsum("ij,ij->j", block, mass @ block) > least * before]
            block = orthonormal(block, mass) if block.size else block
        old, block = self.rank, np.ascontiguousarray(block[:, : room - self.rank])
        self.rank += block.shape[1]
        self._rows[old : self.rank] = block.T
        new = slice(old, self.rank)
        for matrix, small, is_even in zip(
            self._matrices, self._projected, self._is_symmetric, strict=True
        ):
            if matrix.nnz and block.size:
                small[: self.rank, new] = columns = self._basis @ (matrix @ block)
                mirrored = columns if is_even else self._basis @ (matrix.T @ block)
                small[new, :old] = mirrored[:old].T
