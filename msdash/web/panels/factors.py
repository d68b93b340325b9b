"""The factor by which one step multiplies each mode."""

from typing import Any

from dash import Input, html

from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.spectrum import factors_figure
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest
from msdash.web.results import cached_spectrum
from msdash.web.view import View


def layout() -> html.Div:
    return gated("factors", *chart("factors-plot", "Factor on each mode"), reads=LOOKS)


def figure(view: View) -> Figure:
    return factors_figure(view.problem, cached_spectrum(view))


@callback(*chart_outputs("factors-plot"), Input(latest("factors"), "data"))
def draw_factors(view: View) -> Any:
    return drawn(figure(view), view)
