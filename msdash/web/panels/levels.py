"""The multilevel ladder."""

from typing import Any

from dash import Input, Output, html

from msdash.analysis.levels import Level, check_levels, ladder, resolution
from msdash.core.errors import InputError
from msdash.reporting.tabulate import levels_table
from msdash.reporting.wording import ladder_summary
from msdash.web.controls import control
from msdash.web.gate import callback, gated, latest
from msdash.web.markup import note, static, table
from msdash.web.view import View


def layout() -> html.Div:
    side = html.Div([control("levels"), control("refine")])
    results = html.Div(id="levels-table"), html.Div(id="levels-summary")
    return html.Div(
        [side, gated("levels", *results, reads=("levels", "refine"))], className="ladder"
    )


def cached_levels(view: View) -> list[Level]:
    problem, refine = view.problem, view.option("refine")
    rungs = ladder(problem, view.option("levels"), refine)
    if problem.model.mesh and (finest := resolution(rungs[-1])) > view.settings.max_n_h:
        raise InputError(
            f"levels: {len(rungs)} levels end at n_h = {finest}, above this server's limit "
            f"of {view.settings.max_n_h}. Take fewer levels, or start from a smaller N_h.",
            "levels",
        )
    rows = view.cached("levels", problem, lambda: check_levels(rungs), len(rungs), refine)
    return [Level(**row) for row in rows]


@callback(
    Output("levels-table", "children"),
    Output("levels-summary", "children"),
    Input(latest("levels"), "data"),
    products=4000,
)
def show_levels(view: View) -> Any:
    levels = cached_levels(view)
    header, rows = levels_table(levels, with_mesh=bool(view.model.mesh))
    classes = [None if level.stable else "bad" for level in levels]
    return static(table(header, rows, "Levels", classes)), static(note(ladder_summary(levels)))
