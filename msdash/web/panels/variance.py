"""The variance at which the scheme settles, over the equation's, mode by mode."""

from typing import Any

from dash import Input, Output, html

from msdash.analysis.stationary.result import TOLERANCE, Stationary
from msdash.core.errors import InputError
from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.variances import variances_figure
from msdash.reporting.stationary import ratios_caption
from msdash.web import settling
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest
from msdash.web.view import View

_NOT_FORCED = "This equation has no additive noise, so there is no long-run variance to compare."


def layout() -> html.Div:
    text = html.P(id="variance-text", className="note")
    return gated("variance", *chart("variance-plot", "Variance by mode"), text, reads=LOOKS)


def _result(view: View) -> Stationary:
    found = settling.limits(view)
    if not found.result:
        raise InputError(found.fault or _NOT_FORCED)
    return Stationary(**vars(found.result) | {"tolerance": TOLERANCE.default})


def figure(view: View) -> Figure:
    return variances_figure(view.problem, _result(view))


@callback(
    *chart_outputs("variance-plot"),
    Output("variance-text", "children"),
    Input(latest("variance"), "data"),
)
def draw_variances(view: View) -> Any:
    return *drawn(figure(view), view), ratios_caption(_result(view))
