"""The paper's reproduction as one HTML file that needs no server and no network."""

import re

from plotly.offline import get_plotlyjs

from msdash.paper.citation import CITATION
from msdash.paper.tables import Comparison
from msdash.simulation.curves import Simulation
from msdash.web.markup import h, note, to_html
from msdash.web.panels.paper import comparison_node, figure_caption, paper_figure
from msdash.web.resources import assets_folder
from msdash.web.runtime.cache import to_json

TITLE = "The paper, recomputed"


def report_html(comparisons: list[Comparison], runs: dict[str, list[Simulation]]) -> str:
    styles = [
        (assets_folder() / name).read_text("utf-8")
        for name in ("1-theme.css", "2-base.css", "4-reading.css")
    ]
    light = dict(reversed(re.findall(r"(--[\w-]+):\s*([^;]+);", styles[0])))
    sections, figures = [], {}
    for comparison in comparisons:
        name, parts = comparison.key.removeprefix("figure_"), comparison_node(comparison)
        if name in runs:
            figure = figures[f"figure-{name}"] = paper_figure(name, runs[name])
            figure["layout"]["showlegend"] = True
            caption = note(figure_caption(runs[name][0].parameters["paths"]))
            parts = [h("div", id=f"figure-{name}", cls="figure"), caption, *parts]
        sections.append(h("section", h("h2", comparison.title), *parts, cls="panel"))
    body = h("main", h("h1", TITLE), h("p", CITATION, cls="lead"), *sections, cls="reading")
    data = re.sub(
        r"var\((--[\w-]+)\)", lambda m: light[m[1]].replace('"', "'"), to_json(figures).decode()
    )
    draw = (
        "for (const [id, figure] of Object.entries(" + data.replace("</", "<\\/") + ")) "
        "Plotly.newPlot(id, figure.data, figure.layout, "
        "{responsive: true, displaylogo: false, showSendToCloud: false});"
    )
    return (
        '<!DOCTYPE html><html lang="en" data-theme="light"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{TITLE}</title><style>{''.join(styles)}</style></head><body>{to_html(body)}"
        f"<script>{get_plotlyjs()}</script><script>{draw}</script></body></html>"
    )
