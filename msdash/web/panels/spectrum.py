"""The spectrum of S."""

from typing import Any

import numpy as np
from dash import Input, Output, html

from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.spectrum import spectrum_figure
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest
from msdash.web.results import cached_spectrum
from msdash.web.view import View


def layout() -> html.Div:
    text = html.P(id="spectrum-text", className="note")
    return gated("spectrum", *chart("spectrum-plot", "Spectrum"), text, reads=LOOKS)


def figure(view: View) -> Figure:
    return spectrum_figure(view.problem, cached_spectrum(view))


@callback(
    *chart_outputs("spectrum-plot"),
    Output("spectrum-text", "children"),
    Input(latest("spectrum"), "data"),
)
def draw_spectrum(view: View) -> Any:
    values = cached_spectrum(view).leading
    total = (view.problem.size * view.problem.scheme.memory) ** 2
    share = "All" if len(values) == total else f"The leading {len(values)} of the"
    share = "The largest of the" if len(values) == 1 < total else share
    where = "inside the unit circle" if np.iscomplexobj(values) else "between −1 and 1"
    shown = f"{share} {total:,} eigenvalues" if total > 1 else "The only eigenvalue"
    text = f"{shown} of S. The scheme is stable when every eigenvalue lies {where}."
    return *drawn(figure(view), view), text
