"""The Paper page."""

from functools import cache
from typing import Any

from msdash.paper.citation import CITATION
from msdash.paper.figures import FIGURES
from msdash.paper.tables import comparisons
from msdash.web.controls import element, to_dash
from msdash.web.pages.parts import graph
from msdash.web.panels.paper import PAGE_PATHS, comparison_node, explorer_query, figure_caption


@cache
def paper_page(root: str) -> Any:
    figures, tables = [], []
    for comparison in comparisons():
        name, title = comparison.key.removeprefix("figure_"), element("h2", comparison.title)
        content = [to_dash(node) for node in comparison_node(comparison)]
        if name not in FIGURES:
            tables.append(element("section", title, *content, cls="panel", id=comparison.key))
            continue
        link = element(
            "a", "Open in the explorer", href=f"{root}/?{explorer_query(name)}", id=f"open-{name}"
        )
        plot = graph(f"figure-{name}", comparison.title)
        content.insert(0, element("p", figure_caption(PAGE_PATHS[name]), cls="note"))
        figures.append(
            element(
                "section",
                title,
                link,
                plot,
                *content,
                cls="panel",
                data_job="figure",
                data_argument=name,
            )
        )
    return element(
        "main",
        element("h1", "The paper, recomputed"),
        element("p", CITATION, cls="lead"),
        element(
            "p",
            "Each claim and printed value stands beside the computed one. ",
            element("code", "msdash paper --report paper.html --full"),
            " uses the paper's sample sizes. ",
            element("a", "The differences are explained below.", href="#differences"),
        ),
        element("div", *figures, cls="figures"),
        *tables,
        cls="reading wide",
        id="main",
    )
