"""Stable intervals of a parameter, put to the check or found by the check alone."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from msdash.analysis.scan import Interval
from msdash.core.arrays import Array

#: Whether the scheme is proved stable at a value. None if that is proved neither way.
Judge = Callable[[float], bool | None]


def confirmed(
    intervals: list[Interval] | None, judge: Judge, own: float, span: Interval, grid: Array
) -> tuple[list[Interval], bool]:
    """The intervals and whether they are confirmed, or better ones if they are refuted.

    `own` is the problem's value, and `span` holds the values at which anything happens.
    """
    if intervals is not None and (outcome := _confirms(intervals, judge, own, span)) is not False:
        if outcome:
            return intervals, True
        # Where ρ is 1 within rounding, a scan finds intervals that are not there.
        return [at for at in intervals if any(map(judge, _inside(at, span)))], False
    intervals = _proved(judge, np.union1d(grid, [own] if own else []))
    return intervals, bool(_confirms(intervals, judge, own, span))


def _inside(interval: Interval, span: Interval) -> list[float]:
    low = interval[0] or min(span[0], interval[1]) / 10
    high = interval[1] if interval[1] < np.inf else max(span[1], low) * 10
    return [low * (high / low) ** share for share in (0.5, 0.9, 0.1)]


def _confirms(intervals: list[Interval], judge: Judge, own: float, span: Interval) -> bool | None:
    """Checks both sides of each end, each stretch between, and the problem's own value."""
    ends, outcomes = [end for interval in intervals for end in interval if 0 < end < np.inf], set()
    marks = [min([span[0], *ends]) / 10, *ends, max([span[1], *ends]) * 10]
    trials = [[end * (1 + side * gap) for gap in (1e-6, 1e-3)] for end in ends for side in (-1, 1)]
    trials += [[float(np.sqrt(a * b))] for a, b in pairwise(marks)]
    if own and all(abs(own / end - 1) > 1e-6 for end in ends):
        trials.append([own])
    for values in trials:
        for value in values:
            if (outcome := judge(value)) is not None:
                if outcome != any(low < value < high for low, high in intervals):
                    return False
                break
        outcomes.add(outcome)
    return None if None in outcomes else True


def _proved(judge: Judge, grid: Array) -> list[Interval]:
    """Slow. A value at which the check is unsure is passed over."""
    known = [(value, side) for value in grid.tolist() if (side := judge(value)) is not None]
    if not known:
        return []
    ends = [0.0] * known[0][1]
    for (low, side), (high, other) in pairwise(known):
        while side != other and high > low * (1 + 1e-9):
            middle = float(np.sqrt(low * high))
            low, high = (middle, high) if bool(judge(middle)) == side else (low, middle)
        ends += [low if side else high] * (side != other)
    ends += [np.inf] * known[-1][1]
    return list(zip(ends[0::2], ends[1::2], strict=True))
