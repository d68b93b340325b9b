"""The shape that the mean square settles into."""

from typing import Any

import numpy as np
from dash import Input, Output, html

from msdash.analysis.shapes import deciding_shape
from msdash.core.errors import InputError
from msdash.reporting.captions import shape_caption
from msdash.reporting.figures import plots
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest
from msdash.web.results import analysis
from msdash.web.view import View


def layout() -> html.Div:
    return gated(
        "mode",
        *chart("mode-plot", "Deciding mode"),
        html.P(id="mode-text", className="note"),
        reads=LOOKS,
    )


def _shape(view: View) -> list[Any]:
    found = view.cached("mode", view.problem, lambda: deciding_shape(view.problem) or [])
    if not found:
        raise InputError(
            "This system has no orthogonal modes, so no single one decides. The Trajectory tab "
            "shows the shape that a path settles into."
        )
    return found


def figure(view: View) -> plots.Figure:
    (x, values, _), mode = _shape(view), analysis(view).deciding_mode
    names = view.source.names(view.problem)
    if rectangle := view.source.rectangle(view.problem):
        heights = rectangle.rows(values)
        title = f"{names[0] if names else 'shape'} / its peak"
        return rectangle.figure((heights / (np.abs(heights).max() or 1)).round(3), title)
    name = f"mode {mode}" if mode else "deciding shape"
    trace = plots.line(
        plots.compact(x), plots.compact(values, 5), name, plots.colour(view.problem), 2.5
    )
    zero = plots.axis("shape, norm 1", zeroline=True, zerolinecolor="@rule")
    across = plots.position_axis(view.problem)
    if names and "dtick" in across:  # So few unknowns that each has a tick.
        across |= {"tickvals": list(x), "ticktext": names[: len(x)]}
        trace["mode"] = "lines+markers"
    return plots.figure([trace], across, zero)


@callback(
    *chart_outputs("mode-plot"),
    Output("mode-text", "children"),
    Input(latest("mode"), "data"),
    products=30,
)
def draw_mode(view: View) -> Any:
    return *drawn(figure(view), view), shape_caption(analysis(view), _shape(view)[2])
