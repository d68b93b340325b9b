"""The stability region over two sliders, or the classical plane."""

import math
from dataclasses import replace
from typing import Any

from dash import Input, Output, html

from msdash.analysis.axes import axes_of, spans_of
from msdash.analysis.region import Region, own_line, region, with_line
from msdash.analysis.verdict import known_growth_rate
from msdash.models.catalogue import PARAMETERS
from msdash.models.problem import Problem
from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.region import plane_figure, region_figure
from msdash.reporting.long_run import region_remark
from msdash.web.charts import card, chart, chart_outputs, drawn
from msdash.web.controls import select
from msdash.web.gate import LOOKS, OVERLAYS, callback, latest
from msdash.web.links import OPTIONS
from msdash.web.markup import aria, button, note, setter, static, toggle
from msdash.web.results import cached_critical
from msdash.web.view import SAMPLING, View

_ABOUT = (
    "Where the scheme and the equation are stable. Click or drag to move the dot. Zoom with the "
    "buttons, or with Ctrl and the wheel."
)
_LOCAL = "The region is local: it is that of the linearisation at the equilibrium."


def layout(axes: tuple[str, ...] = ()) -> html.Div:
    """With `axes` to choose from, or with those of the page's setting."""
    zooms = [
        button("+", "zoom", "0.4", id="zoom-in", title="Zoom in", **aria(label="Zoom in")),
        button("−", "zoom", "2.5", id="zoom-out", title="Zoom out", **aria(label="Zoom out")),
        setter(
            "↺",
            {"zoom": ""},
            id="zoom-reset",
            title="The usual range",
            **aria(label="The usual range"),
        ),
    ]
    labels = {name: PARAMETERS[name].symbol.replace("_", "") for name in axes}
    y, x = (select(k, labels, title=OPTIONS[k].help, **aria(label=OPTIONS[k].help)) for k in "yx")
    choices: list[Any] = [y, " over ", x] if axes else []
    tools: list[Any] = [html.Span([*choices, static(zooms)], id="axes", disable_n_clicks=True)]
    if "nu" in axes:
        about = "Each mode as a point, by its damping and its noise in one step"
        tools.append(toggle("By mode", "plot", "plane", id="plane", title=about))
    plot, reads = (
        chart("region-plot", "Stability region"),
        ("x", "y", "zoom", "plot", *LOOKS, *OVERLAYS),
    )
    notes = html.Div(id="region-notes", disable_n_clicks=True)
    return card("region", "Stability region", _ABOUT, tools, *plot, notes, reads=reads)


def _finite(line: list[list[Any]]) -> list[tuple[float, float]]:
    """JSON has no infinity."""
    return [(low, math.inf if high is None else high) for low, high in line]


def cached_region(view: View, problem: Problem, zoom: dict[str, Any]) -> Region:
    spans = spans_of(problem, *view.axes, zoom)
    names = [axis.name for axis in axes_of(problem, *view.axes)]
    extra, without = [list(spans.items()), "c_mu" in zoom], (*SAMPLING, *names)
    # Of two own parameters the first is solved for, and along a noise amplitude that needs no scan.
    x, y = sorted(view.axes, key=lambda k: problem.axis(k).name not in problem.model.amplitudes)
    found = view.cached(
        "region", problem, lambda: region(problem, x, y, zoom), extra, without=without
    )
    return Region(
        **found | {k: list(map(_finite, found[k])) for k in ("scheme", "equation", "paper")}
    )


def _is_neutral(view: View) -> bool:
    """Whether the equation's growth rate is 0, so that boundedness is the question."""
    return view.cached(
        "neutral",
        view.problem,
        lambda: known_growth_rate(view.problem) == 0,
        without=(*SAMPLING, "dt"),
    )


def figure(view: View) -> Figure:
    problem, (x, y) = view.problem, view.axes
    if view.is_plane:
        return plane_figure(problem, view.overlays)
    found = cached_region(view, problem, view.option("zoom"))
    at = replace(problem, c_mu=1.0) if found.along == "c_mu" else problem
    line = view.cached(
        "line", at, lambda: own_line(problem, found), found.along, found.ranges[found.along]
    )
    own = {axis.name: problem[axis.name] for axis in axes_of(problem, x, y)}
    # An overlay is moved to the dot, so that its lines span the same ranges.
    moved = [other.at(**own) for other in view.overlays]
    overlays = [
        (a, cached_region(view, b, found.ranges)) for a, b in zip(view.overlays, moved, strict=True)
    ]
    found = with_line(found, problem[problem.axis(found.across).name], tuple(map(_finite, line)))
    bounded = (cached_critical(view).bounded_dt or []) if _is_neutral(view) else None
    return region_figure(problem, found, x, overlays, list(view.pins.values()), bounded)


@callback(
    *chart_outputs("region-plot"),
    Output("region-notes", "children"),
    Input(latest("region"), "data"),
)
def draw_region(view: View) -> Any:
    notes = [] if view.is_plane else cached_region(view, view.problem, view.option("zoom")).notes
    if not view.is_plane and _is_neutral(view):
        notes = [region_remark(cached_critical(view).bounded_dt, "dt" in view.axes), *notes]
    local = [html.P(_LOCAL, id="region-local", className="note")] * view.problem.is_local
    return *drawn(figure(view), view), static([*local, *map(note, notes)])
