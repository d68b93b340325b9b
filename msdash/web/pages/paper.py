"""The Paper page."""

from functools import cache
from typing import Any

from dash import html

from msdash.paper.citation import CITATION
from msdash.paper.figures import FIGURES
from msdash.paper.tables import comparisons
from msdash.web.markup import note, static
from msdash.web.pages.frame import main
from msdash.web.panels import paper
from msdash.web.presets import explorer_query


@cache
def paper_page(root: str) -> html.Main:
    figures, tables = [], []
    for comparison in comparisons():
        name, title = comparison.key.removeprefix("figure_"), html.H2(comparison.title)
        content = paper.comparison_parts(comparison)
        if name not in FIGURES:
            tables.append(
                html.Section(static([title, *content]), className="panel", id=comparison.key)
            )
            continue
        link = html.A(
            "Open in the explorer", href=f"{root}/?{explorer_query(name)}", id=f"open-{name}"
        )
        plot = paper.layout(name, comparison.title), note(paper.sample_note(paper.PAGE_PATHS[name]))
        figures.append(
            html.Section([static([title, link]), *plot, static(content)], className="panel")
        )
    about: list[Any] = [
        "Each claim and printed value stands beside the computed one. BE, CN and FE are backward "
        "Euler, Crank–Nicolson and forward Euler, and ρ(S) is the long-run factor on the mean "
        "square in one step. ",
        html.Code("msdash paper --report paper.html --full"),
        " uses the paper's sample sizes. ",
        html.A("The differences are explained below.", href="#differences"),
    ]
    top = [html.H1("The paper, recomputed"), html.P(CITATION, className="lead"), html.P(about)]
    return main([*top, html.Div(figures, className="figures"), *tables], "reading wide")
