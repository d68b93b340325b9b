"""From stable intervals along parallel lines to the areas and boundaries that are drawn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

from msdash.analysis.axes import position
from msdash.analysis.intensities import Lines
from msdash.analysis.scan import Interval, without

#: Pairs of (across, along), with a gap between strokes.
Path = list[tuple[float, float]]
_GAP = (math.nan, math.nan)


@dataclass(frozen=True)
class Sheet:
    """Lines at `values`, and the range of them that is shown and that was searched."""

    values: list[float]
    #: Whether the axis along the lines has a linear scale.
    is_linear: bool
    shown: Interval
    searched: Interval

    def _is_true(self, end: float) -> bool:
        return self.searched[0] < end < self.searched[1] and 1e-100 < end < 1e100

    def _outside(self, end: float) -> float:
        """An end that is no boundary lies beyond the frame."""
        if self._is_true(end):
            return end
        return (
            self.shown[0] / 10 - (self.shown[0] == 0)
            if end <= self.shown[0]
            else self.shown[1] * 10
        )

    def _runs(self, lines: Lines) -> Iterator[list[int]]:
        def kind(index: int) -> list[bool]:
            return [self._is_true(end) for interval in lines[index] for end in interval]

        return (list(run) for _, run in groupby(range(len(lines)), key=kind))

    def _between(self, index: int) -> float:
        """Halfway from the line before this one."""
        pair = self.values[max(index - 1, 0) : index + 1]
        return sum(pair) / len(pair)

    def area(self, lines: Lines) -> Path:
        path: Path = []
        for run in self._runs(lines):
            places = [
                self._between(run[0]),
                *(self.values[k] for k in run),
                self._between(run[-1] + 1),
            ]
            for intervals in zip(*(lines[k] for k in (run[0], *run, run[-1])), strict=True):
                lows, highs = (
                    [
                        (place, self._outside(at[side]))
                        for place, at in zip(places, intervals, strict=True)
                    ]
                    for side in (0, 1)
                )
                path += [*lows, *highs[::-1], lows[0], _GAP]
        return path

    def boundary(self, lines: Lines) -> Path:
        """Only true values: the ends of intervals, and the cliffs at which an interval stops."""
        path: Path = []
        runs = list(self._runs(lines))
        for run in runs:
            places = [
                self._between(run[0]),
                *(self.values[k] for k in run),
                self._between(run[-1] + 1),
            ]
            rows = ([end for at in lines[k] for end in at] for k in (run[0], *run, run[-1]))
            for ends in zip(*rows, strict=True):
                if (
                    self._is_true(ends[0])
                    and min(ends) < self.shown[1]
                    and max(ends) > self.shown[0]
                ):
                    path += [*zip(places, ends, strict=True), _GAP]
        for before, after in pairwise(runs):
            left, right, place = lines[before[-1]], lines[after[0]], self._between(after[0])
            for low, high in without(left, right) + without(right, left):
                if low < self.shown[1] and high > self.shown[0]:
                    path += [
                        (place, max(low, self.shown[0])),
                        (place, min(high, self.shown[1])),
                        _GAP,
                    ]
        return path

    def shows(self, lines: Lines) -> bool:
        """Whether the intervals are anywhere wider than a hair."""
        linear = self.is_linear or self.shown[0] == 0
        low, high = (position(end, linear) for end in self.shown)
        return any(
            min(position(b, linear), high) - max(position(a, linear), low) > 1e-3 * (high - low)
            for line in lines
            for a, b in line
        )
