"""The explorer: controls beside the verdict and its panels."""

from typing import Any

from msdash.model.parameters import AXES, PARAMETERS
from msdash.paper.figures import FIGURES
from msdash.web.controls import control, hint, select
from msdash.web.markup import h
from msdash.web.pages import parts
from msdash.web.panels.paper import explorer_query

#: Each is the query of a link.
PRESETS = {
    "dt=0.04": "The default setting",
    **{explorer_query(name): f"The paper's Figure {name}" for name in FIGURES},
    "c_mu=25&dt=0.1": "A hidden instability",
    "space=fem&scheme=forward-euler&dt=0.0007&tab=field": "A growing saw-tooth",
    "n_h=1&nu=3/pi^2&c_mu=3&scheme=forward-euler&dt=0.25&plot=plane": "Higham's example",
    "n_h=1&nu=1/pi^2&reaction=1.5&c_mu=6&dt=0.01&t_end=5&tab=paths": "Paths decay, the mean grows",
    "space=fem&c_mu=30&dt=0.005&driver=poisson&tab=paths": "Jumps",
}
_SCHEME = ("scheme", "theta", "numerator", "denominator", "integrator")


def chooser(name: str, title: str, about: str, labels: dict[str, str]) -> Any:
    label = h(
        "div",
        h("label", title, for_=f"select-{name}"),
        hint(name, about, title),
        cls="control-label",
    )
    return h(
        "div", label, select(name, labels, data_local="1"), cls="control select", data_part=name
    )


def workbench(
    title: str, query: dict[str, str], top: list[Any], is_system: bool, **attributes: Any
) -> Any:
    names = [name for name, p in PARAMETERS.items() if not (is_system and p.heat_only)]
    axes = tuple(name for name in AXES if name in names)
    first = [*axes, *(name for name in ("space", *_SCHEME) if name in names)]
    rest = [control(name, query) for name in names if name not in first]
    more = h("details", h("summary", "more"), *rest, id="more", data_part="more")
    side = h(
        "section",
        *top,
        *(control(name, query) for name in first),
        more,
        cls="controls",
        aria_label="Settings",
    )
    plots = h("div", parts.region_panel(axes), parts.curve_panel(), cls="plots")
    heading = h("h1", title, cls="visually-hidden")
    return h(
        "main",
        heading,
        *parts.verdict(),
        side,
        plots,
        parts.tabs(query),
        id="main",
        cls="workbench",
        **attributes,
    )


def explorer_page(query: dict[str, str]) -> Any:
    presets = chooser(
        "preset",
        "Preset",
        "A ready-made setting. It replaces the current one.",
        {"": "Choose…"} | PRESETS,
    )
    equation = h(
        "p", "dX = νΔX dt + G(X) dL", cls="equation", title="The Equations tab has it in full"
    )
    return workbench(
        "Mean-square stability of the stochastic heat equation", query, [presets, equation], False
    )
