"""The stability region over two sliders."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from msdash.analysis.region import Lines, Region, intersection, region, window
from msdash.model.parameters import CAPTIONS, PARAMETERS
from msdash.model.problem import Problem
from msdash.web import plots
from msdash.web.context import SAMPLING, Context
from msdash.web.panels.plane import plane_figure
from msdash.web.panels.shading import BACKGROUND, Outline, boundary, overlay, shading
from msdash.web.plots import Figure, colour, compact
from msdash.web.scales import log_axis

Strip = tuple[list[float], list[float], list[float]]


def region_panel(context: Context) -> dict[str, Any]:
    is_plane = context.view.options["plot"] == "plane"
    figure = plane_figure(context.view) if is_plane else _region_figure(context)
    return {"figures": {"region-plot": figure}}


def cached_region(context: Context, problem: Problem) -> Region:
    x, y = (context.view.options[name] for name in "xy")
    windows = {name: window(name, getattr(problem, name)) for name in (x, y) if name != "c_mu"}
    found = context.cached(
        "region", problem, lambda: region(problem, x, y), windows, without=(*SAMPLING, x, y)
    )
    for part in ("scheme", "equation", "paper"):  # JSON has no infinity.
        found[part] = [
            [(low, math.inf if high is None else high) for low, high in at] for at in found[part]
        ]
    return Region(**found)


def _strips(values: list[float], lines: Lines) -> Iterator[Strip]:
    """Runs of lines with equally many intervals, as (positions, low ends, high ends)."""
    for count, run in groupby(zip(values, lines, strict=True), key=lambda pair: len(pair[1])):
        positions, intervals = zip(*run, strict=True)
        for k in range(count):
            yield list(positions), [at[k][0] for at in intervals], [at[k][1] for at in intervals]


def _outline(found: Region, lines: Lines, span: tuple[float, float], x: str) -> Outline:
    """Closed polygons. Ends at the frame are pushed past it, so that no edge is drawn there."""
    across, along = [], []
    for positions, lows, highs in _strips(found.values, lines):
        lows = [low if low > span[0] else span[0] / 10 for low in lows]
        highs = [max(high, span[0] / 10) if high < span[1] else span[1] * 10 for high in highs]
        for end, edge, factor in ((0, found.values[0], 0.5), (-1, found.values[-1], 2)):
            if positions[end] == edge:
                at = 0 if end == 0 else len(positions)
                for values, value in (
                    (positions, edge * factor),
                    (lows, lows[end]),
                    (highs, highs[end]),
                ):
                    values.insert(at, value)
        across += [*positions, *positions[::-1], positions[0], math.nan]
        along += [*lows, *highs[::-1], lows[0], math.nan]
    pair = compact(across, 5), compact(along, 5)
    return pair if found.across == x else pair[::-1]


def _noise_window(found: Region, problem: Problem) -> tuple[float, float]:
    """The slider's range, widened to show the equation's boundary where it would lie outside."""
    low, high = window("c_mu", problem.c_mu)
    limits = [at[0][1] for at in found.equation if at and 1e-30 < at[0][1] < 1e9]
    if limits:
        low = min(low, 10.0 ** math.floor(math.log10(max(limits)) - 1))
        high = max(high, 10.0 ** math.ceil(math.log10(min(limits)) + 0.5))
    return low, high


def _region_figure(context: Context) -> Figure:
    view, problem = context.view, context.problem
    x, y = view.options["x"], view.options["y"]
    found = cached_region(context, problem)
    spans = {name: window(name, getattr(problem, name)) for name in (x, y)}
    if found.along == "c_mu":
        spans["c_mu"] = _noise_window(found, problem)
    both = [intersection(*pair) for pair in zip(found.scheme, found.equation, strict=True)]
    scheme, equation, paper, overlap = (
        _outline(found, lines, spans[found.along], x)
        for lines in (found.scheme, found.equation, found.paper, both)
    )
    traces = shading(problem, scheme, equation, overlap)
    if paper[0]:
        traces.append(boundary(paper, "paper's bound", "var(--bound)", 1.5, "dot"))
    for other, dash in plots.dashed(view.overlays):
        theirs = cached_region(context, other)
        outline = _outline(theirs, theirs.scheme, spans[found.along], x)
        traces += [overlay(outline, other, problem, dash)] * (outline != scheme)

    def marked(setting: Problem, label: str, marker: dict[str, Any]) -> Figure:
        # C_μ = 0 sits on the frame of the logarithmic axis.
        at = [getattr(setting, name) or spans[name][0] for name in (x, y)]
        return plots.points(at[:1], at[1:], label, marker, showlegend=False, hoverinfo="skip")

    for other in view.pins.values():
        traces.append(marked(other, "pin", plots.dot(colour(other), 10) | {"symbol": "diamond"}))
    traces.append(
        marked(problem, "current setting", plots.dot(plots.INK, 13)) | {"cliponaxis": False}
    )
    axes = _axis(x, spans[x]), _axis(y, spans[y])
    return plots.figure(traces, *axes, plot_bgcolor=BACKGROUND, meta={"x": x, "y": y})


def _axis(name: str, span: tuple[float, float]) -> dict[str, Any]:
    title = f"{CAPTIONS[name]} {PARAMETERS[name].symbol}"
    if name == "alpha":
        return plots.axis(title, type="linear", range=span, showgrid=False)
    axis = log_axis(title, math.log10(span[0]), math.log10(span[1]), showgrid=False)
    sizes = [2**k - 1 for k in range(1, 12)]
    return axis | {"tickvals": sizes, "ticktext": list(map(str, sizes))} if name == "n_h" else axis
