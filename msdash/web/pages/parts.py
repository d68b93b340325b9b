"""The panels' empty frames. An element's data-job names the request that fills it."""

from typing import Any

from dash import dcc, html

from msdash.model.parameters import AXES, PARAMETERS
from msdash.web.controls import button, control, hint, select
from msdash.web.markup import h, rich
from msdash.web.panels.shading import CASES
from msdash.web.view import OPTIONS, TABS

_GRAPH_CONFIG: Any = {"displayModeBar": False, "showSendToCloud": False, "showTips": False}
_BLANK = {
    "data": [],
    "layout": {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
    },
}
_RHO = (
    "S advances the second moment E[X ⊗ X] by one step, and ρ(S) is its largest eigenvalue. The "
    "mean square decays from every start exactly when ρ(S) < 1. The rate is the equation's: its "
    "mean square goes as exp(rate·t)."
)
_SYMBOLS = {
    "X, Xʲ": "The solution, and the scheme's value after j steps.",
    "E‖X‖²": "The mean square: the squared L² norm, averaged over all paths.",
    "A, A_h": "The drift νΔ, and its Galerkin approximation.",
    "λ_k, e_k": "Eigenvalues and eigenfunctions of −A. λ_h,k are those of −A_h.",
    "F": "The reaction, a bounded part of the drift that is taken explicitly.",
    "G": "The noise operator. ‖G‖² is bounded as in the paper's Example 3.1.",
    "Q, μ_k": "The noise's covariance and its eigenvalues. Tr Q is their whole sum.",
    "R = r_n/r_d": "The rational function that replaces the exponential.",
    "S": "The operator that advances the second moment by one step.",
    "ρ(S), ‖S‖": "Its spectral radius, which decides, and its norm, which bounds one step.",
    "Λ_kk": "The eigenvalue of S that belongs to mode k, where modes decouple.",
}


def graph(name: str, label: str) -> Any:
    plot = dcc.Graph(
        id=name, figure=_BLANK, config=_GRAPH_CONFIG, responsive=True, className="plot"
    )
    legend = h("div", id=f"{name}-legend", cls="legend-row")
    picture = h("div", plot, cls="figure", role="img", aria_label=label, data_figure=name)
    return h("div", legend, picture, cls="chart")


def verdict() -> list[Any]:
    radius = h(
        "p",
        "ρ(S) = ",
        h("span", id="rho"),
        h("span", id="norm"),
        hint("rho", _RHO, "ρ(S)"),
        cls="radius",
    )
    top = h("div", h("h2", id="headline"), radius, cls="verdict-top")
    box = h(
        "div",
        top,
        h("p", id="why"),
        id="verdict",
        role="status",
        aria_live="polite",
        data_job="verdict",
    )
    return [
        h(
            "section",
            box,
            h("p", id="message", role="alert"),
            cls="verdict-bar",
            aria_label="Verdict",
        ),
        h("p", id="limits", data_job="limits"),
    ]


def _panel(job: str, title: str, about: str, tools: list[Any], *content: Any) -> Any:
    heading = h("div", h("h2", title), hint(f"{job}-panel", about, title), cls="heading")
    bar = h("div", heading, h("div", *tools, cls="panel-tools"), cls="bar")
    return h("section", bar, *content, cls="panel", data_job=job, data_part=job, aria_label=title)


def region_panel(axes: tuple[str, ...] = AXES, with_tools: bool = True) -> Any:
    labels = {name: PARAMETERS[name].symbol.replace("_", "") for name in axes}
    choices = [
        select(name, labels, aria_label=OPTIONS[name].help, title=OPTIONS[name].help)
        for name in "yx"
    ]
    tools = [h("span", choices[0], " against ", choices[1], id="axes")]
    if axes == AXES:
        about = "The plane (−λΔt, μΔt) of the test equation, for modes that decouple"
        tools.append(
            button("Plane", "plane", id="plane", aria_pressed="false", title=about, cls="toggle")
        )
    key = h(
        "ul",
        *(h("li", label, cls=f"case-{name}") for name, label in CASES.items()),
        cls="key",
    )
    about = "Where the scheme and the equation are stable. Click or drag to move the point."
    plot = graph("region-plot", "Stability region")
    return _panel("region", "Stability region", about, tools * with_tools, plot, key)


