"""Where a function is negative along a line, for many lines at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError

Interval = tuple[float, float]
_FINEST = 1e-10
_PAIR = np.arange(2)
_OFFSETS = np.outer([-1, 1], 2.0 ** -np.arange(4, 20)).ravel()


@dataclass(frozen=True)
class ScanGrid:
    """Points on parallel lines, sorted by their line and then by their position x on it."""

    line: Array
    x: Array

    @classmethod
    def of(cls, x: Array, lines: int = 1) -> "ScanGrid":
        """The same points on each line."""
        return cls(np.repeat(np.arange(lines), len(x)), np.tile(x, lines))

    @property
    def is_gap(self) -> Array:
        """For each point but the last, whether a gap that can still be cut follows on its line."""
        return (self.line[1:] == self.line[:-1]) & (np.diff(self.x) > _FINEST)

    def inside(self, counts: Array) -> "ScanGrid":
        """That many evenly spaced points after each point but the last."""
        gaps = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(1, len(gaps) + 1) - np.repeat(np.cumsum(counts) - counts, counts)
        shares = ranks / (counts[gaps] + 1)
        return ScanGrid(self.line[gaps], self.x[gaps] + shares * np.diff(self.x)[gaps])

    def joined(self, other: "ScanGrid") -> tuple["ScanGrid", Array]:
        """All points, and the order that sorts values of these followed by values of the others."""
        line, x = np.append(self.line, other.line), np.append(self.x, other.x)
        order = np.lexsort((x, line))
        return ScanGrid(line[order], x[order]), order


def negative_intervals(
    margin: Callable[[Array, Array], Array],
    points: Array | ScanGrid,
    tolerance: float,
    lines: int = 1,
    zooms: int = 6,
    is_cheap: bool = False,
    hidden: float = 0.0,
) -> list[list[Interval]]:
    """For each line the intervals where margin(line, x) < 0, with ∓∞ for the ends of the grid.

    An interval or gap narrower than the grid shows as a turn of the margin towards zero, and
    `zooms` rounds of subdivision follow each such turn. Where a peak of the height `hidden` can
    lie between two points with no such sign, gaps that close below zero are cut as well. A margin
    `is_cheap` if many points cost about as much as one.
    """
    grid = points if isinstance(points, ScanGrid) else ScanGrid.of(points, lines)
    values, most = margin(grid.line, grid.x), 20 * len(grid.x) + 2000
    parts = 9 if is_cheap else 3  # Ninths do the work of two rounds.
    for zoom in range(-(-zooms // 2) if is_cheap else zooms):
        highest = np.maximum(values[1:], values[:-1])
        is_cut = (highest < 0) & (highest > -hidden / parts ** (2 * zoom)) & (zoom < 2)
        turns = _turns(grid.line, values)
        is_cut[turns - 1] = is_cut[turns] = True
        fresh = grid.inside((is_cut & grid.is_gap) * (parts - 1))
        if not len(fresh.x) or len(grid.x) > most:  # Rounding errors would turn for ever.
            break
        grid, order = grid.joined(fresh)
        values = np.append(values, margin(fresh.line, fresh.x))[order]
    line, x, inside = grid.line, grid.x, values < 0
    before = np.flatnonzero((inside[1:] != inside[:-1]) & (line[1:] == line[:-1]))
    if is_cheap and 0 < len(before) < 64:
        ends = before[:, None] + _PAIR
        roots = _clustered_roots(margin, line[before], x[ends], values[ends], tolerance)
    else:
        roots = _roots(margin, line[before], x[before], x[before + 1], tolerance)
    indices = np.arange(line[-1] + 2)
    starts, first_roots = np.searchsorted(line, indices), np.searchsorted(line[before], indices)
    result = []
    for index in indices[:-1]:
        marks = roots[first_roots[index] : first_roots[index + 1]].tolist()
        if inside[starts[index]]:
            marks.insert(0, -np.inf)
        if inside[starts[index + 1] - 1]:
            marks.append(np.inf)
        result.append(list(zip(marks[0::2], marks[1::2], strict=True)))
    return result


def _turns(line: Array, values: Array) -> Array:
    towards_zero = np.sign(values[1:-1])
    left, right = ((side - values[1:-1]) * towards_zero for side in (values[:-2], values[2:]))
    is_turn = (left > 0) & (right >= 0) & (line[:-2] == line[2:])
    # A turn far shallower than its distance from zero hides no crossing.
    return 1 + np.flatnonzero(is_turn & (left + right > 0.02 * abs(values[1:-1])))


def _clustered_roots(
    margin: Callable[[Array, Array], Array], line: Array, x: Array, values: Array, tolerance: float
) -> Array:
    """From brackets in the rows of x, by points that crowd around each secant's root."""
    rows, parts = np.arange(len(line))[:, None], 64
    while True:
        share = values[:, :1] / (values[:, :1] - values[:, 1:])
        width = x[:, 1:] - x[:, :1]
        if width.max() <= tolerance**0.5:  # A secant's error is the square of that.
            return (x[:, :1] + share * width)[:, 0]
        even, parts = np.arange(1, parts) / parts + 0 * share, 8
        shares = np.concatenate([np.minimum(np.maximum(share + _OFFSETS, 0), 1), even], axis=1)
        inner = x[:, :1] + np.sort(shares, axis=1) * width
        found = margin(line.repeat(inner.shape[1]), inner.ravel()).reshape(inner.shape)
        x, values = (
            np.concatenate([a[:, :1], b, a[:, 1:]], 1) for a, b in ((x, inner), (values, found))
        )
        inside = values < 0
        change = (inside[:, 1:] != inside[:, :-1]).argmax(axis=1)[:, None] + _PAIR
        x, values = x[rows, change], values[rows, change]


def _roots(
    margin: Callable[[Array, Array], Array], line: Array, low: Array, high: Array, tolerance: float
) -> Array:
    if not len(line):
        return np.empty(0)

    def signed(x: Array, index: Array) -> Array:
        values = margin(index.astype(int), x)
        return np.where(values == 0, 1e-200, values)  # Zero counts as outside.

    with np.errstate(all="ignore"):
        found = find_root(signed, (low, high), args=(line,), tolerances={"xatol": tolerance})
    # A grid point within the solver's tolerance of the root can change sign when asked again.
    at_an_end = np.where(abs(found.f_bracket[0]) < abs(found.f_bracket[1]), low, high)
    roots = np.where(found.status == -1, at_an_end, found.x)
    if not np.isfinite(roots).all():
        raise ConvergenceError(
            "The value at which stability is lost could not be found, since the computation "
            "overflows near it. Try weaker noise or fewer unknowns, or look at single settings "
            "with `analyze`."
        )
    return roots


def without(first: list[Interval], second: list[Interval]) -> list[Interval]:
    ends = [-np.inf, *(end for interval in second for end in interval), np.inf]
    return intersection(first, list(zip(ends[0::2], ends[1::2], strict=True)))


def intersection(first: list[Interval], second: list[Interval]) -> list[Interval]:
    """Of two rising lists of intervals."""
    overlaps, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        (a, b), (c, d) = first[i], second[j]
        if max(a, c) < min(b, d):
            overlaps.append((max(a, c), min(b, d)))
        i, j = (i + 1, j) if b < d else (i, j + 1)
    return overlaps
