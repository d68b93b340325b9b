"""Where a function is negative along a line, for many lines at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError

Interval = tuple[float, float]
_PAIR = np.arange(2)
_OFFSETS = np.outer([-1, 1], 2.0 ** -np.arange(4, 20)).ravel()


def negative_intervals(
    margin: Callable[[Array, Array], Array],
    grid: Array,
    tolerance: float,
    lines: int = 1,
    zooms: int = 6,
    is_cheap: bool = False,
) -> list[list[Interval]]:
    """For each line the intervals where margin(line, x) < 0, with ∓∞ for the ends of the grid.

    An interval or gap narrower than the grid shows as a turn of the margin towards zero, and
    `zooms` rounds of subdivision follow each such turn. A margin `is_cheap` if many points cost
    about as much as one.
    """
    line, x = np.repeat(np.arange(lines), len(grid)), np.tile(grid, lines)
    values = margin(line, x)
    parts = 9 if is_cheap else 3  # Ninths do the work of two rounds.
    for _ in range(-(-zooms // 2) if is_cheap else zooms):
        turns = _turns(line, values)
        if not len(turns):
            break
        shares = np.arange(1, parts) / parts
        new_x = np.concatenate(
            [(x[turns, None] + np.outer(x[turns + s] - x[turns], shares)).ravel() for s in (-1, 1)]
        )
        new_line = np.tile(np.repeat(line[turns], parts - 1), 2)
        line, x, values = (
            np.append(line, new_line),
            np.append(x, new_x),
            np.append(values, margin(new_line, new_x)),
        )
        order = np.lexsort((x, line))
        line, x, values = line[order], x[order], values[order]
    inside = values < 0
    before = np.flatnonzero((inside[1:] != inside[:-1]) & (line[1:] == line[:-1]))
    if is_cheap and len(before):
        ends = before[:, None] + _PAIR
        roots = _clustered_roots(margin, line[before], x[ends], values[ends], tolerance)
    else:
        roots = _roots(margin, line[before], x[before], x[before + 1], tolerance)
    result = []
    for index in range(lines):
        first, last = inside[line == index][[0, -1]]
        marks = (
            [-np.inf] * int(first) + roots[line[before] == index].tolist() + [np.inf] * int(last)
        )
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
        raise ConvergenceError("The search for the stability boundary did not converge.")
    return roots


def without(first: list[Interval], second: list[Interval]) -> list[Interval]:
    ends = [-np.inf, *(end for interval in second for end in interval), np.inf]
    return intersection(first, list(zip(ends[0::2], ends[1::2], strict=True)))


def intersection(first: list[Interval], second: list[Interval]) -> list[Interval]:
    overlaps = [(max(a, c), min(b, d)) for a, b in first for c, d in second]
    return [(low, high) for low, high in overlaps if low < high]
