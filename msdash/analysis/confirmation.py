"""Stable intervals of a parameter, verified at their ends or found by the verification alone."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from msdash.analysis.scan import Interval
from msdash.core.arrays import Array

#: Whether the scheme is proved stable at a value. None if that is proved neither way.
Judge = Callable[[float], bool | None]
#: Finds the intervals by a scan that includes the given values. None if its solver fails.
Search = Callable[[list[float]], list[Interval] | None]
_SEARCHES = 3


def confirmed(
    search: Search, judge: Judge, own: float, span: Interval, grid: Array
) -> tuple[list[Interval], bool]:
    """The intervals, and whether both sides of each of their ends are proved.

    `own` is the problem's value, and `span` holds the values at which anything happens. A value
    that refutes the intervals joins the next search. The last resort is a bisection on `grid`.
    """
    judge, refuting = cache(judge), []
    intervals = search([])
    for _ in range(_SEARCHES):
        if intervals is None:
            break
        wrong, is_proved = _trials(intervals, judge, own, span)
        if is_proved:
            return intervals, True
        if not wrong:  # Where ρ is 1 within rounding, a scan finds intervals that are not there.
            return [at for at in intervals if any(map(judge, _inside(at, span)))], False
        refuting += wrong
        if intervals == (intervals := search(refuting)):
            break
    known = [*refuting, *([own] if own else [])]
    known += [value for at in intervals or [] for value in _around(at, span)]
    intervals = _bisected(judge, np.union1d(grid, known))
    return intervals, _trials(intervals, judge, own, span)[1]


def _inside(interval: Interval, span: Interval) -> list[float]:
    low = interval[0] or min(span[0], interval[1]) / 10
    high = interval[1] if interval[1] < np.inf else max(span[1], low) * 10
    return [low * (high / low) ** share for share in (0.5, 0.9, 0.1)]


def _around(interval: Interval, span: Interval) -> list[float]:
    """Values that keep a bisection from passing over an interval, or the gaps beside it."""
    beside = (interval[0] * (1 - 1e-6), interval[1] * (1 + 1e-6))
    return [_inside(interval, span)[0], *(value for value in beside if 0 < value < np.inf)]


def _trials(
    intervals: list[Interval], judge: Judge, own: float, span: Interval
) -> tuple[list[float], bool]:
    """The values that refute the intervals, and whether every trial confirms them.

    The trials are both sides of each end, each stretch between, and the problem's own value.
    """
    ends = [end for interval in intervals for end in interval if 0 < end < np.inf]
    marks = [min([span[0], *ends]) / 10, *ends, max([span[1], *ends]) * 10]
    trials = []
    for before, end, after in zip(marks, ends, marks[2:], strict=False):
        for side, room in ((-1, 1 - before / end), (1, after / end - 1)):
            trials.append([end * (1 + side * min(gap, room / 3)) for gap in (1e-6, 1e-3)])
    # Far beyond the last end a step can overflow, and then nothing is proved there.
    trials += [[a * (b / a) ** share for share in (0.5, 0.01)] for a, b in pairwise(marks)]
    if own and all(abs(own / end - 1) > 1e-6 for end in ends):
        trials.append([own])
    wrong, is_proved = [], True
    for values in trials:
        value = next((value for value in values if judge(value) is not None), None)
        if value is None:
            is_proved &= values == [own] and not _holds(intervals, own)
        elif judge(value) != _holds(intervals, value):
            wrong.append(value)
    return wrong, is_proved and not wrong


def _holds(intervals: list[Interval], value: float) -> bool:
    return any(low < value < high for low, high in intervals)


def _bisected(judge: Judge, grid: Array) -> list[Interval]:
    """Slow. An interval is unbounded only if the last value of the grid is proved stable."""
    values = grid.tolist()
    known = [(value, side) for value in values if (side := judge(value)) is not None]
    if not known:
        return []
    if known[-1][1] and known[-1][0] < values[-1]:
        known.append((values[values.index(known[-1][0]) + 1], False))
    ends = [0.0] if known[0][1] else []
    for (low, side), (high, other) in pairwise(known):
        if side == other:
            continue
        while high > low * (1 + 1e-9):
            middle = float(np.sqrt(low * high))
            low, high = (middle, high) if bool(judge(middle)) == side else (low, middle)
        ends.append(low if side else high)
    if known[-1][1]:
        ends.append(np.inf)
    return list(zip(ends[0::2], ends[1::2], strict=True))
