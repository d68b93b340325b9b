"""A few single paths beside their mean square."""

from typing import Any

import numpy as np
from dash import Input, Output, html

from msdash.models.parameters import RUN_PARAMETERS
from msdash.reporting.captions import paths_caption
from msdash.reporting.figures import plots
from msdash.reporting.figures.scales import LogScale
from msdash.web import nonlinear
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest
from msdash.web.results import own_curve, single_paths
from msdash.web.view import View


def layout() -> html.Div:
    text = html.P(id="paths-text", className="note")
    return gated(
        "paths", *chart("paths-plot", "Single paths"), text, reads=(*RUN_PARAMETERS, *LOOKS)
    )


def figure(view: View) -> plots.Figure:
    exact, paths = own_curve(view), single_paths(view)
    scale, tint = LogScale.around([exact.logs, *paths]), plots.colour(view.problem)
    traces = [
        scale.line(exact.t, path, "single paths", plots.MUTED, 1, showlegend=k == 0, opacity=0.5)
        for k, path in enumerate(paths)
    ]
    name = "linearisation's mean square" if view.problem.is_local else "mean square of all paths"
    if not np.isnan(exact.logs).all():
        traces.append(scale.line(exact.t, exact.logs, name, tint, 3))
    return plots.figure(traces, plots.axis("time t", range=[0, exact.t[-1]]), scale.axis("‖X‖²"))


@callback(
    *chart_outputs("paths-plot"), Output("paths-text", "children"), Input(latest("paths"), "data")
)
def draw_paths(view: View) -> Any:
    paths, mean = single_paths(view), own_curve(view).logs
    if view.problem.is_local:
        caption = nonlinear.paths_caption(paths, not np.isnan(mean).all())
    else:
        caption = paths_caption(paths, mean, view.problem.sde.has_constant_terms)
    return *drawn(figure(view), view), caption
