"""The implicit equation y − c·f(y) = r of a step, solved for many paths at once.

Newton's method is damped for each path by itself. The Jacobians of all paths form one block
diagonal matrix, which is banded in Cuthill and McKee's order, so one call of LAPACK solves for all.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from msdash.core.arrays import Array
from msdash.core.errors import InputError

_ITERATIONS, _HALVINGS = 100, 25
#: The error after a step of this relative size is about its square.
_TOLERANCE = 1e-7
#: Beyond this bandwidth a sparse factorisation for each path is quicker.
_WIDEST = 80
Function = Callable[[Array], Array]


class Newton:
    def __init__(
        self, size: int, function: Function, entries: Function, pattern: tuple[Array, Array]
    ) -> None:
        """`entries` gives the Jacobian of `function` at the places `pattern`, for each path."""
        self._size, self._function, self._entries, self._pattern = size, function, entries, pattern
        links = sparse.csr_array((np.ones(len(pattern[0])), pattern), shape=(size, size))
        self._order = reverse_cuthill_mckee(sparse.csr_array(links + links.T), symmetric_mode=True)
        self._place = np.argsort(self._order)
        rows, columns = self._place[pattern[0]], self._place[pattern[1]]
        self.width = width = int(abs(rows - columns).max(initial=0))
        if width <= _WIDEST:
            places = (width + rows - columns) * size + columns, np.arange(len(rows))
            shape = (2 * width + 1) * size, len(rows)
            self._to_bands = sparse.csr_array((np.ones(len(rows)), places), shape=shape)

    def solve(self, factor: float, right: Array, guess: Array) -> tuple[Array, Array]:
        """The solutions, and which paths have none though `right` is finite. Those are NaN."""
        result = np.full(right.shape, np.nan)
        is_finite = np.isfinite(right).all(axis=0)
        paths = np.flatnonzero(is_finite)
        y, r = guess[:, paths], right[:, paths]
        residual = y - factor * self._function(y) - r
        for _ in range(_ITERATIONS):
            if not len(paths):
                break
            step = self._linear_solve(-factor * self._entries(y), residual)
            size, new = abs(step).max(axis=0), y - step
            is_done = size <= _TOLERANCE * abs(new).max(axis=0) + 1e-15 * abs(r).max(axis=0)
            is_done &= np.isfinite(size)
            goes_on = np.isfinite(size) & ~is_done
            if not goes_on.all():
                result[:, paths[is_done]] = new[:, is_done]
                paths = paths[goes_on]
                y, r, step, residual = (a[:, goes_on] for a in (y, r, step, residual))
            y, residual = self._damped(factor, y, r, step, residual)
        return result, is_finite & np.isnan(result[0])

    def _damped(
        self, factor: float, y: Array, r: Array, step: Array, residual: Array
    ) -> tuple[Array, Array]:
        """A path that no short step improves is at a fold. It takes the full step, to leave it."""
        size, new = abs(residual).max(axis=0, initial=0), y - step
        left = new - factor * self._function(new) - r
        worse = np.flatnonzero(~(abs(left).max(axis=0, initial=0) < size))
        for halving in range(1, _HALVINGS):
            if not len(worse):
                break
            trial = y[:, worse] - step[:, worse] / 2**halving
            found = trial - factor * self._function(trial) - r[:, worse]
            is_better = abs(found).max(axis=0) < size[worse]
            # Close to a fold only tiny steps improve, and they lead nowhere.
            is_better &= (halving < 8) | ~np.isfinite(left[:, worse]).all(axis=0)
            new[:, worse[is_better]] = trial[:, is_better]
            left[:, worse[is_better]] = found[:, is_better]
            worse = worse[~is_better]
        return new, left

    def _linear_solve(self, entries: Array, right: Array) -> Array:
        """With I plus the entries. A path whose matrix is singular or not finite gets NaN."""
        size, count, width = self._size, right.shape[1], self.width
        entries = np.broadcast_to(entries, (len(entries), count))
        if size == 1:
            return right / (1 + entries.sum(axis=0))
        if width > _WIDEST:
            return np.column_stack(list(map(self._sparse_solve, entries.T, right.T)))
        bands = (self._to_bands @ entries).reshape(-1, size, count).transpose(0, 2, 1)
        bands = bands.reshape(-1, size * count)
        bands[width] += 1
        try:
            flat = right[self._order].T.ravel()
            solved = linalg.solve_banded((width, width), bands, flat, check_finite=False)
        except linalg.LinAlgError:
            solved = np.full(size * count, np.nan)
        if count > 1 and not np.isfinite(solved).all():
            # One bad path spoils its neighbours in the band, so it is found by halving.
            halves = slice(count // 2), slice(count // 2, count)
            return np.hstack([self._linear_solve(entries[:, h], right[:, h]) for h in halves])
        return solved.reshape(count, size).T[self._place]

    def _sparse_solve(self, entries: Array, right: Array) -> Array:
        matrix = sparse.csc_array((entries, self._pattern), shape=(self._size,) * 2)
        try:
            return splu(sparse.csc_array(matrix + sparse.eye_array(self._size))).solve(right)
        except RuntimeError:  # SuperLU's word for a singular matrix.
            return np.full(self._size, np.nan)


def linear_solver(matrix: Any) -> Function:
    """For a drift that is linear, whose one matrix serves every path and step."""
    try:
        factors = splu(sparse.csc_array(matrix))
    except RuntimeError:
        raise InputError(
            "At this dt the method's linear system is singular. Change dt.", "dt"
        ) from None
    if matrix.shape[0] > 128:
        return factors.solve
    return factors.solve(np.eye(matrix.shape[0])).__matmul__
