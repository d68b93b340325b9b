"""The stability region over two parameters, and the classical plane."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from msdash.analysis.axes import is_linear, searched
from msdash.analysis.critical import StepRange
from msdash.analysis.intensities import Lines
from msdash.analysis.plane import plane
from msdash.analysis.region import Region
from msdash.analysis.scan import Interval, intersection, without
from msdash.core.fields import Number
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.reporting.figures import plots
from msdash.reporting.figures.outlines import Path, Sheet
from msdash.reporting.figures.plots import Figure, colour, compact
from msdash.reporting.figures.scales import log_axis
from msdash.reporting.labels import distinct_labels, short_label

_TEXTBOOK = 6.0  # The plane's usual extent. Modes beyond it call for logarithmic axes.
_EVERYWHERE = [(0.0, math.inf)]
#: The legend's words where a mean square that does not decay may still be bounded.
_NEUTRAL = {"both unstable": "neither decays", "only the scheme stable": "only the scheme decays"}


def _corners(path: Path) -> Path:
    """Without the points inside a level stretch."""
    levels = [math.nan, *(along for _, along in path), math.nan]
    return [
        point for k, point in enumerate(path) if not levels[k] == levels[k + 1] == levels[k + 2]
    ]


def _trace(path: Path, is_turned: bool, *style: Any, **more: Any) -> Figure:
    across, along = (compact(values, 9) for values in zip(*_corners(path), strict=True))
    x, y = (along, across) if is_turned else (across, along)
    return plots.line(x, y, *style, hoverinfo="skip", **more)


def _stroke(sheet: Sheet, lines: Lines, is_turned: bool, *style: Any) -> list[Figure]:
    path = sheet.boundary(lines)
    return [_trace(path, is_turned, *style)] if path else []


def _shading(
    sheet: Sheet, scheme: Lines, equation: Lines, problem: Problem, is_turned: bool
) -> list[Figure]:
    """Each case that occurs is painted over the one before."""
    spared = [without(without(_EVERYWHERE, a), b) for a, b in zip(scheme, equation, strict=True)]
    both = list(map(intersection, scheme, equation))
    cases = [
        ("both unstable", "@neither", "", [_EVERYWHERE] * len(scheme), spared),
        (
            "only the scheme unstable",
            "@equation",
            "/",
            equation,
            list(map(without, equation, scheme)),
        ),
        ("only the scheme stable", "@scheme", "\\", scheme, list(map(without, scheme, equation))),
        ("both stable", "@both", "", both, both),
    ]
    traces = []
    for name, tint, hatch, painted, left in cases:
        if sheet.shows(left):
            pattern = {
                "shape": hatch,
                "bgcolor": tint,
                "fgcolor": "@hatch",
                "size": 8,
                "solidity": 0.08,
            }
            fill = {"fill": "toself", "fillcolor": tint} | (
                {"fillpattern": pattern} if hatch else {}
            )
            traces.append(_trace(sheet.area(painted), is_turned, name, tint, 0, **fill))
    return [
        *traces,
        *_stroke(
            sheet, scheme, is_turned, f"limit of {short_label(problem)}", colour(problem), 2.5
        ),
        *_stroke(sheet, equation, is_turned, "equation", plots.INK, 1.25, "dash"),
    ]


def region_figure(
    problem: Problem,
    found: Region,
    x: str,
    overlays: Sequence[tuple[Problem, Region]] = (),
    pins: Sequence[Problem] = (),
    bounded: Sequence[StepRange] | None = None,
) -> Figure:
    """`bounded` are the bounded steps at the dot, where the equation's growth rate is 0 there."""
    is_turned, spans = found.along == x, dict(found.ranges)
    y = found.across if is_turned else found.along
    axes = {name: problem.axis(name) for name in (x, y)}
    along = axes[found.along]
    if along.name == "c_mu" and not problem.c_mu:  # The dot is then on the frame.
        own = found.scheme[int(np.searchsorted(found.values, problem[axes[found.across].name]))]
        spans["c_mu"] = (min([spans["c_mu"][0], *(high / 2 for _, high in own)]), spans["c_mu"][1])

    def sheet(of: Region) -> Sheet:
        return Sheet(
            of.values, is_linear(along), spans[of.along], searched(along, of.ranges[of.along])
        )

    traces = _shading(sheet(found), found.scheme, found.equation, problem, is_turned)
    traces += _stroke(
        sheet(found), found.paper, is_turned, "paper's bound", plots.MUTED, 1.5, "dot"
    )
    others = [other for other, _ in overlays]
    labels = distinct_labels(problem, others)
    for (other, dash), label, (_, theirs) in zip(
        plots.dashed(others), labels, overlays, strict=True
    ):
        changes = other.in_effect((*RUN_PARAMETERS, axes[x].name, axes[y].name)).items()
        if not changes <= problem.in_effect().items():  # Otherwise it is the same line.
            traces += _stroke(
                sheet(theirs), theirs.scheme, is_turned, label, colour(other), 1.75, dash
            )

    def place(setting: Problem) -> list[float]:
        """Zero lies on the frame of a logarithmic axis."""
        values = ((setting[axes[k].name], is_linear(axes[k]), spans[k][0]) for k in (x, y))
        return [value if value or linear else low for value, linear, low in values]

    def marked(settings: Sequence[Problem], name: str, marker: dict[str, Any]) -> list[Figure]:
        places = map(place, settings)
        seen = [
            (a, b)
            for a, b in places
            if spans[x][0] <= a <= spans[x][1] and spans[y][0] <= b <= spans[y][1]
        ]
        xs, ys = [a for a, _ in seen], [b for _, b in seen]
        return [plots.points(xs, ys, name, marker, hoverinfo="skip", cliponaxis=False)] * bool(seen)

    if bounded is not None:
        traces = [trace | {"name": _NEUTRAL.get(trace["name"], trace["name"])} for trace in traces]
    if bounded and "dt" in (x, y):
        traces += _bar(bounded, spans["dt"], place(problem)[x == "dt"], x != "dt", colour(problem))
    traces += marked(pins, "pin", plots.dot(plots.MUTED, 10) | {"symbol": "diamond"})
    traces += marked([problem], "current setting", plots.dot(plots.INK, 12))
    meta = {"x": x, "y": y, "at": place(problem)}
    return plots.figure(traces, _axis(axes[x], spans[x]), _axis(axes[y], spans[y]), meta=meta)


