"""The stability region over two parameters, as stable intervals along lines through it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from msdash.analysis.axes import axes_of, is_linear, position, searched, spans_of, window
from msdash.analysis.bounds import bound_margin, guaranteed_intensities, has_bound
from msdash.analysis.intensities import Lines, below, stable_intensities
from msdash.analysis.local import Located, located
from msdash.analysis.refinement import pieces
from msdash.analysis.resolution import affordable_points, following_phase, oscillates, stable_along
from msdash.analysis.scan import Interval, ScanGrid, intersection, negative_intervals
from msdash.core.arrays import Array
from msdash.core.display import Pictured
from msdash.core.fields import Number
from msdash.models.problem import Problem
from msdash.models.sde import EigenbasisSDE
from msdash.moments.forms import generator, moment_operator
from msdash.moments.operator import MomentOperator, Points
from msdash.moments.points import collecting_failures

_TOLERANCE = 1e-3  # On a residual. The boundary is then good to about 1e-5.
_MOST_LINES = 6000
_TOO_FINE = (
    "The boundary has more detail than this region shows, so narrow windows may be missing. A "
    "smaller range shows more."
)
_UNANSWERED = "Some points have no answer, and are left out of the stable region. "

#: The scheme's, the equation's and the paper's intervals on one line.
Line = tuple[list[Interval], ...]


@dataclass(frozen=True)
class Region(Located, Pictured):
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
    #: On windows that the lines cannot show, and on points that have no answer.
    notes: list[str] = field(default_factory=list)


def region(
    problem: Problem, x: str = "dt", y: str = "c_mu", zoom: Mapping[str, Interval] | None = None
) -> Region:
    with collecting_failures() as reasons:
        found = _region(problem, x, y, zoom)
    notes = [_UNANSWERED + reason for reason in reasons[:1]]
    return replace(found, notes=found.notes + notes, **located(problem))


def _region(problem: Problem, x: str, y: str, zoom: Mapping[str, Interval] | None) -> Region:
    along, across = sorted(axes_of(problem, x, y), key=lambda axis: _rank(problem, axis))
    if along.name == "dt" and across.name in problem.model.amplitudes:
        along, across = across, along  # It is solved for as C_μ is, with no scan.
    spans = spans_of(problem, x, y, zoom or {})
    (count, most), search = (
        _effort(problem, across, along),
        searched(along, spans[along.short_name]),
    )
    spaced = np.linspace if is_linear(across) else np.geomspace
    lines: dict[float, Line] = {}
    fresh, is_resolved = _first_lines(problem, across, along, spans, count)
    while len(lines) < _MOST_LINES:
        fresh = np.setdiff1d(fresh.round() if across.whole else fresh, list(lines))
        if not len(fresh):
            break
        found, are_resolved = _lines(problem, across, fresh, along, search)
        is_resolved &= are_resolved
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
    is_whole = is_resolved and len(lines) < _MOST_LINES
    notes = [] if is_whole else [_TOO_FINE]
    scheme, equation, paper = parts
    return Region(
        across.short_name, along.short_name, values, scheme, equation, paper, spans, notes
    )


def _first_lines(
    problem: Problem, across: Number, along: Number, spans: dict[str, Interval], count: int
) -> tuple[Array, bool]:
    """Evenly spread, and then as many more as follow the scheme's phase, if they can."""
    to_line, to_value = _scale(across)
    values = (np.linspace if is_linear(across) else np.geomspace)(*spans[across.short_name], count)
    operator = moment_operator(problem)
    # Along Δt, or along the speed, the windows move smoothly from each line to the next.
    if along.name in ("dt", problem.model.speed) or across.whole or not oscillates(operator):
        return values, True
    most = min(affordable_points(operator) / 10, _MOST_LINES / 4)
    grid, is_resolved = following_phase(
        operator,
        lambda _, x: {across.name: to_value(x)},
        ScanGrid.of(to_line(values)),
        most,
        np.pi / 4,
    )
    return np.r_[values[0], to_value(grid.x[1:-1]), values[-1]], is_resolved


def _scale(axis: Number) -> tuple[Callable[[Any], Array], Callable[[Any], Array]]:
    """From a value to its position on the axis, and back."""
    return (np.asarray, np.asarray) if is_linear(axis) else (np.log, np.exp)


def _rank(problem: Problem, axis: Number) -> tuple[bool, ...]:
    """The boundary is solved for along the lower-ranked axis, whose points cost the least."""
    return (*(axis.name != cheap for cheap in ("c_mu", "dt", problem.model.speed)), axis.whole)


