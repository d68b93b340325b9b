"""The stability region over two parameters, as stable intervals along lines through it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from msdash.analysis.bounds import bound_margin, has_bound, paper_bound
from msdash.analysis.scan import Interval, intersection, negative_intervals, stability_margin
from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.model.parameters import AXES, SLIDERS
from msdash.model.problem import Problem
from msdash.operators.assemble import by_equation, over
from msdash.operators.family import Points, family_of

#: The boundary is solved for along the first of these that is an axis.
_SOLVED_FIRST = ("c_mu", "dt", "nu", "alpha")
_TOLERANCE = 1e-3  # On a residual. The boundary is then good to about 1e-5.
_ABRUPT = 4.5  # The ratio of two neighbouring ends at which more lines go between them.

Lines = list[list[Interval]]


@dataclass(frozen=True)
class Region:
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


def region(problem: Problem, x: str = "dt", y: str = "c_mu") -> Region:
    check_axes(problem, x, y)
    along = next(name for name in _SOLVED_FIRST if name in (x, y))
    across = y if along == x else x
    low, high = window(across, getattr(problem, across))
    span = window(along, getattr(problem, along))
    count, splits, rounds = _effort(problem, across, along)
    spaced = np.linspace if across == "alpha" else np.geomspace
    lines: dict[float, tuple[list[Interval], ...]] = {}
    fresh = spaced(low, high, count)
    for _ in range(rounds + 1):
        fresh = np.setdiff1d(fresh.round() if across == "n_h" else fresh, list(lines))
        if not len(fresh):
            break
        found = _lines(problem, across, fresh, along, span)
        lines |= dict(zip(fresh.tolist(), zip(*found, strict=True), strict=True))
        abrupt = [(a, b) for a, b in pairwise(sorted(lines)) if _differ(lines[a], lines[b])]
        fresh = np.ravel([spaced(a, b, splits + 1)[1:-1] for a, b in abrupt[:8]])
    values = sorted(lines)
    scheme, equation, paper = ([lines[value][part] for value in values] for part in range(3))
    return Region(across, along, values, scheme, equation, paper)


def _effort(problem: Problem, across: str, along: str) -> tuple[int, int, int]:
    """The number of lines, and into how many parts and how often an abrupt gap is split."""
    widest = replace(problem, n_h=max(problem.n_h, 255)) if across == "n_h" else problem
    cost = family_of(widest).product_cost * (1 if along == "c_mu" else 10)
    cost *= 3 if problem.system else 1
    if cost < 3e-5:
        return 97, 8, 3
    if cost < 1e-4:
        return 43, 6, 3
    return (29, 2, 7) if cost < 1e-3 else (19, 2, 6) if cost < 2e-2 else (11, 2, 5)


def _lines(
    problem: Problem, across: str, values: Array, along: str, span: Interval
) -> tuple[Lines, Lines, Lines]:
    if along == "c_mu":
        return _noise_lines(problem, {across: values})

    def solved(margin: Callable[[Points], Array], steps: int) -> Lines:
        found = negative_intervals(
            lambda line, x: margin({across: values[line], along: np.exp(x)}),
            np.log(np.geomspace(span[0], span[1], steps)),
            tolerance=1e-4,
            lines=len(values),
            zooms=2,
        )
        return [[(max(np.exp(a), span[0]), min(np.exp(b), span[1])) for a, b in f] for f in found]

    def exact(continuous: bool) -> Lines:
        def margin(points: Points) -> Array:
            return over(problem, points, lambda op: stability_margin(op, _TOLERANCE), continuous)

        return solved(margin, 2 if along == "alpha" else 22)  # Raising α only removes noise.

    return exact(False), exact(True), solved(lambda points: bound_margin(problem, points), 43)


def _noise_lines(problem: Problem, points: Points) -> tuple[Lines, Lines, Lines]:
    def below(limits: Array) -> Lines:
        return [[(0.0, limit)] if limit > 0 else [] for limit in limits.tolist()]

    scheme, equation = (
        over(problem, points, lambda operator: operator.critical_c_mu(_TOLERANCE), continuous)
        for continuous in (False, True)
    )
    paper = np.zeros_like(scheme)
    if has_bound(problem):
        paper = by_equation(problem, points, lambda p, at: paper_bound(p, at).critical_c_mu)
    return below(scheme), below(equation), below(paper)


def _differ(left: tuple[list[Interval], ...], right: tuple[list[Interval], ...]) -> bool:
    """Whether straight segments between two lines would misdraw a boundary."""
    for a, b in zip(
        (*left, intersection(*left[:2])), (*right, intersection(*right[:2])), strict=True
    ):
        if len(a) != len(b):
            return True
        for one, other in zip(chain(*a), chain(*b), strict=True):
            if max(one, other) > _ABRUPT * min(one, other):
                return True
    return False