def _bar(
    steps: Sequence[StepRange], span: Interval, level: float, is_upright: bool, tint: str
) -> list[Figure]:
    seen = intersection([(low, high or math.inf) for low, high in steps], [span])
    along = [end for ends in seen for end in (*ends, None)]
    across = [None if end is None else level for end in along]
    x, y = (across, along) if is_upright else (along, across)
    return [plots.line(x, y, "bounded steps", tint, 6, hoverinfo="skip")] * bool(seen)


def _axis(parameter: Number, span: Interval) -> dict[str, Any]:
    title = f"{parameter.caption} {parameter.symbol}".strip()
    if is_linear(parameter):
        return plots.axis(title, type="linear", range=span, showgrid=False)
    axis = log_axis(title, math.log10(span[0]), math.log10(span[1]), showgrid=False)
    if not parameter.whole:
        return axis
    sizes = [2**k - 1 for k in range(1, 12)]
    if span[1] < 8 * span[0]:
        sizes = np.unique(np.geomspace(*span, 6).round()).astype(int).tolist()
    return axis | {"tickvals": sizes, "ticktext": list(map(str, sizes))}


def plane_figure(problem: Problem, overlays: Sequence[Problem] = ()) -> Figure:
    modes = plane(problem, np.zeros(0))
    distances, heights = -modes.mode_x, modes.mode_y
    if max(distances.max(), heights.max()) > _TEXTBOOK:
        left = math.ceil(math.log10(max(distances.max(), 5) * 1.5))
        right = math.floor(math.log10(min(distances.min(), 1) / 1.5))
        top = math.ceil(math.log10(max(heights.max(), 50) * 1.5))
        lowest = math.floor(math.log10(np.clip(heights.min(), 1e-300, 0.5) / 1.5))
        bottom = max(lowest, min(top - 12, right - 2))
        x, sign, shown = -np.logspace(left, right, 900), -1, (10.0**bottom, 10.0**top)
        x_axis = log_axis(
            "damping −λΔt", right, left, sign="−", range=[left, right], showgrid=False
        )
        y_axis = log_axis("noise μΔt", bottom, top, showgrid=False)
    else:
        x, sign, shown = np.linspace(-_TEXTBOOK, 0, 601), 1, (0.0, _TEXTBOOK)
        x_axis = plots.axis("damping −λΔt", type="linear", range=[-_TEXTBOOK, 0], showgrid=False)
        y_axis = plots.axis("noise μΔt", type="linear", range=[0, _TEXTBOOK], showgrid=False)
    x = np.union1d(x, modes.mode_x[:64])
    sheet, own = Sheet((sign * x).tolist(), False, shown, _EVERYWHERE[0]), plane(problem, x)
    traces = _shading(sheet, own.scheme, own.equation, problem, False)
    labels = distinct_labels(problem, list(overlays))
    for (other, dash), label in zip(plots.dashed(list(overlays)), labels, strict=True):
        if other.sde.is_diagonal and (theirs := plane(other, x).scheme) != own.scheme:
            traces += _stroke(sheet, theirs, False, label, colour(other), 1.75, dash)
    texts = [
        f"mode {k}: ({a:.4g}, {b:.4g})"
        for k, (a, b) in enumerate(zip(modes.mode_x, heights, strict=True), 1)
    ]
    marker = plots.dot(plots.INK, 11 if problem.size == 1 else 7)
    at = compact(sign * modes.mode_x), compact(np.maximum(heights, shown[0]))
    traces.append(
        plots.points(*at, "modes", marker, text=texts, hoverinfo="text", cliponaxis=False)
    )
    return plots.figure(traces, x_axis, y_axis)
