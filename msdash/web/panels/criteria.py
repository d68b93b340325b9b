"""The paper's criteria."""

from typing import Any

from dash import Input, Output, html

from msdash.analysis.criteria import DISPROVES, PROVES, Criterion, criteria
from msdash.models.parameters import RUN_PARAMETERS
from msdash.reporting.wording import cell, rho_text
from msdash.web.gate import callback, gated, latest
from msdash.web.markup import rich, static, table
from msdash.web.view import View

#: The rows that a lesson keeps.
_KEY = ("Corollary 2.6, radius", "Corollary 3.3", "Corollary 3.10")


def layout() -> html.Div:
    return gated("criteria", html.Div(id="criteria-table", disable_n_clicks=True))


def cached_criteria(view: View) -> list[Criterion]:
    rows = view.cached(
        "criteria", view.problem, lambda: criteria(view.problem), without=RUN_PARAMETERS
    )
    return [Criterion(**row) for row in rows]


def _sides(c: Criterion) -> str:
    if c.left is None or c.difference is None:
        return ""
    is_close = c.right == 1 and abs(c.difference) < 1e-4
    left = rho_text(c.left, c.difference) if is_close else cell(c.left, 6)
    return f"{left} {'<' if c.difference < 0 else '≥'} {cell(c.right, 6)}"


def _outcome(c: Criterion) -> list[Any]:
    kind = {PROVES: "good", DISPROVES: "bad"}.get(c.outcome, "plain")
    detail = c.reason or (f"of the {c.subject}" if c.subject != "scheme" and kind == "good" else "")
    return [
        html.Span(c.outcome, className=f"tag {kind}"),
        " ",
        html.Span(rich(detail), className="muted"),
    ]


@callback(Output("criteria-table", "children"), Input(latest("criteria"), "data"), products=60)
def show_criteria(view: View) -> Any:
    found = cached_criteria(view)
    rows = [[c.name, c.inequality, _sides(c), _outcome(c)] for c in found]
    classes = ["key" if c.name in _KEY else None for c in found]
    shown = table(
        ["Result in the paper", "Inequality", "Here", "Outcome"],
        rows,
        "The paper's criteria",
        classes,
    )
    return static(shown)
