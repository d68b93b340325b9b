"""One path in space and time, with a player for its profile."""

from typing import Any

import numpy as np
from dash import Input, Output, dcc, html

from msdash.analysis.shapes import in_space
from msdash.core.arrays import log, thinned_out
from msdash.models.parameters import RUN_PARAMETERS
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure, compact
from msdash.reporting.tabulate import from_log10
from msdash.reporting.wording import cell
from msdash.simulation.batches import Run
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest, script
from msdash.web.markup import button, data
from msdash.web.results import STREAM, logs_from_json, own_curve
from msdash.web.view import View

_FRAMES = 160


def layout() -> html.Div:
    scrubber = dcc.Slider(
        0, 1, 1, value=0, id="scrubber", marks=None, updatemode="drag", allow_direct_input=False
    )
    player = [
        button("Play", "play", id="play"),
        scrubber,
        html.Span(id="frame-label"),
        dcc.Store(id="film"),
    ]
    pair = [
        html.Div(chart("field-plot", "One path in space and time")),
        html.Div(chart("profile-plot", "Its profile")),
    ]
    content = (
        html.Div(player, className="player", **data(label="Time")),
        html.Div(pair, className="pair"),
    )
    return gated("field", *content, reads=(*RUN_PARAMETERS, *LOOKS))


def _film(view: View) -> dict[str, Any]:
    problem = view.problem
    steps = plots.evenly(int(own_curve(view).steps[-1]) + 1, _FRAMES)

    def realise() -> dict[str, Any]:
        run, coordinates, scales = Run(problem, steps), np.zeros((problem.size, len(steps))), []
        for column, (states, _, scale) in enumerate(run.walk(1, STREAM + 1)):
            coordinates[run.stepper.rows, column] = states[: len(run.stepper.rows), 0]
            scales.append(scale)
        x, values = in_space(problem, coordinates)
        if grid := view.grid:
            x, values = x[:grid] / (grid + 1), values.reshape(grid, grid, -1)[_row(grid)]
        heights = abs(values).max(axis=0)
        shapes = thinned_out(values / np.where(heights > 0, heights, 1)).T.round(3)
        return {
            "x": compact(thinned_out(x)),
            "shapes": shapes,
            "heights": (log(heights) + scales) / np.log(10),
        }

    return view.cached("field", problem, realise, without=()) | {"t": compact(steps * problem.dt)}


def _row(grid: int) -> int:
    """Off the square's middle, where every second mode vanishes."""
    return int(0.4 * grid)


def _position_axis(view: View) -> dict[str, Any]:
    if view.grid:
        return plots.axis(f"x, along y = {(_row(view.grid) + 1) / (view.grid + 1):.2f}")
    return plots.position_axis(view.problem)


def figure(view: View) -> Figure:
    film = _film(view)
    hover = "t = %{x:.4g}, x = %{y:.3g}<br>%{z}<extra></extra>"
    picture = plots.signed_picture(
        film["t"], film["x"], film["shapes"], "X / max |X|", transpose=True, hovertemplate=hover
    )
    return plots.figure([picture], plots.axis("time t"), _position_axis(view))


def profile(view: View) -> Figure:
    film, tint = _film(view), plots.colour(view.problem)
    traces = [
        plots.line(film["x"], film["shapes"][0], "profile", tint, 2.5),
        plots.line(
            film["x"],
            film["shapes"][-1],
            f"at the end, t = {cell(film['t'][-1], 4)}",
            plots.MUTED,
            1.25,
        ),
    ]
    return plots.figure(traces, _position_axis(view), plots.axis("X / max |X|", range=[-1.1, 1.1]))


@callback(
    *chart_outputs("field-plot"),
    Output("profile-plot-legend", "children"),
    Output("scrubber", "max"),
    Output("film", "data"),
    Input(latest("field"), "data"),
)
def draw_field(view: View) -> Any:
    film, (first, legend) = _film(view), drawn(profile(view), view)
    labels = [
        f"t = {cell(time, 4)}, max |X| = {cell(from_log10(height), 3)}"
        for time, height in zip(film["t"], logs_from_json(film["heights"]).tolist(), strict=True)
    ]
    frames = {"figure": first, "shapes": film["shapes"], "labels": labels}
    return *drawn(figure(view), view), legend, len(labels) - 1, frames


script(
    "showFrame",
    Output("profile-plot", "figure"),
    Output("frame-label", "children"),
    Input("scrubber", "value"),
    Input("film", "data"),
)
