"""The stability region over two parameters, as stable intervals along lines through it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msdash.analysis.bounds import bound_margin, has_bound, paper_bound
from msdash.analysis.intensities import Lines, below, stable_intensities
from msdash.analysis.refinement import pieces, position
from msdash.analysis.scan import Interval, intersection, negative_intervals
from msdash.core.arrays import Array
from msdash.core.display import Pictured
from msdash.core.errors import InputError, quoted
from msdash.models.parameters import AXES, SLIDERS
from msdash.models.problem import Problem
from msdash.moments.forms import by_equation, family_of, margins_over
from msdash.moments.operator import Points

#: The boundary is solved for along the first of these that is an axis.
_SOLVED_FIRST = ("c_mu", "dt", "nu", "alpha")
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


def check_axes(problem: Problem, x: str, y: str) -> None:
    usable = [name for name in AXES if problem.uses(name)]
    for axis, name in (("x", x), ("y", y)):
        if name not in usable:
            message = f"{axis}: {quoted(name)} is not an axis. Accepted: {', '.join(usable)}."
            raise InputError(message, axis)
    if x == y:
        raise InputError(f"x and y are both {x}. Choose two different axes.", "y")


def window(name: str, value: float) -> Interval:
    """The slider's range, widened in coarse steps to hold the value."""
    low, high = SLIDERS[name].low, SLIDERS[name].high
    if name == "alpha":
        return low if value >= low else (1 + value) / 2, high if value <= high else 50.0
    if name == "n_h":
        return low, max(high, value)
    decade = float(np.log10(max(value, 1e-30))) if value > 0 else 0.0
    if value > 0 and not low <= value <= high:
        low, high = min(low, 10 ** np.floor(decade - 0.3)), max(high, 10 ** np.ceil(decade + 0.3))
    return float(low), float(high)


def searched(name: str, span: Interval) -> Interval:
    """Wider than what is shown, so that a boundary can be followed out of the frame."""
    if name == "c_mu":
        return 0.0, math.inf
    return ((1 + span[0]) / 2, 1.2 * span[1]) if name == "alpha" else (span[0] / 2, 2 * span[1])


def spans_of(problem: Problem, x: str, y: str, zoom: Mapping[str, Interval]) -> dict[str, Interval]:
    """The range of each axis. One that was chosen is widened in steps to hold the setting."""
    spans = {}
    for name in (x, y):
        value = getattr(problem, name)
        low, high = zoom.get(name) or window(name, value)
        stride = max(math.sqrt(high / low), 1.2)
        while value and value < low:
            low = max(low / stride, value if name in ("alpha", "n_h") else 0)
        while value > high:
            high = min(high * stride, value if name in ("alpha", "n_h") else math.inf)
        spans[name] = (low, high)
    return spans


def region(
    problem: Problem, x: str = "dt", y: str = "c_mu", zoom: Mapping[str, Interval] | None = None
) -> Region:
    check_axes(problem, x, y)
    along = next(name for name in _SOLVED_FIRST if name in (x, y))
    across, spans = y if along == x else x, spans_of(problem, x, y, zoom or {})
    (count, most), search = _effort(problem, across, along), searched(along, spans[along])
    spaced = np.linspace if across == "alpha" else np.geomspace
    lines: dict[float, Line] = {}
    fresh = spaced(*spans[across], count)
    while len(lines) < _MOST_LINES:
        fresh = np.setdiff1d(fresh.round() if across == "n_h" else fresh, list(lines))
        if not len(fresh):
            break
        found = _lines(problem, across, fresh, along, search)
        if not lines and along == "c_mu" and "c_mu" not in (zoom or {}):
            spans["c_mu"] = _noise_window(spans["c_mu"], found[1])
        lines |= dict(zip(fresh.tolist(), zip(*found, strict=True), strict=True))
        values = sorted(lines)
        parts = [[lines[value][part] for value in values] for part in range(3)]
        both = list(map(intersection, *parts[:2]))
        places = np.array([position(across, value) for value in values])
        cuts = np.max([pieces(places, p, along, spans[along], search) for p in (*parts, both)], 0)
        gaps = zip(values, values[1:], np.minimum(cuts, most).astype(int), strict=False)
        fresh = np.concatenate([[], *(spaced(a, b, k + 1)[1:-1] for a, b, k in gaps if k > 1)])
    return Region(across, along, values, parts[0], parts[1], parts[2], spans)


def own_line(problem: Problem, found: Region) -> Line:
    """The line through the problem's own setting, which decides the side that it lies on."""
    value, search = getattr(problem, found.across), searched(found.along, found.ranges[found.along])
    lines = _lines(problem, found.across, np.array([float(value)]), found.along, search, own=True)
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


def _effort(problem: Problem, across: str, along: str) -> tuple[int, int]:
    """The number of lines to begin with, and the most pieces into which a gap is cut at once."""
    widest = replace(problem, n_h=max(problem.n_h, 255)) if across == "n_h" else problem
    cost = family_of(widest).product_cost * (1 if along == "c_mu" else 10)
    cost *= (3 if problem.system else 1) * (1 if problem.is_classical else 10)
    return (57, 16) if cost < 3e-5 else (22, 8) if cost < 1e-4 else (15, 3)


def _lines(
    problem: Problem, across: str, values: Array, along: str, span: Interval, own: bool = False
) -> tuple[Lines, Lines, Lines]:
    tolerance = 1e-6 if own else _TOLERANCE
    if along == "c_mu":
        return _noise_lines(problem, {across: values}, tolerance)

    def solved(margin: Callable[[Points], Array], steps: int) -> Lines:
        found = negative_intervals(
            lambda line, x: margin({across: values[line], along: np.exp(x)}),
            np.log(np.union1d(np.geomspace(*span, steps), [getattr(problem, along)] * own)),
            tolerance=1e-4,
            lines=len(values),
            zooms=2,
        )
        return [[(max(np.exp(a), span[0]), min(np.exp(b), span[1])) for a, b in f] for f in found]

    def exact(continuous: bool) -> Lines:
        def margin(points: Points) -> Array:
            return margins_over(problem, points, continuous, tolerance)

        is_monotone = along == "alpha" and problem.is_classical  # Raising α only removes noise.
        return solved(margin, 2 if is_monotone else 22)

    paper = (
        solved(lambda points: bound_margin(problem, points), 43)
        if has_bound(problem)
        else [[] for _ in values]
    )
    return exact(False), exact(True), paper


def _noise_lines(problem: Problem, points: Points, tolerance: float) -> tuple[Lines, Lines, Lines]:
    scheme, equation = (
        stable_intensities(problem, points, way, tolerance) for way in (False, True)
    )
    paper = np.zeros(len(scheme))
    if has_bound(problem):
        paper = by_equation(problem, points, lambda p, at: paper_bound(p, at).critical_c_mu)
    return scheme, equation, below(paper)
