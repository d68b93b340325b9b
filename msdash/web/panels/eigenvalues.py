"""The eigenvalue tables."""

from typing import Any

from dash import Input, Output, html

from msdash.analysis.bounds import stability_parameters
from msdash.analysis.spectrum import Spectrum
from msdash.analysis.verdict import Analysis
from msdash.reporting.captions import fate
from msdash.reporting.tabulate import leading_table, modes_table
from msdash.reporting.wording import rho_text
from msdash.schemes.rational import NAMED_SCHEMES, PAPER_SCHEMES
from msdash.web.gate import callback, gated, latest
from msdash.web.markup import note, setter, static, table
from msdash.web.results import analysis, cached_spectrum
from msdash.web.view import View

_PAGE, _LEADING = 25, 6
_FACTOR = "The factor on this mode in one step, without noise or reaction."
#: For each column of the library's tables, its title here and what it means.
_COLUMNS = {
    "k": ("Mode k", "A mode is an eigenvector of the drift. Mode 1 is the least damped."),
    "λ_k": ("Damping λ_k", "How fast the equation damps this mode: an eigenvalue of −A."),
    "λ_h,k": ("Damping λ_h,k", "How fast the semi-discrete equation damps this mode."),
    "μ_k": ("Noise μ_k", "The noise variance that this mode feels."),
    "R(−Δtλ_k)": ("Factor R(−Δtλ_k)", _FACTOR),
    "R(−Δtλ_h,k)": ("Factor R(−Δtλ_h,k)", _FACTOR),
    "Λ_kk": ("Mean-square factor Λ_kk", "The factor in one step with noise: an eigenvalue of S."),
    "Table 1's condition (< 0)": (
        "Λ_kk − 1, rescaled",
        "Negative for a stable mode. For the paper's schemes it is the left side of its Table 1.",
    ),
}
_ABOUT = dict(_COLUMNS.values()) | {
    "Re λ_h,k": "How fast the equation damps this mode. λ is an eigenvalue of −A.",
    "Im λ_h,k": "How fast this mode oscillates, in radians per unit of time.",
    "|R(−Δtλ_h,k)|": _FACTOR,
}


def layout() -> html.Div:
    return gated(
        "eigenvalues", html.Div(id="eigenvalue-table", disable_n_clicks=True), reads=("page",)
    )


def _modes(view: View, found: Spectrum, result: Analysis) -> html.Div:
    (header, rows), deciding = modes_table(found), result.deciding_mode
    rows.sort(key=lambda row: row[0] != deciding)
    pages = -(-len(rows) // _PAGE)
    page = min(view.option("page"), pages)
    rows = rows[(page - 1) * _PAGE : page * _PAGE]
    classes = [
        "deciding" if row[0] == deciding else "bad" if row[-1] is False else None for row in rows
    ]
    for row in rows:
        if found.factors_minus_one is not None and abs(found.factors_minus_one[row[0] - 1]) < 1e-6:
            row[4] = rho_text(row[4], found.factors_minus_one[row[0] - 1])
        if row[0] == deciding:
            row[0] = [f"{deciding} ", html.Span(fate(result), className="tag")]
    titles = [_COLUMNS[title][0] if title in _COLUMNS else title for title in header]
    parts = [table(titles, rows, "Eigenvalues by mode", classes, _ABOUT)]
    if pages > 1:
        back = setter("Previous", {"page": str(page - 1) if page > 2 else ""}, id="page-previous")
        on = setter("Next", {"page": str(min(page + 1, pages))}, id="page-next")
        parts.append(html.Div([back, f"Page {page} of {pages}", on], className="pager"))
    return html.Div(parts)


@callback(Output("eigenvalue-table", "children"), Input(latest("eigenvalues"), "data"))
def show_eigenvalues(view: View) -> Any:
    problem, found, result = view.problem, cached_spectrum(view), analysis(view)
    parts = [_modes(view, found, result)]
    if found.factors is None:
        header, rows = leading_table(found)
        if len(header) == 2 and abs(result.rho_minus_one) < 1e-6 and rows[0][1] > 0:
            rows[0][1] = rho_text(result.rho, result.rho_minus_one)
        marks = ["deciding", *[None] * _LEADING]
        parts.append(html.Div(table(header, rows[:_LEADING], "Leading eigenvalues of S", marks)))
    if problem.is_classical and problem.model.paper_table(problem.values) == 2:
        names = {short: NAMED_SCHEMES[name].label for name, short in PAPER_SCHEMES.items()}
        values = [
            [names[short], value, "proves stability" if value < 0 else "cannot decide"]
            for short, value in stability_parameters(problem).items()
        ]
        caveat = note("Table 2: Euler–Maruyama, no reaction.")
        parts.append(
            html.Div(
                [
                    table(
                        ["Paper's bound for", "Stable if < 0", "Outcome"],
                        values,
                        "The paper's Table 2",
                    ),
                    caveat,
                ]
            )
        )
    return static(parts)
