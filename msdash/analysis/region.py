"""The stability region over two parameters, as stable intervals along lines through it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msdash.analysis.axes import axes_of, is_linear, position, searched, spans_of, window
from msdash.analysis.bounds import bound_margin, has_bound, paper_bound
from msdash.analysis.intensities import Lines, below, stable_intensities
from msdash.analysis.refinement import pieces
from msdash.analysis.scan import Interval, intersection, negative_intervals
from msdash.core.arrays import Array
from msdash.core.display import Pictured
from msdash.core.fields import Number
from msdash.models.problem import Problem
from msdash.models.sde import EigenbasisSDE
from msdash.moments.forms import generator, moment_operator
from msdash.moments.operator import MomentOperator, Points
from msdash.moments.points import by_discretisation, margins_over

_TOLERANCE = 1e-3  # On a residual. The boundary is then good to about 1e-5.
_MOST_LINES = 1500

#: The scheme's, the equation's and the paper's intervals on one line.
Line = tuple[list[Interval], ...]


@dataclass(frozen=True)
class Region(Pictured):
    """At each of `values` of the parameter `across`, the stable intervals of `along`.

    An interval that leaves the range searched is cut off there; c_mu is searched in full.
    """

    across: str
    along: str
    values: list[float]
    scheme: Lines
    equation: Lines
    #: Where the paper's sufficient condition holds.
    paper: Lines
    #: By axis, the range in which straight segments between the lines follow the boundaries.
    ranges: dict[str, Interval]


def region(
    problem: Problem, x: str = "dt", y: str = "c_mu", zoom: Mapping[str, Interval] | None = None
) -> Region:
    along, across = sorted(axes_of(problem, x, y), key=lambda axis: _rank(problem, axis))
    spans = spans_of(problem, x, y, zoom or {})
    (count, most), search = (
        _effort(problem, across, along),
        searched(along, spans[along.short_name]),
    )
    spaced = np.linspace if is_linear(across) else np.geomspace
    lines: dict[float, Line] = {}
    fresh = spaced(*spans[across.short_name], count)
    while len(lines) < _MOST_LINES:
        fresh = np.setdiff1d(fresh.round() if across.whole else fresh, list(lines))
        if not len(fresh):
            break
        found = _lines(problem, across, fresh, along, search)
        if not lines and along.name == "c_mu" and "c_mu" not in (zoom or {}):
            spans["c_mu"] = _noise_window(spans["c_mu"], found[1])
        lines |= dict(zip(fresh.tolist(), zip(*found, strict=True), strict=True))
        values = sorted(lines)
        parts = [[lines[value][part] for value in values] for part in range(3)]
        both = list(map(intersection, *parts[:2]))
        places = np.array([position(value, is_linear(across)) for value in values])
        cuts = np.max(
            [
                pieces(places, p, is_linear(along), spans[along.short_name], search)
                for p in (*parts, both)
            ],
            0,
        )
        gaps = zip(values, values[1:], np.minimum(cuts, most).astype(int), strict=False)
        fresh = np.concatenate([[], *(spaced(a, b, k + 1)[1:-1] for a, b, k in gaps if k > 1)])
    return Region(across.short_name, along.short_name, values, parts[0], parts[1], parts[2], spans)


def _rank(problem: Problem, axis: Number) -> tuple[bool, ...]:
    """The boundary is solved for along the lower-ranked axis, whose points cost the least."""
    return (*(axis.name != cheap for cheap in ("c_mu", "dt", problem.model.speed)), axis.whole)


def own_line(problem: Problem, found: Region) -> Line:
    """The line through the problem's own setting, which decides the side that it lies on."""
    across, along = axes_of(problem, found.across, found.along)
    value, search = float(problem[across.name]), searched(along, found.ranges[found.along])
    lines = _lines(problem, across, np.array([value]), along, search, own=True)
    return tuple(part[0] for part in lines)


def with_line(found: Region, value: float, line: Line) -> Region:
    at = int(np.searchsorted(found.values, value))
    after = at + (found.values[at : at + 1] == [value])
    columns = zip(("values", "scheme", "equation", "paper"), (value, *line), strict=True)
    changed: dict[str, Any] = {
        name: [*getattr(found, name)[:at], new, *getattr(found, name)[after:]]
        for name, new in columns
    }
    return replace(found, **changed)


def _noise_window(span: Interval, equation: Lines) -> Interval:
    """Widened to show the equation's boundary where it would lie outside."""
    limits = [at[-1][1] for at in equation if at and 1e-30 < at[-1][1] < 1e9]
    if not limits:
        return span
    low = min(span[0], 10.0 ** math.floor(math.log10(max(limits)) - 1))
    return low, max(span[1], 10.0 ** math.ceil(math.log10(min(limits)) + 0.5))


def _effort(problem: Problem, across: Number, along: Number) -> tuple[int, int]:
    """The number of lines to begin with, and the most pieces into which a gap is cut at once."""
    widest = problem
    if across.whole:
        widest = problem.at(**{across.name: round(window(across, problem[across.name])[1])})
    cost = moment_operator(widest).product_cost * (1 if along.name == "c_mu" else 10)
    cost *= (1 if isinstance(problem.sde, EigenbasisSDE) else 3) * (
        1 if problem.is_classical else 10
    )
    return (57, 16) if cost < 3e-5 else (22, 8) if cost < 1e-4 else (15, 3)


def _lines(
    problem: Problem,
    across: Number,
    values: Array,
    along: Number,
    span: Interval,
    own: bool = False,
) -> tuple[Lines, Lines, Lines]:
    tolerance = 1e-6 if own else _TOLERANCE
    if along.name == "c_mu":
        return _noise_lines(problem, {across.name: values}, tolerance)
    to_line, to_value = (np.asarray, np.asarray) if is_linear(along) else (np.log, np.exp)

    def solved(margin: Callable[[Points], Array], steps: int) -> Lines:
        found = negative_intervals(
            lambda line, x: margin({across.name: values[line], along.name: to_value(x)}),
            np.union1d(
                np.linspace(to_line(span[0]), to_line(span[1]), steps),
                to_line([problem[along.name]] * own),
            ),
            tolerance=1e-4 * (min(span[1] - span[0], 1) if is_linear(along) else 1),
            lines=len(values),
            zooms=2,
        )
        return [[tuple(np.clip(to_value(ends), *span).tolist()) for ends in line] for line in found]

    def exact(operator: MomentOperator) -> Lines:
        def margin(points: Points) -> Array:
            return margins_over(operator, points, tolerance)

        is_monotone = along.name in problem.model.calming and operator.is_classical
        return solved(margin, 2 if is_monotone else 22)

    paper = (
        solved(lambda points: bound_margin(problem, points), 43)
        if has_bound(problem)
        else [[] for _ in values]
    )
    return exact(moment_operator(problem)), exact(generator(problem)), paper


def _noise_lines(problem: Problem, points: Points, tolerance: float) -> tuple[Lines, Lines, Lines]:
    scheme, equation = (
        stable_intensities(of(problem), points, tolerance) for of in (moment_operator, generator)
    )
    paper = np.zeros(len(scheme))
    if has_bound(problem):
        paper = by_discretisation(problem, points, lambda p, at: paper_bound(p, at).critical_c_mu)
    return scheme, equation, below(paper)
