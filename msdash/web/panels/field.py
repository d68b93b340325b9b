"""One sampled path, with a player that steps through it."""

from typing import Any

import numpy as np
from dash import Input, Output, dcc, html

from msdash.core.arrays import Array, log, thinned_out
from msdash.core.errors import InputError
from msdash.models.parameters import RUN_PARAMETERS
from msdash.moments.forms import moment_operator
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure
from msdash.reporting.figures.rectangles import Rectangle
from msdash.reporting.figures.trajectories import Components, OnLine, OnRectangle, Trajectory
from msdash.reporting.tabulate import from_log10
from msdash.reporting.wording import cell
from msdash.simulation.batches import Run
from msdash.web import nonlinear
from msdash.web.charts import chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, callback, gated, latest, script
from msdash.web.markup import aria, button, data, note, setter, static
from msdash.web.results import STREAM, logs_from_json, own_curve
from msdash.web.view import View

#: Up to so many unknowns are drawn one by one. More are taken for the values of a field.
_FEW = 8
#: The most times that are kept. An oscillation needs every step, and a rectangle many bytes.
_TIMES_OF_FEW, _TIMES_ON_LINE, _TIMES_ON_RECTANGLE = 2001, 160, 40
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
        html.Div(id="field-notes", disable_n_clicks=True),
        html.Div(pair, className="pair"),
    )
    return gated("field", *content, reads=("unknown", *RUN_PARAMETERS, *LOOKS))


def _kept_on_side(rectangle: Rectangle) -> slice:
    stride = -(-len(rectangle.x.points) // _POINTS_ON_SIDE)
    return slice(None, None, stride | 1)  # An odd stride keeps a checkerboard.


def _fields(view: View) -> tuple[list[str], int]:
    """The names of the fields, if the unknowns are fields with names, and the one that is drawn."""
    is_system = view.source.position_label(view.problem) == "unknown"
    names = [] if is_system else view.source.names(view.problem)
    return names, names.index(chosen) if (chosen := view.option("unknown")) in names else 0


def _walked(view: View, steps: Array) -> tuple[Array, Array]:
    """One path's states in columns, and the logarithms of their scales. It ends if it escapes."""
    problem = view.problem
    if problem.is_local:
        states = nonlinear.one_path(problem, steps, STREAM + 1)
        return states, np.zeros(states.shape[1])
    run, states, scales = Run(problem, steps), np.zeros((problem.size, len(steps))), []
    for column, (state, _, scale) in enumerate(run.walk(1, STREAM + 1)):
        states[run.stepper.rows, column] = state[: len(run.stepper.rows), 0]
        scales.append(scale)
    basis = moment_operator(problem).start.basis
    return states if basis is None else basis @ states, np.array(scales)


def _sampled(view: View, most: int) -> tuple[Array, Array, Array, Array]:
    """The positions; and at each kept step the time, the shape and log₁₀ of its height."""
    problem, field = view.problem, _fields(view)[1]
    steps = plots.evenly(int(own_curve(view).steps[-1]) + 1, most)

    def realise() -> list[Array]:
        states, scales = _walked(view, steps)
        x, values = view.source.in_space(problem, states, field)
        heights = abs(values).max(axis=0)
        shapes = values / np.where(heights > 0, heights, 1)
        if rectangle := view.source.rectangle(problem):
            kept = _kept_on_side(rectangle)
            x, shapes = rectangle.x.points[kept], rectangle.rows(shapes)[kept, kept]
        else:
            x, shapes = thinned_out(x), thinned_out(shapes)
        shapes = np.moveaxis(shapes, -1, 0).round(6 if len(x) <= _FEW else 3)
        return [x, shapes, (log(heights) + scales) / np.log(10)]

    x, shapes, heights = view.cached("field", problem, realise, most, field, without=())
    if not heights:
        raise InputError("The start lies outside the equation's domain, so there is no path.")
    return (
        np.array(x),
        steps[: len(heights)] * problem.dt,
        np.array(shapes),
        logs_from_json(heights),
    )


def trajectory(view: View) -> Trajectory:
    problem, source, colour = view.problem, view.source, plots.colour(view.problem)
    (fields, field), names = _fields(view), source.names(problem)
    symbol, label = fields[field] if fields else "X", source.position_label(problem)
    if rectangle := source.rectangle(problem):
        _, t, shapes, heights = _sampled(view, _TIMES_ON_RECTANGLE)
        shown = rectangle.thinned(_kept_on_side(rectangle))
        return OnRectangle(t, shapes, heights, colour, symbol, shown)
    if label == "unknown" and (len(names) or problem.sde.unknowns) <= _FEW:
        _, t, shapes, heights = _sampled(view, _TIMES_OF_FEW)
        symbol = ", ".join(names) or ("Re X" if problem.sde.is_complex else "X")
        return Components(t, shapes, heights, colour, symbol, names)
    x, t, shapes, heights = _sampled(view, _TIMES_ON_LINE)
    return OnLine(t, shapes, heights, colour, symbol, x, plots.axis(label))


def _notes(view: View, path: Trajectory) -> Any:
    """A choice among several fields, and the reason why a path ends early."""
    (fields, field), parts = _fields(view), []
    if len(fields) > 1:
        choices = [
            setter(name, {"unknown": name}, className="small", **aria(pressed=k == field))
            for k, name in enumerate(fields)
        ]
        parts.append(html.P(["Field:", *choices], id="field-choice", className="toggles"))
    if path.t[-1] < own_curve(view).t[-1]:
        parts.append(
            note(f"This path escapes after t = {cell(float(path.t[-1]), 4)}, and ends there.")
        )
    return static(parts)


def figure(view: View) -> Figure:
    return trajectory(view).whole()


def profile(view: View) -> Figure:
    return trajectory(view).moving()


@callback(
    *chart_outputs("field-plot"),
    Output("field-notes", "children"),
    Output("profile-plot-legend", "children"),
    Output("scrubber", "max"),
    Output("film", "data"),
    Output("player", "hidden"),
    Output("moving", "hidden"),
    Input(latest("field"), "data"),
)
def draw_field(view: View) -> Any:
    path = trajectory(view)
    whole = *drawn(path.whole(), view), _notes(view, path)
    if not path.can_play:
        return *whole, None, 1, None, True, True
    first, legend = drawn(path.moving(), view)
    shown = plots.evenly(len(path.t), _FRAMES)
    labels = [
        f"t = {cell(time, 4)}, max |{path.symbol}| = {cell(from_log10(height), 3)}"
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
