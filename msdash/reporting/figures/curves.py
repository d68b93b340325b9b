"""Mean-square curves: the exact ones, and a Monte Carlo estimate with its band."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.core.arrays import Array, exp
from msdash.models.problem import Problem
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.scales import LogScale
from msdash.reporting.labels import short_label

_MOST_MARKERS = 41


@dataclass(frozen=True)
class Curve:
    name: str
    t: Array
    #: Natural logarithms of the mean square.
    logs: Array
    colour: str = plots.INK
    width: float = 1.25
    dash: str = "dash"
    #: The text of the pin that it stands for.
    pin: str | None = None

    def trace(self, scale: LogScale) -> Figure:
        style = self.name, self.colour, self.width, self.dash
        return scale.line(self.t, self.logs, *style, meta={"pin": self.pin})


@dataclass(frozen=True)
class Estimate:
    logs: Array
    log_error: Array
    reliable: Array
    #: Whether some paths have overflowed or left the equation's domain.
    has_escaped: bool = False

    def band(self) -> tuple[Array, Array, Array]:
        """Indices, and the logarithms above and below. It ends where it would reach zero."""
        with np.errstate(invalid="ignore"):
            width = 2 * exp(self.log_error - self.logs)
        shown = plots.evenly(int(np.argmin(np.r_[width < 1, False])), 200)
        upper, lower = (self.logs[shown] + np.log1p(side * width[shown]) for side in (1, -1))
        return shown, upper, lower


def own_curve_name(problem: Problem) -> str:
    """The exact mean square is the mean over all paths, where Monte Carlo takes a sample."""
    return f"{short_label(problem)}, {'linearised' if problem.is_local else 'all paths'}"


def equation_curve_name(problem: Problem) -> str:
    return "equation, linearised" if problem.model.is_nonlinear else "equation"


def curves_figure(own: Curve, others: Sequence[Curve], estimate: Estimate | None = None) -> Figure:
    beside = [curve.logs[curve.t <= own.t[-1] * 1.001] for curve in others]
    scale = LogScale.around(
        [own.logs, *estimate.band()[1:2]] if estimate else [own.logs],
        beside + ([estimate.logs] if estimate else []),
    )
    traces = [curve.trace(scale) for curve in (own, *others) if not np.isnan(curve.logs).all()]
    shapes = _doubtful_stretches(own.t, estimate) if estimate else []
    traces += _estimate_traces(own, estimate, scale) if estimate else []
    time = plots.axis("time t", range=[0, own.t[-1]])
    return plots.figure(traces, time, scale.axis(), shapes=shapes)


def _estimate_traces(own: Curve, estimate: Estimate, scale: LogScale) -> list[Figure]:
    (shown, upper, lower), faint, traces = estimate.band(), own.colour + "/faint", []
    if len(shown) > 1 and (upper > lower).any():
        outline = np.r_[own.t[shown], own.t[shown][::-1]], np.r_[upper, lower[::-1]]
        band = scale.line(*outline, "±2 standard errors", faint, 0, fill="toself", fillcolor=faint)
        traces.append(band | {"hoverinfo": "skip", "hovertemplate": ""})
    return traces + estimate_markers(own, estimate, scale, _MOST_MARKERS)


def estimate_markers(own: Curve, estimate: Estimate, scale: LogScale, most: int) -> list[Figure]:
    """Filled where the estimate is reliable, hollow elsewhere."""
    marked = plots.evenly(len(own.t), len(own.t) if len(own.t) <= most else 3 * most // 4)
    kinds = [
        (True, "Monte Carlo", plots.dot(own.colour, 7.5)),
        (False, "unreliable", plots.dot(plots.PANEL, 6.5, own.colour)),
    ]
    traces = []
    for reliable, name, marker in kinds:
        at = marked[estimate.reliable[marked] == reliable]
        traces.append(scale.points(own.t[at], estimate.logs[at], name, marker))
    return [trace for trace in traces if trace["x"]]


def _doubtful_stretches(t: Array, estimate: Estimate) -> list[dict[str, Any]]:
    edges = np.r_[t[0], (t[1:] + t[:-1]) / 2, t[-1]]
    changes = np.flatnonzero(np.diff(np.r_[True, estimate.reliable, True]))
    style = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    name = "paths escape" if estimate.has_escaped else "too few paths"
    style |= {"line": {"width": 0}, "fillcolor": "@doubt", "name": name}
    return [
        style | {"x0": edges[start], "x1": edges[end], "showlegend": k == 0}
        for k, (start, end) in enumerate(changes.reshape(-1, 2)[:20].tolist())
    ]