def curve_panel(with_tools: bool = True) -> Any:
    tools = [
        button("Unpin all", "unpin", id="unpin", hidden=""),
        button("Pin", "pin", id="pin", title="Keep this setting's curve and boundary to compare"),
        button("All three schemes", "compare", id="compare", aria_pressed="false",
               title="Overlay backward Euler, Crank–Nicolson and forward Euler"),
    ]  # fmt: skip
    bar = h("progress", id="progress", max="1", value="0", aria_label="Monte Carlo paths done")
    progress = h("div", bar, h("span", id="progress-text"), cls="progress")
    notes = h(
        "div",
        h("div", id="curve-notes"),
        h("div", id="sampling-notes"),
        cls="notes",
        tabindex=0,
        role="group",
        aria_label="Notes on the curves",
    )
    about = (
        "E‖X‖² on a log scale: the scheme's, a Monte Carlo estimate of it with a band of two "
        "standard errors (SE), and the equation's."
    )
    plot = graph("curve-plot", "Mean square over time")
    return _panel("curve", "Mean square", about, tools * with_tools, plot, progress, notes)


def detail(name: str, query: dict[str, str]) -> list[Any]:
    """The content of one of the tabs."""
    if name == "eigenvalues":
        return [h("div", id="eigenvalue-table")]
    if name == "criteria":
        return [h("div", id="criteria-table")]
    if name == "levels":
        side = h(
            "div",
            control("levels", query),
            control("refine", query),
            h("div", id="levels-summary"),
        )
        return [h("div", side, h("div", id="levels-table"), cls="ladder")]
    if name == "equations":
        terms = [
            h(tag, *rich(words))
            for pair in _SYMBOLS.items()
            for tag, words in zip(("dt", "dd"), pair, strict=True)
        ]
        formulas = h(
            "div",
            html.Div(id="typeset"),
            id="equations",
            tabindex=0,
            role="group",
            aria_label="Equations",
        )
        return [h("div", formulas, h("dl", *terms, cls="glossary", tabindex=0), cls="theory")]
    if name == "field":
        plots = (
            graph("field-plot", "One path in space and time"),
            graph("profile-plot", "Its profile"),
        )
        caption = h("span", "One path, scaled at each time to height 1.", cls="muted")
        player = h(
            "div",
            button("Play", "play", id="play"),
            h("span", id="scrubber"),
            h("span", id="frame-label"),
            caption,
            cls="player",
        )
        return [h("div", *plots, cls="pair"), player]
    return [graph(f"{name}-plot", TABS[name]), h("div", id=f"{name}-text")]


def detail_panel(name: str, query: dict[str, str]) -> Any:
    title = h("div", h("h2", TABS[name]), cls="bar")
    return h(
        "section", title, *detail(name, query), cls="panel", data_job=name, aria_label=TABS[name]
    )


def tabs(query: dict[str, str]) -> Any:
    heads = [
        button(label, "tab", name, id=f"tab-{name}", role="tab", aria_controls=f"panel-{name}")
        for name, label in TABS.items()
    ]
    bodies = [
        h(
            "div",
            *detail(name, query),
            id=f"panel-{name}",
            role="tabpanel",
            aria_labelledby=f"tab-{name}",
            data_job=name,
        )
        for name in TABS
    ]
    tablist = h("div", *heads, role="tablist", aria_label="Details")
    return h(
        "section", tablist, *bodies, cls="panel details", data_part="details", aria_label="Details"
    )
