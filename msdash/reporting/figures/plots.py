"""Plotly figures as plain dictionaries, which cost a thirtieth of a `go.Figure`.

A colour is a name such as "@ink" until `styles` gives it a value.
"""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.models.problem import Problem
from msdash.reporting.wording import with_subscripts
from msdash.schemes.catalogue import own_name
from msdash.schemes.rational import PAPER_SCHEMES

Figure = dict[str, Any]
INK, MUTED, PANEL = "@ink", "@muted", "@panel"
FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Noto Sans", "Liberation Sans", sans-serif'
DASHES = (
    *("7px,4px", "9px,3px,2px,3px", "2px,3px", "14px,4px"),
    *("6px,2px,2px,2px,2px,2px", "2px,7px", "12px,3px,5px,3px", "4px,8px", "16px,3px,2px,3px"),
)


def colour(problem: Problem) -> str:
    """A scheme keeps its colour everywhere, in a second shade for Milstein."""
    name = PAPER_SCHEMES.get(
        own_name(problem.choice.name), "theta" if problem.choice.name == "theta" else "other"
    )
    return f"@{name.lower()}{'-milstein' * problem.milstein}"


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": with_subscripts(title), "standoff": 6, "font": {"size": 13}},
        "gridcolor": "@grid",
        "linecolor": "@rule",
        "showline": True,
        "zeroline": False,
        "exponentformat": "power",
        "ticks": "outside",
        "ticklen": 3,
        "tickcolor": "@rule",
        "fixedrange": True,
        # Otherwise Plotly measures every label on every redraw.
        "tickangle": 0,
        "ticklabeloverflow": "allow",
        **options,
    }


def position_axis(problem: Problem) -> dict[str, Any]:
    label = problem.sde.position_label
    return axis(label, **({"dtick": 1} if label == "unknown" and problem.sde.unknowns < 9 else {}))


def figure(traces: list[Figure], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    """The page draws the legend beside the plot. Only exported files have Plotly's own."""
    # Plotly would otherwise measure the margins at every redraw.
    may_grow = "automargin" in x | y or any("colorbar" in trace for trace in traces)
    base = {
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 64, "r": 28, "t": 10, "b": 42, "autoexpand": may_grow},
        "paper_bgcolor": PANEL,
        "plot_bgcolor": PANEL,
        "font": {"family": FONT, "size": 12, "color": INK},
        "legend": {"traceorder": "normal", "itemwidth": 40},
        "showlegend": False,
        "hovermode": "closest",
        "dragmode": False,
    }
    return {"data": traces, "layout": base | layout}


def line(
    x: Any, y: Any, name: str, color: str, width: float = 2, dash: str = "solid", **more: Any
) -> Figure:
    style = {"color": color, "width": width, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "name": with_subscripts(name),
        "line": style,
        **more,
    }


def points(x: Any, y: Any, name: str, marker: dict[str, Any], **more: Any) -> Figure:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": y,
        "name": with_subscripts(name),
        "marker": marker,
        **more,
    }


def compact(values: Any, digits: int = 6) -> list[float | None]:
    """Rounded for the wire, with gaps where a value is missing."""
    spec = f".{digits}g"
    return [
        float(format(v, spec)) if math.isfinite(v) else None
        for v in np.asarray(values, float).tolist()
    ]


def evenly(count: int, most: int) -> Array:
    """At most so many indices below `count`, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def dashed(overlays: list[Problem]) -> Iterator[tuple[Problem, str]]:
    """Each with the line style that it has in every plot."""
    return zip(overlays, cycle(DASHES))


def dot(fill: Any, size: float, edge: str = PANEL) -> dict[str, Any]:
    return {"color": fill, "size": size, "line": {"color": edge, "width": size / 7}}


def signed_picture(x: Any, y: Any, z: Any, title: str, **options: Any) -> Figure:
    """A heat map of values between −1 and 1."""
    bar = {"thickness": 10, "outlinewidth": 0, "tickvals": [-1, 0, 1]}
    return {
        "type": "heatmap", "x": x, "y": y, "z": z, "zmin": -1, "zmax": 1,
        "colorbar": bar | {"title": {"text": title, "side": "right"}},
        "colorscale": [[0, "@negative"], [0.5, PANEL], [1, "@positive"]],
    } | options  # fmt: skip
