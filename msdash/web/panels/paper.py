"""The paper's tables and figures, for the Paper page and the report."""

from typing import Any
from urllib.parse import urlencode

import numpy as np

from msdash.analysis.flow import log_equation_curve
from msdash.core.errors import InputError
from msdash.paper.figures import FIGURES
from msdash.paper.tables import Comparison
from msdash.simulation.curves import Simulation, simulate
from msdash.web import plots
from msdash.web.context import Context
from msdash.web.markup import Node, h, note, rich, table
from msdash.web.plots import Figure, colour
from msdash.web.scales import LogScale
from msdash.web.view import pin_text

#: As many as take a second or two.
PAGE_PATHS = {"1a": 10**4, "1b": 10**6, "2a": 500, "2b": 10**4}
_HIGHEST = 6  # As an exponent: a curve that blows up leaves the frame rather than flatten the rest.


def comparison_node(comparison: Comparison) -> list[Node]:
    if "reason" in comparison.header:
        return [note(comparison.about), h("div", *map(_difference, comparison.rows), cls="cards")]
    rows = [[row[key] for key in comparison.header] for row in comparison.rows]
    classes = ["differs" if row["agrees"] is False else None for row in comparison.rows]
    return [
        note(comparison.about),
        table(list(comparison.header.values()), rows, comparison.title, classes),
    ]


def _difference(row: dict[str, str]) -> Node:
    pairs = [
        (h("dt", label), h("dd", *rich(row[label.lower()])))
        for label in ("Printed", "Computed", "Reason")
    ]
    return h(
        "div",
        h("h3", row["place"]),
        h("dl", *(node for pair in pairs for node in pair)),
        cls="card",
    )


def explorer_query(name: str) -> str:
    figure = FIGURES[name]
    pins = [("pin", pin_text(figure.problem(curve))) for curve in figure.curves[1:]]
    return urlencode([*figure.parameters(figure.curves[0]).items(), *pins], safe="/:;*()")


def paper_figure(name: str, runs: list[Simulation]) -> Figure:
    figure, ten = FIGURES[name], np.log(10)
    problems = [figure.problem(curve) for curve in figure.curves]
    times, reference = log_equation_curve(problems[0], problems[0].t_end or 1)
    scale = LogScale.around(
        [reference, *(np.minimum(run.log10_exact, _HIGHEST) * ten for run in runs)]
    )
    traces, tints = [], [colour(problem) for problem in problems]
    for k, (curve, run) in enumerate(zip(figure.curves, runs, strict=True)):
        dash = ("solid", *plots.DASHES)[tints[:k].count(tints[k])]
        traces.append(scale.line(run.t, run.log10_exact * ten, curve.label, tints[k], 2, dash))
        at = plots.evenly(len(run.t), 26)
        marker = plots.dot(np.where(run.reliable[at], tints[k], plots.PANEL).tolist(), 6, tints[k])
        estimate = run.log10_estimate[at] * ten
        traces.append(scale.points(run.t[at], estimate, curve.label, marker, showlegend=False))
    traces.append(scale.line(times, reference, "equation", plots.INK, 1.25, "dash"))
    return plots.figure(traces, plots.axis("time t", range=[0, times[-1]]), scale.axis())


def figure_caption(paths: int) -> str:
    dots = f" Dots are means of {paths:,} paths, hollow where they cannot be trusted."
    return "Lines are exact." + (dots if paths else "")


def figure_panel(context: Context) -> dict[str, Any]:
    name = str(context.body.get("argument"))
    if name not in FIGURES:
        raise InputError("The paper has no such figure.")
    problems = [
        FIGURES[name].problem(curve, paths=PAGE_PATHS[name]) for curve in FIGURES[name].curves
    ]

    def draw() -> Figure:
        return paper_figure(name, [simulate(problem, workers=1) for problem in problems])

    return {"figures": {f"figure-{name}": context.cached("figure", problems[0], draw, name)}}
