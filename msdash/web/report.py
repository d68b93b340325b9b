"""The paper's reproduction as one HTML file that needs no server and no network."""

from html import escape
from typing import Any

from dash import html
from plotly.graph_objects import Figure

from msdash.paper.citation import CITATION
from msdash.paper.tables import Comparison
from msdash.reporting.figures.styles import styled
from msdash.simulation.curves import Simulation
from msdash.web.markup import note
from msdash.web.panels.paper import comparison_parts, paper_figure, sample_note
from msdash.web.server.resources import assets_folder

TITLE = "The paper, recomputed"
_CONFIG = {"responsive": True, "displaylogo": False, "showSendToCloud": False}


def _markup(part: Any) -> str:
    """Of Dash's HTML components."""
    if isinstance(part, list | str):
        return escape(part) if isinstance(part, str) else "".join(map(_markup, part))
    written = part if isinstance(part, dict) else part.to_plotly_json()
    tag, props = written["type"].lower(), dict(written["props"])
    inner = _markup(props.pop("children") or "")
    pairs = (
        f' {k.replace("className", "class")}="{escape(str(v))}"'
        for k, v in props.items()
        if v is not None
    )
    return f"<{tag}{''.join(pairs)}>{inner}</{tag}>"


def report_html(comparisons: list[Comparison], runs: dict[str, list[Simulation]]) -> str:
    sheets = ("1-theme.css", "2-base.css", "4-reading.css")
    styles = "".join((assets_folder() / name).read_text("utf-8") for name in sheets)
    body = _markup([html.H1(TITLE), html.P(CITATION, className="lead")])
    for comparison in comparisons:
        name, plot = comparison.key.removeprefix("figure_"), ""
        if name in runs:
            figure = Figure(styled(paper_figure(name, runs[name])))
            figure.update_layout(showlegend=True, template="none", margin_autoexpand=True)
            options = {"include_plotlyjs": name == next(iter(runs)), "default_height": "24rem"}
            plot = figure.to_html(full_html=False, config=_CONFIG, **options)
            plot += _markup(note(sample_note(runs[name][0].parameters["paths"])))
        title, parts = _markup(html.H2(comparison.title)), _markup(comparison_parts(comparison))
        body += f'<section class="panel">{title}{plot}{parts}</section>'
    return (
        '<!DOCTYPE html><html lang="en" data-theme="light"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<title>{TITLE}</title><style>{styles}</style></head><body><main class="reading">{body}'
        "</main></body></html>"
    )
