"""A plot with its legend. The legend is part of the page, where it wraps and covers nothing."""

import html as markup
import re
from itertools import accumulate
from typing import Any

from dash import Output, dcc, html

from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.styles import legend_entries, styled
from msdash.web.gate import gated
from msdash.web.markup import aria, data, hint, rich, setter, static
from msdash.web.view import View

_CONFIG: Any = {"displayModeBar": False, "showSendToCloud": False, "showTips": False}
_CLEAR, _HIDDEN = "rgba(0,0,0,0)", {"visible": False}
BLANK: Figure = {
    "data": [],
    "layout": {"xaxis": _HIDDEN, "yaxis": _HIDDEN, "paper_bgcolor": _CLEAR, "plot_bgcolor": _CLEAR},
}
_DASHES = {"solid": "26px,0px", "dash": "6px,4px", "dot": "2px,2px"}


def card(
    name: str, title: str, about: str, tools: list[Any], *content: Any, reads: tuple[str, ...]
) -> html.Div:
    tools = [html.Div(tools, className="panel-tools")] * bool(tools)
    bar = html.Div(
        [static([html.H2(title), *hint(f"{name}-panel", about, title)]), *tools], className="bar"
    )
    props = {"className": "panel", "role": "region", **aria(label=title), "id": f"part-{name}"}
    return gated(name, bar, *content, reads=reads, **props)


def chart(name: str, label: str) -> list[Any]:
    plot = dcc.Graph(id=name, figure=BLANK, config=_CONFIG, responsive=True, className="plot")
    picture = html.Div(
        plot, className="figure", role="img", **aria(label=label), **data(figure=name)
    )
    return [html.Div(id=f"{name}-legend", className="legend-row", disable_n_clicks=True), picture]


def chart_outputs(name: str) -> list[Output]:
    return [Output(name, "figure"), Output(f"{name}-legend", "children")]


def drawn(figure: Figure, view: View) -> tuple[Figure, Any]:
    """The values of `chart_outputs`, in the page's theme and type size."""
    theme, scale = view.request.theme, view.request.scale
    # The legend takes its colours from the style sheet's theme, which is light on paper.
    entries = styled({"data": legend_entries(figure)}, "either", scale)["data"]
    legend = static([_entry(item, view) for item in entries])
    return styled(figure, "dark" if theme == "dark" else "light", scale), legend


def _entry(item: Figure, view: View) -> html.Span:
    label = markup.unescape(re.sub("<sub>(.*?)</sub>", r"_\1", item["name"]))
    children, (kind, paint) = rich(label), _swatch(item)
    if pin := item.get("meta", {}).get("pin"):
        kept = [text for text in view.pins if text != pin]
        children.append(setter("×", {"pin": kept}, **aria(label=f"Remove the pin {label}")))
    return html.Span(children, className=kind, style=paint)


def _swatch(item: Figure) -> tuple[str, dict[str, str]]:
    if pattern := item.get("fillpattern"):
        angle = 135 if pattern["shape"] == "/" else 45
        stripes = f"{pattern['fgcolor']} 0 1px, {pattern['bgcolor']} 1px 4px"
        return "area", {"--paint": f"repeating-linear-gradient({angle}deg, {stripes})"}
    if "fillcolor" in item:
        return "area", {"--paint": item["fillcolor"]}
    if marker := item.get("marker"):
        is_open = marker.get("symbol") == "circle-open"
        edge = marker.get("line", {}).get("color", marker["color"])
        return marker.get("symbol", "circle"), {
            "--paint": "none" if is_open else marker["color"],
            "--edge": edge,
        }
    line = item["line"]
    lengths = [float(x) for x in re.findall(r"[\d.]+", _DASHES.get(line["dash"], line["dash"]))]
    stops = (
        f"{'transparent' if k % 2 else line['color']} 0 {end}px"
        for k, end in enumerate(accumulate(lengths))
    )
    paint = f"repeating-linear-gradient(90deg, {', '.join(stops)})"
    return "line", {"--paint": paint, "--weight": f"{max(round(line['width']), 1)}px"}
