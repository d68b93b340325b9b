"""The paper's tables and figures, for the Paper page and the report."""

from typing import Any

import numpy as np
from dash import Input, html

from msdash.analysis.flow import log_equation_curve
from msdash.core.errors import InputError
from msdash.paper.figures import FIGURES
from msdash.paper.tables import Comparison
from msdash.reporting.figures import plots
from msdash.reporting.figures.curves import Curve, Estimate, estimate_markers
from msdash.reporting.figures.scales import LogScale
from msdash.reporting.labels import setting_text
from msdash.simulation.curves import Simulation, simulate
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest
from msdash.web.markup import data, note, rich, table
from msdash.web.view import View

#: As many as take a second or two.
PAGE_PATHS = {"1a": 10**4, "1b": 10**6, "2a": 500, "2b": 10**4}
_HIGHEST = 6  # As an exponent: a curve that blows up leaves the frame rather than flatten the rest.


def layout(name: str, title: str) -> html.Div:
    return gated(
        f"figure-{name}", *chart(f"figure-{name}", title), reads=LOOKS, **data(subject=name)
    )


def comparison_parts(comparison: Comparison) -> list[Any]:
    if "reason" in comparison.header:
        return [
            note(comparison.about),
            html.Div(list(map(_difference, comparison.rows)), className="cards"),
        ]
    titles = list(comparison.header.values())
    classes = ["differs" if row["agrees"] is False else None for row in comparison.rows]
    shown = table(titles, comparison.cells(), comparison.title, classes, stacks=True)
    return [note(comparison.about), shown]


def _difference(row: dict[str, str]) -> html.Div:
    pairs = [(html.Dt(k), html.Dd(rich(row[k.lower()]))) for k in ("Printed", "Computed", "Reason")]
    return html.Div(
        [html.H3(row["place"]), html.Dl([x for pair in pairs for x in pair])], className="card"
    )


def paper_figure(name: str, runs: list[Simulation]) -> plots.Figure:
    given, ten = FIGURES[name], np.log(10)
    problems = [given.problem(curve) for curve in given.curves]
    equation = Curve("equation", *log_equation_curve(problems[0], problems[0].t_end or 1))
    scale = LogScale.around(
        [equation.logs, *(np.minimum(run.log10_exact, _HIGHEST) * ten for run in runs)]
    )
    lines, dots, tints = [], [], [plots.colour(problem) for problem in problems]
    for k, (curve, run) in enumerate(zip(given.curves, runs, strict=True)):
        dash = ("solid", *plots.DASHES)[tints[:k].count(tints[k])]
        own = Curve(curve.name, run.t, run.log10_exact * ten, tints[k], 2, dash)
        lines.append(own.trace(scale))
        dots += estimate_markers(
            own,
            Estimate(run.log10_estimate * ten, run.log10_std_error * ten, run.reliable),
            scale,
            28,
        )
    # The dots take their curve's colour, so one neutral entry stands for each kind.
    kinds = {
        "Monte Carlo": plots.dot(plots.MUTED, 7.5),
        "unreliable": plots.dot(plots.PANEL, 6.5, plots.MUTED),
    }
    key = [
        plots.points([None], [None], k, marker)
        for k, marker in kinds.items()
        if any(d["name"] == k for d in dots)
    ]
    traces = [*lines, equation.trace(scale), *key, *(dot | {"showlegend": False} for dot in dots)]
    return plots.figure(traces, plots.axis("time t", range=[0, equation.t[-1]]), scale.axis())


def sample_note(paths: int) -> str:
    dots = f" Dots are means of {paths:,} paths, hollow where they are too few to rely on."
    return "Lines are exact." + (dots if paths else "")


def caption(plot: str) -> str:
    given = FIGURES[name := plot.removeprefix("figure-")]
    text = setting_text(given.problem(given.curves[0], paths=PAGE_PATHS[name]), ("dt", "t_end"))
    return text.partition(", ")[2]


def figure(view: View, name: str) -> plots.Figure:
    problems = [FIGURES[name].problem(c, paths=PAGE_PATHS[name]) for c in FIGURES[name].curves]

    def draw() -> plots.Figure:
        return paper_figure(name, [simulate(problem, workers=1) for problem in problems])

    return view.cached("figure", problems[0], draw, name)


def draw_figure(view: View) -> Any:
    if (name := view.request.subject) not in FIGURES:
        raise InputError("The paper has no such figure.")
    return drawn(figure(view, name), view)


for _name in FIGURES:
    callback(
        *chart_outputs(f"figure-{_name}"), Input(latest(f"figure-{_name}"), "data"), seconds=5
    )(draw_figure)
