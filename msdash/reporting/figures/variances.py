"""The scheme's stationary variance over the equation's, mode by mode."""

import math

from msdash.analysis.stationary.result import Stationary
from msdash.core.errors import InputError
from msdash.models.problem import Problem
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure, compact
from msdash.reporting.labels import short_label
from msdash.reporting.stationary import percent

_TITLES = {
    "eigenmodes": "mode, the slowest first",
    "principal axes": "principal axis, the largest variance first",
}
#: Beyond this ratio the axis is logarithmic.
_LARGEST_LINEAR = 5


def variances_figure(problem: Problem, found: Stationary) -> Figure:
    if found.modes is None or found.variance_ratios is None or found.mode_kind is None:
        raise InputError(" ".join(["There are no two variances to compare.", *found.notes]))
    modes, ratios, tint = found.modes.tolist(), found.variance_ratios, plots.colour(problem)
    margin = max(0.5, modes[-1] / 50)
    ends = [1 - margin, modes[-1] + margin]
    traces = [plots.line(ends, [1, 1], "equation", plots.INK, 1.25, "dash", hoverinfo="skip")]
    tolerance = found.tolerance or 0.0
    if 0 < tolerance < 1:
        band = [1 - tolerance] * 2 + [None] + [1 + tolerance] * 2
        name = f"within {percent(tolerance, 6)}"
        traces.append(
            plots.line([*ends, None, *ends], band, name, plots.MUTED, 1, "dot", hoverinfo="skip")
        )
    dots = plots.dot(tint, 8) if len(modes) <= 64 else {"color": tint, "size": 4}
    hover = "%{x}: %{y:.4g} times the equation's<extra></extra>"
    traces.append(
        plots.points(modes, compact(ratios), short_label(problem), dots, hovertemplate=hover)
    )
    low, high = min(ratios.min(), 1 - min(tolerance, 1)), max(ratios.max(), 1 + tolerance)
    title, room = "variance / the equation's", max(high - low, 0.02) / 10
    y = plots.axis(title, range=[low - room, high + room])
    if high > _LARGEST_LINEAR and low > 0:
        y = plots.axis(title, type="log", range=[math.log10(low / 1.3), math.log10(high * 1.3)])
    ticks = {"dtick": 1} if modes[-1] < 9 else {"tickformat": "d"}
    return plots.figure(traces, plots.axis(_TITLES[found.mode_kind], range=ends, **ticks), y)
