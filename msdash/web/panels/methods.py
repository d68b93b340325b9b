"""The methods side by side. Rows arrive a few at a time, so that no request is long."""

import math
import time
from functools import partial
from typing import Any

from dash import Input, Output, html

from msdash.analysis.comparison import (
    Comparison,
    Row,
    blank_row,
    contenders,
    ranked,
    row_of,
    safe_steps,
)
from msdash.analysis.verdict import known_growth_rate
from msdash.core.budget import OverBudgetError, budget, check_budget, time_left
from msdash.reporting.figures.comparison import comparison_figure
from msdash.reporting.figures.plots import Figure
from msdash.reporting.limits import comparison_caption, comparison_notes
from msdash.reporting.tabulate import brief_comparison
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest
from msdash.web.markup import note, setter, static, table
from msdash.web.view import View

_SECONDS = 1


def layout() -> html.Div:
    parts = (
        html.Div(id="methods-table", disable_n_clicks=True),
        html.Div(chart("methods-plot", "Stable steps of each method")),
    )
    return gated("methods", html.Div(parts, className="pair"), reads=LOOKS)


def rows(view: View, seconds: float = float("inf")) -> Comparison:
    """Those that the page carries, and as many more as the time allows."""
    rivals, began, found = contenders(view.problem), time.monotonic(), []
    carry, key = view.request.carry, view.key("methods", view.problem, ())
    if isinstance(carry, dict) and carry.get("run") == key and isinstance(carry.get("rows"), list):
        found = list(map(Row, carry["rows"]))
    for rival in rivals[len(found) :]:
        if time.monotonic() - began > seconds:
            break
        try:
            with budget(min(time_left(), view.settings.time_limit / 4)):
                found.append(Row(view.cached("method", rival, partial(row_of, rival))))
        except OverBudgetError:
            check_budget()
            found.append(blank_row(rival, "It takes too long here. Use the command line."))
    view.reply.more = len(found) < len(rivals)
    view.reply.carry = {"run": key, "rows": found}
    return ranked(found)


def _fails(row: Row, dt: float) -> bool:
    """A method that stays bounded at this step has not failed, though it does not decay."""
    is_safe = any(low < dt < (high or math.inf) for low, high in safe_steps(row))
    return row["stable"] is False and not is_safe


def figure(view: View) -> Figure:
    return comparison_figure(rows(view), view.problem.dt)


@callback(
    Output("methods-table", "children"),
    *chart_outputs("methods-plot"),
    Input(latest("methods"), "data"),
    products=50,
)
def compare_methods(view: View) -> Any:
    found, problem = rows(view, _SECONDS), view.problem
    header, lines = brief_comparison(found)
    classes = []
    for row, line in zip(found, lines, strict=True):
        choice = {name: row[name] for name in ("scheme", "integrator")}
        line[0] = [setter(line[0], choice, className="link")]
        is_own = choice == {"scheme": problem.choice.name, "integrator": problem.choice.integrator}
        classes.append("deciding" if is_own else "bad" if _fails(row, problem.dt) else None)
    waiting = f"{len(found)} of {len(contenders(problem))} methods so far…"
    growth = view.cached("growth", problem, partial(known_growth_rate, problem))
    about = f"{comparison_caption(found, growth)} Click a name to use it."
    parts = [table(header, lines, "Methods", classes), note(waiting if view.reply.more else about)]
    parts += map(note, comparison_notes(found))
    return static(parts), *drawn(comparison_figure(found, problem.dt), view)
