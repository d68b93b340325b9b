"""The Export dialog: figures for print, and tables as files."""

from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
from dash import Input, Output, dcc, html

from msdash.analysis.flow import log_equation_at
from msdash.core.arrays import exp
from msdash.core.errors import InputError
from msdash.models.parameters import RUN_PARAMETERS
from msdash.paper.figures import FIGURES
from msdash.reporting import tabulate
from msdash.reporting.figures.curves import equation_curve_name
from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.styles import for_print
from msdash.reporting.formats import csv_table
from msdash.reporting.labels import setting_text
from msdash.reporting.latex import latex_table
from msdash.simulation.nonlinear.run import Survivors
from msdash.web.gate import callback, gated, latest, script, stores
from msdash.web.markup import aria, button, data, static
from msdash.web.panels import (
    criteria,
    curve,
    factors,
    field,
    levels,
    methods,
    mode,
    paper,
    paths,
    region,
    spectrum,
    variance,
)
from msdash.web.results import cached_spectrum, own_curve
from msdash.web.sampling import sampled
from msdash.web.view import View

_DOTS = 600  # To the inch.


def _curves(view: View) -> tabulate.Table:
    """An overlay has step sizes of its own, and so its own column of times."""
    own = own_curve(view)
    logs, rest = {"linearised" if view.problem.is_local else "exact": own.logs}, {}
    if view.problem.paths and (found := sampled(view, own.steps, False)):
        logs |= {"estimate": found[0].log_mean, "std_error": found[1].log_error}
        rest = {"reliable": found[1].reliable, "paths": np.full(len(own.t), found[0].count)}
        rest |= {"escaped": found[0].escaped} if isinstance(found[0], Survivors) else {}
    columns = {"step": own.steps, "t": own.t} | {k: exp(v) for k, v in logs.items()} | rest
    columns |= {f"log10_{name}": values / np.log(10) for name, values in logs.items()}
    for other in curve.other_curves(view, own, []):
        is_equation = other.name == equation_curve_name(view.problem)
        values = log_equation_at(view.problem, own.steps) if is_equation else other.logs
        columns |= {} if is_equation else {f"t of {other.name}": other.t}
        columns |= {other.name: exp(values), f"log10 of {other.name}": values / np.log(10)}
    return list(columns), [
        list(row) for row in zip_longest(*(v.tolist() for v in columns.values()))
    ]


TABLES: dict[str, tuple[str, Callable[[View], tabulate.Table]]] = {
    "curves": ("Curves", _curves),
    "region": (
        "Region boundaries",
        lambda v: tabulate.region_table(region.cached_region(v, v.problem, v.option("zoom"))),
    ),
    "modes": ("Eigenvalues by mode", lambda v: tabulate.modes_table(cached_spectrum(v))),
    "spectrum": ("Eigenvalues of S", lambda v: tabulate.leading_table(cached_spectrum(v))),
    "methods": ("Methods", lambda v: tabulate.comparison_table(methods.rows(v), is_named=True)),
    "criteria": ("Criteria", lambda v: tabulate.criteria_table(criteria.cached_criteria(v))),
    "levels": (
        "Levels",
        lambda v: tabulate.levels_table(levels.cached_levels(v), bool(v.model.mesh)),
    ),
}
#: By the id of the plot: its title, its figure, and whether it shows a run.
PLOTS: dict[str, tuple[str, Callable[[View], Figure], bool]] = {
    "region-plot": ("Stability region", region.figure, False),
    "curve-plot": ("Mean square over time", curve.figure, True),
    "spectrum-plot": ("Spectrum", spectrum.figure, False),
    "factors-plot": ("Factor on each mode", factors.figure, False),
    "variance-plot": ("Variance by mode", variance.figure, False),
    "paths-plot": ("Single paths", paths.figure, True),
    "field-plot": ("One path", field.figure, True),
    "profile-plot": ("Its profile or phase plane", field.profile, True),
    "methods-plot": ("Stable steps of each method", methods.figure, False),
    "mode-plot": ("Deciding mode", mode.figure, False),
    **{f"figure-{k}": (f"Figure {k}", partial(paper.figure, name=k), True) for k in FIGURES},
}


def layout(plots: list[str]) -> list[Any]:
    return [
        gated(
            "exports",
            html.Div(id="export-list", disable_n_clicks=True),
            **data(subject=" ".join(plots)),
        )
    ]


def outlets() -> list[Any]:
    return [dcc.Download(id="download"), dcc.Store(id="print"), *stores("export")]


def _row(name: str, label: str, kinds: dict[str, str]) -> html.Div:
    buttons = [
        button(shown, "export", f"{name}.{kind}", **aria(label=f"{label} as {shown}"))
        for kind, shown in kinds.items()
    ]
    return html.Div([html.Span(label), *buttons], className="export-row")


@callback(
    Output("export-list", "children"), Input(latest("exports"), "data"), seconds=0, is_urgent=True
)
def list_exports(view: View) -> Any:
    shown = [name for name in PLOTS if name in view.request.subject.split()]
    parts: list[Any] = [html.H3("Figures, one journal column wide")]
    parts += [_row(name, PLOTS[name][0], {"svg": "SVG", "png": "PNG"}) for name in shown]
    if any(name.startswith("figure-") for name in shown):
        return static(parts)
    dialects = {"csv": "1.5, with commas between", "csv-comma": "1,5; with semicolons between"}
    options = [html.Option(label, value=name) for name, label in dialects.items()]
    dialect = [
        html.Label("Numbers in CSV", htmlFor="select-dialect"),
        html.Select(options, id="select-dialect", name="dialect"),
    ]
    tables = [
        _row(name, label, {"csv": "CSV", "tex": "LaTeX"}) for name, (label, _) in TABLES.items()
    ]
    return static([*parts, html.H3("Tables"), *tables, html.Div(dialect, className="export-row")])


@callback(Output("download", "data"), Output("print", "data"), Input(latest("export"), "data"))
def export(view: View) -> Any:
    """Text is sent as a file. A figure is drawn by the browser, which then saves it."""
    name, _, kind = view.argument.file.partition(".")
    if name == "system":
        filename, text = view.source.saved(view.problem)
        return dcc.send_string(text, filename), None
    if name in PLOTS and kind in ("svg", "png"):
        _, draw, is_run = PLOTS[name]
        caption = (
            paper.caption(name)
            if name.startswith("figure-")
            else setting_text(view.problem, ("t_end",) if is_run else RUN_PARAMETERS)
        )
        figure = for_print(draw(view), caption)
        options = {key: figure["layout"][key] for key in ("width", "height")}
        options |= {
            "format": kind,
            "imageDataOnly": True,
            "scale": _DOTS / 96 if kind == "png" else 1,
        }
        file = {"filename": f"msdash-{name.removesuffix('-plot')}.{kind}", "base64": kind == "png"}
        return None, {"figure": figure, "options": options, **file}
    if name not in TABLES or kind not in ("csv", "tex"):
        raise InputError("There is no such export.")
    header, rows = TABLES[name][1](view)
    has_comma = view.argument.dialect == "csv-comma"
    text = latex_table(header, rows) if kind == "tex" else csv_table(header, rows, has_comma)
    # A linearisation's table says so in its name. The curves say it in their columns.
    local = "-local" * (view.problem.is_local and name != "curves")
    return dcc.send_string(text, f"msdash-{name}{local}.{kind}"), None


script("saveFigure", Output("download", "data", allow_duplicate=True), Input("print", "data"))
