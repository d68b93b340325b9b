"""One sampled path, with a player that steps through it."""

from typing import Any

import numpy as np
from dash import Input, Output, dcc, html

from msdash.analysis.shapes import in_space
from msdash.core.arrays import Array, log, thinned_out
from msdash.models.parameters import RUN_PARAMETERS
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.trajectories import Components, OnLine, OnSquare, Trajectory
from msdash.reporting.tabulate import from_log10
from msdash.reporting.wording import cell
from msdash.simulation.batches import Run
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest, script
from msdash.web.markup import button, data
from msdash.web.results import STREAM, logs_from_json, own_curve
from msdash.web.view import View

#: Up to so many unknowns are drawn one by one. More are taken for the values of a field.
_FEW = 8
#: The most times that are kept. An oscillation needs every step, and a square many bytes for each.
_TIMES_OF_FEW, _TIMES_ON_LINE, _TIMES_ON_SQUARE = 2001, 160, 40
_FRAMES, _POINTS_ON_SIDE = 160, 48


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
        html.Div(chart("field-plot", "One path")),
        html.Div(chart("profile-plot", "The path at the player's time"), id="moving"),
    ]
    content = (
        html.Div(player, id="player", className="player", **data(label="Time")),
        html.Div(pair, className="pair"),
    )
    return gated("field", *content, reads=(*RUN_PARAMETERS, *LOOKS))


def _kept_on_side(grid: int) -> slice:
    return slice(None, None, -(-grid // _POINTS_ON_SIDE) | 1)  # An odd stride keeps a checkerboard.


def _sampled(view: View, most: int) -> tuple[Array, Array, Array, Array]:
    """The positions; and at each kept step the time, the shape and log₁₀ of its height."""
    problem = view.problem
    steps = plots.evenly(int(own_curve(view).steps[-1]) + 1, most)

    def realise() -> list[Array]:
        run, coordinates, scales = Run(problem, steps), np.zeros((problem.size, len(steps))), []
        for column, (states, _, scale) in enumerate(run.walk(1, STREAM + 1)):
            coordinates[run.stepper.rows, column] = states[: len(run.stepper.rows), 0]
            scales.append(scale)
        x, values = in_space(problem, coordinates)
        heights = abs(values).max(axis=0)
        shapes = values / np.where(heights > 0, heights, 1)
        if grid := view.grid:
            kept = _kept_on_side(grid)
            x, shapes = x[:grid][kept] / (grid + 1), shapes.reshape(grid, grid, -1)[kept, kept]
        else:
            x, shapes = thinned_out(x), thinned_out(shapes)
        shapes = np.moveaxis(shapes, -1, 0).round(6 if len(x) <= _FEW else 3)
        return [x, shapes, (log(heights) + scales) / np.log(10)]

    x, shapes, heights = view.cached("field", problem, realise, most, without=())
    return np.array(x), steps * problem.dt, np.array(shapes), logs_from_json(heights)


def trajectory(view: View) -> Trajectory:
    problem, colour = view.problem, plots.colour(view.problem)
    if view.grid:
        places, t, shapes, heights = _sampled(view, _TIMES_ON_SQUARE)
        return OnSquare(t, shapes, heights, colour, places)
    if problem.sde.position_label == "unknown" and problem.sde.unknowns <= _FEW:
        _, t, shapes, heights = _sampled(view, _TIMES_OF_FEW)
        return Components(t, shapes, heights, colour, "Re X" if problem.sde.is_complex else "X")
    x, t, shapes, heights = _sampled(view, _TIMES_ON_LINE)
    return OnLine(t, shapes, heights, colour, x, plots.position_axis(problem))


def figure(view: View) -> Figure:
    return trajectory(view).whole()


def profile(view: View) -> Figure:
    return trajectory(view).moving()


@callback(
    *chart_outputs("field-plot"),
    Output("profile-plot-legend", "children"),
    Output("scrubber", "max"),
    Output("film", "data"),
    Output("player", "hidden"),
    Output("moving", "hidden"),
    Input(latest("field"), "data"),
)
def draw_field(view: View) -> Any:
    path = trajectory(view)
    whole = drawn(path.whole(), view)
    if not path.can_play:
        return *whole, None, 1, None, True, True
    first, legend = drawn(path.moving(), view)
    shown = plots.evenly(len(path.t), _FRAMES)
    labels = [
        f"t = {cell(time, 4)}, max |X| = {cell(from_log10(height), 3)}"
        for time, height in zip(path.t[shown].tolist(), path.heights[shown].tolist(), strict=True)
    ]
    film = {"figure": first, "frames": list(map(path.frame, shown)), "labels": labels}
    return *whole, legend, len(labels) - 1, film, False, False


script(
    "showFrame",
    Output("profile-plot", "figure"),
    Output("frame-label", "children"),
    Input("scrubber", "value"),
    Input("film", "data"),
)
