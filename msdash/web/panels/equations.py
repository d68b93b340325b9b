"""The typeset equation and step, beside what their symbols mean."""

from typing import Any

from dash import Input, Output, dcc, html

from msdash.reporting.typeset import equations_markdown
from msdash.web.gate import callback, gated, latest
from msdash.web.markup import as_blocks, rich, scrolling, static
from msdash.web.view import View

_SYMBOLS = {
    "X, Xʲ": "The solution, and the scheme's value after j steps.",
    "E‖X‖²": "The mean square: the squared L² norm, averaged over all paths.",
    "A, A_h": "The drift, and its Galerkin approximation.",
    "λ_k, e_k": "Eigenvalues and eigenfunctions of −A. λ_h,k are those of −A_h.",
    "mode k": "The eigenfunction e_k: a shape that the drift only damps, at the rate λ_k.",
    "F": "The reaction, a bounded part of the drift that is taken explicitly.",
    "G": "The noise operator, which multiplies X. ‖G‖² is bounded as in the paper's Example 3.1.",
    "Q, μ_k": "The noise's covariance and its eigenvalues. Tr Q is their whole sum.",
    "R = r_n/r_d": "The rational function that replaces the exponential.",
    "S": "The linear map that takes the second moments E[XXᵀ] through one step.",
    "ρ(S), ‖S‖": "The largest eigenvalue of S, and its norm. Stable means ρ(S) < 1.",
    "Λ_kk": "The eigenvalue of S that belongs to mode k, where modes decouple.",
}


def layout() -> html.Div:
    formulas = scrolling(None, "Equations", id="equations")
    return gated(
        "equations",
        formulas,
        html.Dl(id="glossary", tabIndex=0),
        reads=("initial",),
        className="theory",
    )


@callback(
    Output("equations", "children"),
    Output("glossary", "children"),
    Input(latest("equations"), "data"),
    products=0,
)
def show_equations(view: View) -> Any:
    text = as_blocks(equations_markdown(view.problem))
    terms = [
        part for k, words in _SYMBOLS.items() for part in (html.Dt(rich(k)), html.Dd(rich(words)))
    ]
    # Markdown keeps its first formulas unless it is mounted afresh, which a new key forces.
    return html.Div(dcc.Markdown(text, mathjax=True), key=text), static(terms)
