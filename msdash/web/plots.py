"""Plotly figures as plain dictionaries. The browser resolves the CSS variables in them."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.methods.rational import PAPER_SCHEMES
from msdash.model.parameters import PARAMETERS
from msdash.model.problem import Problem
from msdash.reporting.wording import number
from msdash.web.markup import plot_text

Figure = dict[str, Any]
INK, MUTED, PANEL = "var(--ink)", "var(--muted)", "var(--panel)"
DASHES = ("7px,4px", "9px,3px,2px,3px", "2px,3px", "14px,4px", "6px,2px,2px,2px,2px,2px", "2px,7px")


def colour(problem: Problem, faint: bool = False) -> str:
    """A scheme keeps its colour everywhere, in a second shade for Milstein."""
    name = PAPER_SCHEMES.get(problem.scheme, "theta" if problem.scheme == "theta" else "other")
    shade = "-faint" if faint else "-milstein" if problem.milstein else ""
    return f"var(--scheme-{name.lower()}{shade})"


def short_label(problem: Problem, beside: Problem | None = None) -> str:
    """The scheme, and whatever else tells this setting from the one `beside` it."""
    parts = [PAPER_SCHEMES.get(problem.scheme, problem.method.label)]
    if problem.milstein or (beside and beside.milstein):
        parts[0] += " Milstein" if problem.milstein else " EM"
    for name in ("dt", "c_mu", "nu", "alpha", "n_h", "reaction", "kappa"):
        if beside and (value := getattr(problem, name)) != getattr(beside, name):
            shown = "N_h" if value is None else number(value, 5)
            parts.append(f"{PARAMETERS[name].symbol} = {shown}")
    for name in ("space", "diffusion", "noise_space"):
        if beside and getattr(problem, name) != getattr(beside, name):
            parts.append(getattr(problem, name))
    return ", ".join(parts)


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": plot_text(title), "standoff": 6, "font": {"size": 13}},
        "gridcolor": "var(--grid)",
        "linecolor": "var(--rule-strong)",
        "showline": True,
        "zeroline": False,
        "exponentformat": "power",
        "ticks": "outside",
        "ticklen": 3,
        "tickcolor": "var(--rule-strong)",
        "fixedrange": True,
        # Otherwise Plotly measures every label on every redraw.
        "tickangle": 0,
        "ticklabeloverflow": "allow",
        **options,
    }


def figure(traces: list[Figure], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    """The page draws the legend beside the plot. Only exported files have Plotly's own."""
    base = {
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 64, "r": 18, "t": 10, "b": 42},
        "paper_bgcolor": PANEL,
        "plot_bgcolor": PANEL,
        "font": {"family": "var(--font)", "size": 12, "color": INK},
        "legend": {"traceorder": "normal", "itemwidth": 40},
        "showlegend": False,
        "hovermode": "closest",
        "dragmode": False,
    }
    return {"data": traces, "layout": base | layout}


def line(
    x: Any, y: Any, name: str, color: str, width: float = 2, dash: str = "solid", **more: Any
) -> Figure:
    style = {"color": color, "width": width, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "name": plot_text(name),
        "line": style,
        **more,
    }


def points(x: Any, y: Any, name: str, marker: dict[str, Any], **more: Any) -> Figure:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": y,
        "name": plot_text(name),
        "marker": marker,
        **more,
    }


def compact(values: Any, digits: int = 6) -> list[float | None]:
    """Rounded for the wire, with gaps where a value is missing."""
    spec = f".{digits}g"
    return [
        float(format(v, spec)) if math.isfinite(v) else None
        for v in np.asarray(values, float).tolist()
    ]


def logs_from_json(values: list[float | None]) -> Array:
    """JSON has no −∞, so a mean square of exactly zero comes back as null."""
    return np.nan_to_num(np.array(values, dtype=float), nan=-np.inf, neginf=-np.inf)


def evenly(count: int, most: int) -> Array:
    """At most so many indices below `count`, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def dashed(overlays: list[Problem]) -> Iterator[tuple[Problem, str]]:
    """Each with the line style that it has in every plot."""
    return zip(overlays, cycle(DASHES))


def dot(fill: Any, size: float, edge: str = PANEL) -> dict[str, Any]:
    return {"color": fill, "size": size, "line": {"color": edge, "width": size / 7}}