def own_line(problem: Problem, found: Region) -> Line:
    """The line through the problem's own setting, which decides the side that it lies on."""
    across, along = axes_of(problem, found.across, found.along)
    value, search = float(problem[across.name]), searched(along, found.ranges[found.along])
    with collecting_failures():
        lines, _ = _lines(problem, across, np.array([value]), along, search, own=True)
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


def _needs_new_matrices(problem: Problem, along: Number) -> bool:
    """Whether a line along this axis is scanned, with a discretisation for each of its points."""
    model = problem.model
    return along.name not in ("c_mu", "dt", model.speed, *model.calming, *model.amplitudes)


def _effort(problem: Problem, across: Number, along: Number) -> tuple[int, int]:
    """The number of lines to begin with, and the most pieces into which a gap is cut at once."""
    if _needs_new_matrices(problem, along):
        return 11, 3
    widest = problem
    if across.whole:
        widest = problem.at(**{across.name: round(window(across, problem[across.name])[1])})
    is_solved = along.name in ("c_mu", *problem.model.amplitudes)
    cost = moment_operator(widest).product_cost * (1 if is_solved else 10)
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
) -> tuple[tuple[Lines, Lines, Lines], bool]:
    """The scheme's, the equation's and the paper's, and whether a scan could follow them."""
    tolerance = 1e-6 if own else _TOLERANCE
    if along.name == "c_mu":
        return _noise_lines(problem, {across.name: values}, tolerance)
    if along.name in problem.model.amplitudes:
        unit = problem.at(**{along.name: 1.0})
        parts, is_resolved = _noise_lines(unit, {across.name: values}, tolerance)
        a, b, c = ([_amplitudes(line, problem.c_mu, span) for line in part] for part in parts)
        return (a, b, c), is_resolved
    to_line, to_value = _scale(along)
    accuracy = 1e-4 * (min(span[1] - span[0], 1) if is_linear(along) else 1)

    def path(line: Array, x: Array) -> Points:
        return {across.name: values[line], along.name: to_value(x)}

    def grid(count: int) -> ScanGrid:
        x = np.linspace(to_line(span[0]), to_line(span[1]), count)
        return ScanGrid.of(
            np.union1d(x, to_line([problem[along.name]] if own else [])), len(values)
        )

    def as_values(found: Lines) -> Lines:
        return [[tuple(np.clip(to_value(ends), *span).tolist()) for ends in line] for line in found]

    def exact(operator: MomentOperator) -> tuple[Lines, bool]:
        is_monotone = along.name in problem.model.calming and operator.is_classical
        points, finer = grid(2 if is_monotone else 22), 1e-3 if oscillates(operator) else 1
        return stable_along(operator, path, points, finer * accuracy, tolerance, zooms=2)

    paper: Lines = [[] for _ in values]
    if has_bound(problem):
        count = 22 if _needs_new_matrices(problem, along) else 43
        paper = negative_intervals(
            lambda line, x: bound_margin(problem, path(line, x)), grid(count), accuracy, zooms=2
        )
    (scheme, is_resolved), (equation, _) = (
        exact(moment_operator(problem)),
        exact(generator(problem)),
    )
    return (as_values(scheme), as_values(equation), as_values(paper)), is_resolved


def _amplitudes(intensities: list[Interval], c_mu: float, span: Interval) -> list[Interval]:
    """The values σ within the span for which σ²·c_mu lies in one of the intervals."""
    has_zero = bool(intensities) and intensities[0][0] == 0
    if not c_mu:
        return [span] * has_zero
    positive = [(math.sqrt(low / c_mu), math.sqrt(high / c_mu)) for low, high in intensities]
    negative = [(-high, -low) for low, high in reversed(positive)]
    if has_zero:
        positive[0] = negative.pop()[0], positive[0][1]
    return intersection(negative + positive, [span])


def _noise_lines(
    problem: Problem, points: Points, tolerance: float
) -> tuple[tuple[Lines, Lines, Lines], bool]:
    scheme, is_resolved = stable_intensities(moment_operator(problem), points, tolerance)
    equation, _ = stable_intensities(generator(problem), points, tolerance)
    paper = np.zeros(len(scheme))
    if has_bound(problem):
        paper = guaranteed_intensities(problem, points)
    return (scheme, equation, below(paper)), is_resolved
