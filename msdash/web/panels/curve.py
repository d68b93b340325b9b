"""The exact mean-square curves, and why they may seem to contradict the verdict."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msdash.analysis.flow import log_equation_curve
from msdash.analysis.horizon import reported_steps, steps_to_reach
from msdash.analysis.moments import log_mean_square
from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError, InputError
from msdash.model.problem import Problem
from msdash.operators.family import family_of
from msdash.reporting.wording import number
from msdash.simulation.curves import affordable_steps, shortened, wanted_steps
from msdash.web import plots
from msdash.web.context import Context
from msdash.web.markup import note
from msdash.web.plots import colour, logs_from_json, short_label
from msdash.web.scales import LogScale

_DEFAULT_STEPS = 2000
#: Estimated seconds for the exact curve and for one batch of paths: by default, and if asked for.
_USUAL_SECONDS, _MOST_SECONDS = (0.6, 1.3), (3.0, 2.5)
_NOT_EXACT = ("t_end", "paths", "seed", "driver", "jump_rate")


@dataclass(frozen=True)
class Exact:
    steps: Array
    t: Array
    logs: Array


def planned_steps(context: Context) -> tuple[int, int]:
    """The steps that the page takes, and those that the horizon would need."""
    problem = context.problem

    def plan() -> tuple[int, int]:
        wanted = wanted_steps(problem)
        if problem.t_end is None:
            return min(wanted, _DEFAULT_STEPS, affordable_steps(problem, *_USUAL_SECONDS)), wanted
        return min(wanted, affordable_steps(problem, *_MOST_SECONDS)), wanted

    steps, wanted = context.cached(
        "plan", problem, lambda: list(map(float, plan())), without=("seed",)
    )
    return round(steps), round(wanted)


def exact_curve(context: Context, problem: Problem, count: int) -> Exact:
    steps = reported_steps(count)
    logs = context.cached(
        "exact", problem, lambda: log_mean_square(problem, steps), count, without=_NOT_EXACT
    )
    return Exact(steps, steps * problem.dt, logs_from_json(logs))


def own_curve(context: Context) -> Exact:
    return exact_curve(context, context.problem, planned_steps(context)[0])


def curve_panel(context: Context) -> dict[str, Any]:
    problem, (steps, wanted) = context.problem, planned_steps(context)
    own, notes = own_curve(context), []
    if steps < wanted:
        notes.append(shortened(wanted, steps, problem.dt))
    notes += _disagreements(context, own)
    overlays = _overlays(context, float(own.t[-1]), notes)
    equation = _equation_curve(context, float(own.t[-1]), notes)
    shown = [curve.logs[curve.t <= own.t[-1] * 1.001] for curve in overlays.values()]
    scale = LogScale.around([own.logs], [*shown, *equation[1:]])
    traces = [scale.line(own.t, own.logs, f"{short_label(problem)}, exact", colour(problem), 2.5)]
    if equation:
        traces.append(scale.line(equation[0], equation[1], "equation", plots.INK, 1.25, "dash"))
    pins = {other: text for text, other in context.view.pins.items()}
    for other, dash in plots.dashed(context.view.overlays):
        if curve := overlays.get(other):
            style = short_label(other, problem), colour(other), 1.75, dash
            traces.append(scale.line(curve.t, curve.logs, *style, meta={"pin": pins.get(other)}))
    figure = plots.figure(traces, plots.axis("time t", range=[0, own.t[-1]]), scale.axis())
    return {
        "figures": {"curve-plot": figure},
        "html": {"curve-notes": [note(text) for text in notes]},
        "data": {"scale": [scale.low, scale.high]},
    }


def _overlays(context: Context, horizon: float, notes: list[str]) -> dict[Problem, Exact]:
    curves = {}
    for other in context.view.overlays:
        label, wanted = short_label(other, context.problem), steps_to_reach(horizon, other.dt)
        count = min(wanted, affordable_steps(replace(other, paths=0), *_USUAL_SECONDS))
        try:
            curves[other] = exact_curve(context, other, count)
        except InputError as error:
            notes.append(f"{label} is left out. {error}")
        if count < wanted:
            notes.append(f"{label} stops early, after {count:,} steps.")
    return curves


def _equation_curve(context: Context, horizon: float, notes: list[str]) -> list[Array]:
    problem = context.problem
    timeless = (*_NOT_EXACT, "dt", "scheme", "theta", "numerator", "denominator", "integrator")
    try:
        times, logs = context.cached(
            "flow", problem, lambda: log_equation_curve(problem, horizon), horizon, without=timeless
        )
    except ConvergenceError as error:
        notes.append(f"{error} It is left out.")
        return []
    return [np.array(times), logs_from_json(logs)]


def _disagreements(context: Context, curve: Exact) -> list[str]:
    problem, logs = context.problem, curve.logs
    result = context.analysis(problem)
    if np.isneginf(logs[-1]):
        return ["The scheme takes this start to exactly zero, which a log scale cannot show."]
    if result.stable:
        if logs.max() < logs[0] + 0.05:
            return []
        return [
            "The curve rises although ρ(S) < 1. Stability is about the long run: while modes feed "
            "one another, the mean square can grow before it decays."
        ]
    if result.rho_minus_one == 0 or logs[-1] > logs[0]:
        return []
    mode = result.deciding_mode
    reachable = context.cached(
        "reachable", problem, lambda: family_of(problem).start.reachable, without=_NOT_EXACT
    )
    if mode and not reachable[mode - 1]:
        remedy = "Give another x0" if problem.system else "Under “more”, start from all modes"
        return [
            f"The curve hides the instability: the start has nothing in mode {mode}, which "
            f"decides, and this noise never feeds it. {remedy} to see it grow."
        ]
    if not mode and not all(reachable):
        return ["The curve hides the instability: x0 never reaches some components, or only later."]
    tenfold = problem.dt * math.log(10) / math.log1p(result.rho_minus_one)
    return [
        "The horizon is too short to show the growth. The unstable part starts small, and takes "
        f"t = {number(tenfold, 3)} for each factor of 10. Set a longer T under “more”."
    ]
