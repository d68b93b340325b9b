"""What the solution looks like: single paths, one of them in space and time, the deciding mode."""

from typing import Any

import numpy as np

from msdash.analysis.verdict import scheme_top
from msdash.core.arrays import Array, log
from msdash.model.equation import ModalEquation
from msdash.model.problem import Problem
from msdash.operators.family import family_of
from msdash.reporting.tabulate import from_log10
from msdash.reporting.wording import cell
from msdash.simulation.batches import Run
from msdash.web import plots
from msdash.web.context import Context
from msdash.web.markup import note
from msdash.web.panels.curve import Exact, own_curve
from msdash.web.plots import colour, compact, line, logs_from_json
from msdash.web.scales import LogScale

_PATHS, _DRAWN, _FRAMES, _MOST_POINTS = 16, 8, 160, 520
_STREAM = 2**40  # Far from any batch of the estimate.


def _in_space(problem: Problem, coordinates: Array) -> tuple[Array, Array]:
    """Positions, and the values there of each column of coordinates."""
    equation, frame = family_of(problem).equation, family_of(problem).start.frame
    if frame is not None:
        return np.arange(1.0, problem.size + 1), frame @ coordinates
    assert isinstance(equation, ModalEquation)
    assert equation.space is not None
    x, basis = equation.space.plot_basis()
    stride = -(-len(x) // _MOST_POINTS) | 1  # An odd stride keeps a saw-tooth visible.
    return x[::stride], basis[::stride] @ coordinates


def _position_axis(problem: Problem) -> dict[str, Any]:
    return plots.axis(
        "component" if problem.system else "position x",
        **({"dtick": 1} if problem.system and problem.size < 9 else {}),
    )


def single_paths(context: Context) -> Array:
    """log ‖X‖² of a few paths, one in each row."""
    run = Run(context.problem, own_curve(context).steps)

    def walk() -> Array:
        logs = [log(squares) + 2 * scale for _, squares, scale in run.walk(_PATHS, _STREAM)]
        return np.round(logs, 9).T

    return logs_from_json(context.cached("paths", context.problem, walk, without=()))


def typical_path_note(paths: Array, exact: Exact) -> str | None:
    decayed = int((paths[:, -1] < paths[:, 0]).sum())
    if exact.logs[-1] <= exact.logs[0] or decayed < 0.6 * len(paths):
        return None
    return (
        f"Most paths decay ({decayed} of {len(paths)} traced) while their mean square grows: "
        "rare, enormous ones carry it."
    )


def paths_panel(context: Context) -> dict[str, Any]:
    problem, exact, paths = context.problem, own_curve(context), single_paths(context)
    scale = LogScale.around([exact.logs, *paths[:_DRAWN]])
    traces = [
        scale.line(exact.t, path, "single paths", plots.MUTED, 1, showlegend=k == 0, opacity=0.7)
        for k, path in enumerate(paths[:_DRAWN])
    ]
    traces.append(scale.line(exact.t, exact.logs, "their exact mean square", colour(problem), 3))
    figure = plots.figure(traces, plots.axis("time t", range=[0, exact.t[-1]]), scale.axis("‖X‖²"))
    text = (
        typical_path_note(paths, exact)
        or "A few large paths pull the mean square above the typical one."
    )
    return {
        "figures": {"paths-plot": figure},
        "html": {"paths-text": [note(text)] * (problem.c_mu > 0)},
    }


def field_panel(context: Context) -> dict[str, Any]:
    problem, count = context.problem, int(own_curve(context).steps[-1])
    steps = plots.evenly(count + 1, _FRAMES)

    def realise() -> dict[str, Any]:
        run, coordinates, scales = Run(problem, steps), np.zeros((problem.size, len(steps))), []
        for column, (states, _, scale) in enumerate(run.walk(1, _STREAM + 1)):
            coordinates[run.stepper.rows, column] = states[:, 0]
            scales.append(scale)
        x, values = _in_space(problem, coordinates)
        heights = abs(values).max(axis=0)
        shapes = (values / np.where(heights > 0, heights, 1)).T.round(3)
        return {"x": compact(x), "shapes": shapes, "heights": (log(heights) + scales) / np.log(10)}

    found = context.cached("field", problem, realise, without=())
    t = compact(steps * problem.dt)
    labels = [
        f"t = {cell(time, 4)}, max |X| = {cell(from_log10(height), 3)}"
        for time, height in zip(t, logs_from_json(found["heights"]).tolist(), strict=True)
    ]
    picture = {
        "type": "heatmap", "x": t, "y": found["x"], "z": found["shapes"], "transpose": True,
        "zmin": -1, "zmax": 1,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "tickvals": [-1, 0, 1]},
        "colorscale": [[0, "var(--negative)"], [0.5, plots.PANEL], [1, "var(--positive)"]],
        "hovertemplate": "t = %{x:.4g}, x = %{y:.3g}<br>%{z}<extra></extra>",
    }  # fmt: skip
    profile = line(
        found["x"], found["shapes"][0], "profile", colour(problem), 2.5, showlegend=False
    )

    return {
        "figures": {
            "field-plot": plots.figure([picture], plots.axis("time t"), _position_axis(problem)),
            "profile-plot": plots.figure(
                [profile], _position_axis(problem), plots.axis("X / max |X|", range=[-1.1, 1.1])
            ),
        },
        "data": {"labels": labels},
    }


def mode_panel(context: Context) -> dict[str, Any]:
    problem = context.problem

    def shape() -> list[Any]:
        top = scheme_top(problem)
        if top.shape is None or top.mode is None:
            return []
        x, values = _in_space(problem, top.shape[:, None])
        return [compact(x), compact(values[:, 0], 5), top.mode + 1, top.shape[top.mode] ** 2]

    found = context.cached("mode", problem, shape)
    if not found:
        text = (
            "This system has no orthogonal modes, so no single one decides. The Space–time tab "
            "shows the shape that a path settles into."
        )
        return {"html": {"mode-text": [note(text)]}, "attributes": {"mode-plot": {"hidden": ""}}}
    x, values, mode, share = found
    text = f"The shape that the mean square settles into. It is mode {mode}"
    text += "." if share > 0.9995 else f" to {share:.1%}; the noise mixes in the rest."
    trace = line(x, values, f"mode {mode}", colour(problem), 2.5, showlegend=False)
    zero = plots.axis("shape, norm 1", zeroline=True, zerolinecolor="var(--rule-strong)")
    figure = plots.figure([trace], _position_axis(problem), zero)
    return {
        "figures": {"mode-plot": figure},
        "html": {"mode-text": [note(text)]},
        "attributes": {"mode-plot": {"hidden": None}},
    }
