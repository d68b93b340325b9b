"""The explorer. Its pages differ in their model and its editor, and in nothing else."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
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
    equation_editor,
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
_QUESTION = "Simulated in steps of Δt, does its mean square E‖X‖² decay to zero?"
_PAPER = "Exact answers, beside the bounds in the paper by Lang, Petersson and Thalhammer."


@dataclass(frozen=True)
class Explorer:
    #: In the navigation, and above the verdict.
    label: str
    title: str
    #: The model's parameters and axes, as far as they are known before the editor's text is read.
    parameters: Iterable[str]
    axes: tuple[str, ...]
    editor: Callable[[Settings], Any]
    #: Classes for the style sheets.
    style: str = ""
    #: Follows the question that the page answers.
    remark: str = _PAPER
    #: Places that the editor's callback fills: beside the title, and before the usual controls.
    heading: Callable[[], Any] = lambda: None
    own_controls: Callable[[], Any] = lambda: None


def workbench(explorer: Explorer, settings: Settings) -> html.Main:
    names, axes = [*explorer.parameters, *COMMON], explorer.axes
    first = [*axes, *(name for name in ("space", *_SCHEME) if name in names)]
    rest = [name for name in names if name not in first]
    rest.sort(key=lambda name: (name != "reaction", name in RUN_PARAMETERS))
    more = [html.Summary("more"), *(control(name) for name in rest)]
    controls = [
        drawer_handle(),
        explorer.own_controls(),
        *(control(name) for name in first),
        html.Details(more, id="more", disable_n_clicks=True),
    ]
    side = [explorer.editor(settings), html.Div(controls, className="controls")]
    parts = [
        static(
            [
                html.H1(explorer.title),
                html.P(f"{_QUESTION} {explorer.remark}", className="question-line"),
            ]
        ),
        verdict.layout(),
        explorer.heading(),
        html.Section(side, className="side", **aria(label="Settings")),
        limits.layout(),
        html.Div([region.layout(axes), curve.layout()], className="plots"),
        details.layout(),
    ]
    return main(parts, f"workbench {explorer.style}".strip())


def _presets(settings: Settings) -> html.Div:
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
    about = "A ready-made setting. The browser's Back button undoes it."
    menu, target = chooser("preset", "Preset", about, labels), f"{settings.url_prefix}/equation"
    menu.children.insert(1, static(html.A("or type your equation", href=target, id="to-equation")))
    return menu


#: By path.
EXPLORERS = {
    "/": Explorer(
        "Explore",
        "The stochastic heat equation",
        HeatEquation.parameters,
        HeatEquation.axes,
        _presets,
    ),
    "/equation": Explorer(
        "Your equation",
        "Your own equation",
        Model.parameters,
        Model.axes,
        equation_editor.layout,
        "own typed",
        "And which step size is safe?",
        equation_editor.typeset_place,
        equation_editor.controls_place,
    ),
    "/system": Explorer(
        "Your system",
        "Your own system",
        MatrixModel.parameters,
        MatrixModel.axes,
        system.layout,
        "own",
    ),
}
