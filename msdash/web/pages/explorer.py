"""The explorer, for the heat equation or for a user's system."""

from typing import Any

from dash import html

from msdash.models.heat.model import HeatEquation
from msdash.models.matrix_model import MatrixModel
from msdash.models.model import Model
from msdash.models.parameters import COMMON, RUN_PARAMETERS
from msdash.web.controls import chooser, control
from msdash.web.markup import aria, data, static
from msdash.web.pages.frame import drawer_handle, main
from msdash.web.panels import (
    curve,
    details,
    limits,
    region,
    system,
    verdict,
)
from msdash.web.presets import PAPER_PRESETS, PRESETS
from msdash.web.server.settings import Settings

_SCHEME = (
    "scheme",
    "theta",
    "numerator",
    "denominator",
    "stages",
    "damping",
    "integrator",
    "calculus",
)
_QUESTION = (
    "Simulated in steps of Δt, does its mean square E‖X‖² decay to zero? Exact answers, beside the "
    "bounds in the paper by Lang, Petersson and Thalhammer."
)


def _workbench(title: str, top: Any, model: type[Model]) -> html.Main:
    names, axes = [*model.parameters, *COMMON], model.axes
    first = [*axes, *(name for name in ("space", *_SCHEME) if name in names)]
    rest = [name for name in names if name not in first]
    rest.sort(key=lambda name: (name != "reaction", name in RUN_PARAMETERS))
    more = [html.Summary("more"), *(control(name) for name in rest)]
    controls = [
        drawer_handle(),
        *(control(name) for name in first),
        html.Details(more, id="more", disable_n_clicks=True),
    ]
    side = [top, html.Div(controls, className="controls")]
    parts = [
        static([html.H1(title), html.P(_QUESTION, className="question-line")]),
        verdict.layout(),
        html.Section(side, className="side", **aria(label="Settings")),
        limits.layout(),
        html.Div([region.layout(axes), curve.layout()], className="plots"),
        details.layout(),
    ]
    return main(parts, "workbench own" if model.keyword else "workbench")


def heat_page() -> html.Main:
    def options(presets: dict[str, tuple[str, str]]) -> dict[str, Any]:
        return {
            link: html.Option(label, value=link, **data(zoom=zoom))
            for link, (label, zoom) in presets.items()
        }

    labels = {
        "": "Choose what to see…",
        **options(PRESETS),
        "From the paper": options(PAPER_PRESETS),
    }
    presets = chooser(
        "preset", "Preset", "A ready-made setting. The browser's Back button undoes it.", labels
    )
    return _workbench("The stochastic heat equation", presets, HeatEquation)


def system_page(settings: Settings) -> html.Main:
    return _workbench("Your own system", system.layout(settings), MatrixModel)
