"""The four cases and their boundaries, for the region plot and the classical plane."""

from typing import Any

from msdash.model.problem import Problem
from msdash.web import plots
from msdash.web.plots import Figure, colour, short_label

#: A polygon's x and y.
Outline = tuple[Any, Any]
CASES = {
    "both": "both stable",
    "equation": "only the scheme unstable",
    "neither": "both unstable",
    "scheme": "only the scheme stable",
}
BACKGROUND = "var(--region-neither)"


def boundary(outline: Outline, *style: Any, **more: Any) -> Figure:
    return plots.line(outline[0], outline[1], *style, hoverinfo="skip", **more)


def _fill(outline: Outline, case: str, hatch: str = "") -> Figure:
    tint = f"var(--region-{case})"
    trace = boundary(outline, CASES[case], tint, 0, meta={"legend": "files"})
    pattern = {"shape": hatch, "bgcolor": tint, "fgcolor": "var(--hatch)", "size": 8}
    hatching = {"fillpattern": pattern | {"solidity": 0.08}} if hatch else {}
    return trace | {"fill": "toself", "fillcolor": tint} | hatching


def shading(problem: Problem, scheme: Outline, equation: Outline, both: Outline) -> list[Figure]:
    return [
        _fill(equation, "equation", "/"),
        _fill(scheme, "scheme", "\\"),
        _fill(both, "both"),
        boundary(scheme, f"{short_label(problem)}, exact", colour(problem), 2.5),
        boundary(equation, "equation", plots.INK, 1.25, "dash"),
    ]


def overlay(outline: Outline, other: Problem, problem: Problem, dash: str) -> Figure:
    """On the page, the legend of the curves beside it names these."""
    label = short_label(other, problem)
    return boundary(outline, label, colour(other), 1.75, dash, meta={"legend": "files"})
