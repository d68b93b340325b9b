"""The classical plane, with each mode as a point."""

import math

import numpy as np

from msdash.analysis.plane import decouples, plane
from msdash.core.arrays import Array
from msdash.web import plots
from msdash.web.panels.shading import BACKGROUND, Outline, overlay, shading
from msdash.web.plots import Figure, compact
from msdash.web.scales import log_axis
from msdash.web.view import View

_TEXTBOOK = 6.0  # The usual picture's extent. Modes beyond it call for logarithmic axes.


def plane_figure(view: View) -> Figure:
    problem = view.problem
    modes = plane(problem, np.zeros(1))
    distances, heights = -modes.mode_x, modes.mode_y
    is_log = max(distances.max(), heights.max()) > _TEXTBOOK
    if is_log:
        left, right = (
            math.ceil(math.log10(max(distances.max(), 5) * 1.5)),
            math.floor(math.log10(min(distances.min(), 1) / 1.5)),
        )
        top = math.ceil(math.log10(max(heights.max(), 50) * 1.5))
        bottom = max(
            math.floor(math.log10(np.clip(heights.min(), 1e-300, 0.5) / 1.5)),
            min(top - 12, right - 2),
        )
        x, floor, ceiling = (
            -np.logspace(left + 0.5, right - 0.5, 600),
            10.0 ** (bottom - 1),
            10.0 ** (top + 1),
        )
        x_axis = log_axis("−λΔt", right, left, sign="−", range=[left, right], showgrid=False)
        y_axis = log_axis("μΔt", bottom, top, showgrid=False)
        heights = np.maximum(heights, 10.0**bottom)
    else:
        x, floor, ceiling = np.linspace(-1.05 * _TEXTBOOK, 0, 379), -0.1, 100.0
        x_axis = plots.axis("−λΔt", type="linear", range=[-_TEXTBOOK, 0], showgrid=False)
        y_axis = plots.axis("μΔt", type="linear", range=[0, _TEXTBOOK], showgrid=False)
    sign = -1 if is_log else 1

    def under(limits: Array) -> Outline:
        """Closed along an edge just outside the frame."""
        lifted = np.where(limits > 0, np.clip(limits, floor, ceiling), floor)
        return compact(sign * np.r_[x, x[-1], x[0]], 5), compact(np.r_[lifted, floor, floor], 5)

    own = plane(problem, x)
    traces = shading(
        problem, *map(under, (own.scheme, own.equation, np.minimum(own.scheme, own.equation)))
    )
    for other, dash in plots.dashed(view.overlays):
        if decouples(other):
            traces.append(overlay(under(plane(other, x).scheme), other, problem, dash))
    labels = [
        f"mode {k}: ({a:.4g}, {b:.4g})"
        for k, (a, b) in enumerate(zip(modes.mode_x, modes.mode_y, strict=True), 1)
    ]
    marker = plots.dot(plots.INK, 11 if problem.n_h == 1 else 7)
    dots = plots.points(compact(sign * modes.mode_x), compact(heights), "modes", marker)
    traces.append(dots | {"text": labels, "hoverinfo": "text", "cliponaxis": False})
    return plots.figure(traces, x_axis, y_axis, plot_bgcolor=BACKGROUND)
