"""The Paper page."""

from functools import cache
from typing import Any

from msdash.paper.citation import CITATION
from msdash.paper.figures import FIGURES
from msdash.paper.tables import comparisons
from msdash.web.markup import h
from msdash.web.pages.parts import graph
from msdash.web.panels.paper import PAGE_PATHS, comparison_node, explorer_query, figure_caption


@cache
def paper_page(root: str) -> Any:
    figures, tables = [], []
    for comparison in comparisons():
        name, title = comparison.key.removeprefix("figure_"), h("h2", comparison.title)
        content = comparison_node(comparison)
        if name not in FIGURES:
            tables.append(h("section", title, *content, cls="panel", id=comparison.key))
            continue
        link = h(
            "a", "Open in the explorer", href=f"{root}/?{explorer_query(name)}", id=f"open-{name}"
        )
        plot = graph(f"figure-{name}", comparison.title)
        content.insert(0, h("p", figure_caption(PAGE_PATHS[name]), cls="note"))
        figures.append(
            h(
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
    return h(
        "main",
        h("h1", "The paper, recomputed"),
        h("p", CITATION, cls="lead"),
        h(
            "p",
            "Each claim and printed value stands beside the computed one. ",
            h("code", "msdash paper --report paper.html --full"),
            " uses the paper's sample sizes. ",
            h("a", "The differences are explained below.", href="#differences"),
        ),
        h("div", *figures, cls="figures"),
        *tables,
        cls="reading wide",
        id="main",
    )
