"""The stability region, and the classical plane."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from msdash.analysis.plane import decouples, plane
from msdash.analysis.region import Lines, Region, intersection, region, window
from msdash.model.parameters import PARAMETERS
from msdash.model.problem import Problem
from msdash.web import plots
from msdash.web.context import SAMPLING, Context
from msdash.web.plots import Figure, colour, compact, line, points, short_label

_AXIS_TITLES = {
    "nu": "diffusivity",
    "c_mu": "noise",
    "alpha": "smoothness",
    "dt": "step size",
    "n_h": "resolution",
}
_BOTH, _EQUATION, _SCHEME, _NEITHER = (
    f"var(--region-{k})" for k in ("both", "equation", "scheme", "neither")
)
Strip = tuple[list[float], list[float], list[float]]


def region_panel(context: Context) -> dict[str, Any]:
    build = _plane_figure if context.view.options["plot"] == "plane" else _region_figure
    return {"figures": {"region-plot": build(context)}}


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


def _outline(found: Region, lines: Lines, span: tuple[float, float], x: str) -> tuple[Any, Any]:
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


def _fill(xy: tuple[Any, Any], name: str, tint: str, hatch: str = "") -> Figure:
    pattern = {
        "shape": hatch,
        "bgcolor": tint,
        "fgcolor": "var(--hatch)",
        "size": 8,
        "solidity": 0.08,
    }
    style = {"fill": "toself", "fillcolor": tint, "fillpattern": pattern if hatch else {}}
    return line(
        *xy, name, tint, 0, hoverinfo="skip", showlegend=False, legendgroup="cases", **style
    )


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
    traces = [*_cases(scheme, equation, overlap), *_boundaries(problem, scheme, equation)]
    if paper[0]:
        traces.append(line(*paper, "paper's bound", "var(--bound)", 1.5, "dot", hoverinfo="skip"))
    for other, dash in zip(view.overlays, plots.DASHES * 2, strict=False):
        theirs, label = cached_region(context, other), short_label(other, problem)
        outline = _outline(theirs, theirs.scheme, spans[found.along], x)
        is_new = outline != scheme
        traces += [line(*outline, label, colour(other), 1.75, dash, hoverinfo="skip")] * is_new
        if other in view.pins.values():
            marker = {"color": colour(other), "size": 8, "symbol": "diamond"}
            traces.append(
                points([getattr(other, x)], [getattr(other, y)], label, marker, showlegend=False)
            )
    here = [[max(getattr(problem, name), spans[name][0])] for name in (x, y)]
    marker = {"color": plots.INK, "size": 12, "line": {"color": plots.PANEL, "width": 2}}
    traces.append(
        points(
            *here, "current setting", marker, showlegend=False, cliponaxis=False, hoverinfo="skip"
        )
    )

    def axis(name: str) -> dict[str, Any]:
        title, span = f"{_AXIS_TITLES[name]} {PARAMETERS[name].symbol}", spans[name]
        if name == "alpha":
            return plots.axis(title, type="linear", range=span, showgrid=False)
        ticks = {"tickvals": [2**k - 1 for k in range(1, 12)]} if name == "n_h" else {}
        ticks = ticks or {"dtick": math.ceil(math.log10(span[1] / span[0]) / 9)}
        return plots.axis(title, type="log", range=np.log10(span), showgrid=False, **ticks)

    return plots.figure(traces, axis(x), axis(y), plot_bgcolor=_NEITHER, meta={"x": x, "y": y})


def _cases(
    scheme: tuple[Any, Any], equation: tuple[Any, Any], both: tuple[Any, Any]
) -> list[Figure]:
    return [
        _fill(equation, "only the scheme unstable", _EQUATION, "/"),
        _fill(scheme, "only the scheme stable", _SCHEME, "\\"),
        _fill(both, "both stable", _BOTH),
    ]


def _boundaries(
    problem: Problem, scheme: tuple[Any, Any], equation: tuple[Any, Any]
) -> list[Figure]:
    return [
        line(*scheme, f"{short_label(problem)}, exact", colour(problem), 2.5, hoverinfo="skip"),
        line(*equation, "equation", plots.INK, 1.25, "dash", hoverinfo="skip"),
    ]


def _plane_figure(context: Context) -> Figure:
    problem = context.problem
    found = plane(problem)
    top = max(6.0, 1.3 * float(found.mode_y.max()))

    def under(x: Any, heights: Any) -> tuple[Any, Any]:
        # The lower edge runs just outside the frame.
        lifted = np.where(heights > 0, np.minimum(heights, 10 * top), -top / 50)
        return compact([2 * x[0], *x, 1, 1, 2 * x[0]], 5), compact(
            [lifted[0], *lifted, lifted[-1], -top, -top], 5
        )

    scheme, equation = under(found.x, found.scheme), under(found.x, found.equation)
    both = under(found.x, np.minimum(found.scheme, found.equation))
    traces = [*_cases(scheme, equation, both), *_boundaries(problem, scheme, equation)]
    for other, dash in zip(
        filter(decouples, context.view.overlays), plots.DASHES * 2, strict=False
    ):
        theirs = plane(other)
        outline = under(theirs.x, theirs.scheme)
        traces.append(
            line(*outline, short_label(other, problem), colour(other), 1.75, dash, hoverinfo="skip")
        )
    marker = {
        "color": plots.INK,
        "size": 11 if problem.n_h == 1 else 7,
        "line": {"color": plots.PANEL, "width": 1},
    }
    labels = [f"mode {k}" for k in range(1, problem.n_h + 1)]
    traces.append(
        points(compact(found.mode_x), compact(found.mode_y), "modes", marker, text=labels, cliponaxis=False,
               hovertemplate="%{text}<br>(%{x:.4g}, %{y:.4g})<extra></extra>")
    )  # fmt: skip
    x_axis = plots.axis("−λΔt", type="linear", range=[found.x[0], 0], showgrid=False)
    y_axis = plots.axis("μΔt", type="linear", range=[0, top], showgrid=False)
    return plots.figure(traces, x_axis, y_axis, plot_bgcolor=_NEITHER)
