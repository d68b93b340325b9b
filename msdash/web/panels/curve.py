"""The mean square over time, and why it may seem to contradict the verdict."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from dash import Input, Output, html

from msdash.analysis.flow import log_equation_curve
from msdash.analysis.horizon import reported_steps, steps_to_reach
from msdash.analysis.rounding import rounding_note
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.notation import number
from msdash.models.parameters import RUN_PARAMETERS
from msdash.moments.forms import moment_operator
from msdash.reporting.captions import agreement, rare_paths_note
from msdash.reporting.figures.curves import (
    Curve,
    Estimate,
    curves_figure,
    equation_curve_name,
    own_curve_name,
)
from msdash.reporting.figures.plots import Figure, colour, dashed
from msdash.reporting.labels import distinct_labels
from msdash.simulation.curves import affordable_steps, curve_notes, shortened
from msdash.simulation.nonlinear.run import Survivors
from msdash.web import long_run, nonlinear, results
from msdash.web.charts import card, chart, chart_outputs, drawn
from msdash.web.gate import LOOKS, OVERLAYS, callback, latest
from msdash.web.markup import aria, button, data, note, scrolling, setter, static, toggle
from msdash.web.results import NOT_EXACT, Exact
from msdash.web.sampling import sampled
from msdash.web.view import View

_ABOUT = (
    "The squared size of X on a log scale. The solid line is the scheme's mean over all paths, "
    "from a formula, and the dashed one the equation's. The dots are the mean of a sample of "
    "paths, hollow where that sample is too small to vouch for its own error band."
)
_SOURCES = {"closed form": "a formula", "sample": "their spread"}
_TIMELESS = (
    *NOT_EXACT,
    "dt",
    "scheme",
    "theta",
    "numerator",
    "denominator",
    "integrator",
    "stages",
    "damping",
)


def layout(with_tools: bool = True) -> html.Div:
    overlay = "Overlay backward Euler, Crank–Nicolson and forward Euler"
    tools = [
        setter("Unpin all", {"pin": []}, id="unpin", hidden=True),
        button("Pin", "pin", id="pin", title="Keep this setting's curve and boundary to compare"),
        toggle("Three schemes", "compare", "schemes", id="compare", title=overlay),
    ]
    progress = html.Div(_progress(0, "waiting", ""), id="sampling", disable_n_clicks=True)
    notes = [html.Div(id="sampling-notes"), html.Div(id="curve-notes")]
    content = (
        *chart("curve-plot", "Mean square over time"),
        progress,
        scrolling(notes, "Notes on the curves", className="notes"),
    )
    reads = (*RUN_PARAMETERS, *LOOKS, *OVERLAYS)
    return card("curve", "Mean square", _ABOUT, tools * with_tools, *content, reads=reads)


def _progress(share: float, state: str, text: str) -> Any:
    bar = html.Progress(
        id="progress", max=1, value=str(share), **data(state=state), **aria(label="Paths done")
    )
    return static([bar, html.Span(text, id="progress-text")])


def other_curves(view: View, own: Exact, notes: list[Any]) -> list[Curve]:
    """The equation's and the overlays'."""
    problem, horizon, curves = view.problem, float(own.t[-1]), []
    if nonlinear.why_not_linearised(problem):
        return []
    try:
        flow = view.cached(
            "flow",
            problem,
            lambda: log_equation_curve(problem, horizon),
            horizon,
            without=_TIMELESS,
        )
        curves.append(
            Curve(equation_curve_name(problem), np.array(flow[0]), results.logs_from_json(flow[1]))
        )
    except ConvergenceError as error:
        notes.append(note(f"{error} It is left out."))
    pins = [None] * (len(view.overlays) - len(view.pins)) + [*view.pins]
    labels = distinct_labels(problem, view.overlays)
    for (other, dash), label, pin in zip(dashed(view.overlays), labels, pins, strict=True):
        wanted = steps_to_reach(horizon, other.dt)
        count = min(wanted, affordable_steps(replace(other, paths=0), *results.USUAL_SECONDS))
        try:
            exact = results.exact_curve(view, other, count)
            curves.append(Curve(label, exact.t, exact.logs, colour(other), 1.75, dash, pin))
        except InputError as error:
            notes.append(note(f"{label} is left out. {error}"))
        if count < wanted:
            notes.append(note(f"{label} stops early, after {count:,} steps."))
    return curves


def _escaped(tally: Any) -> float:
    """The share of the paths that have escaped by the end. A linear path never does."""
    return float(tally.escaped[-1]) if isinstance(tally, Survivors) else 0.0


def _figure(view: View, own: Exact, others: list[Curve], found: Any) -> Figure:
    curve = Curve(own_curve_name(view.problem), own.t, own.logs, colour(view.problem), 2.5, "solid")
    estimate = found and Estimate(
        found[0].log_mean, found[1].log_error, found[1].reliable, _escaped(found[0]) > 0
    )
    # The real paths need not settle where their linearisation does.
    levels = [] if view.problem.is_local else long_run.limit_curves(view, own)
    return curves_figure(curve, [*others, *levels], estimate)


def figure(view: View) -> Figure:
    own = results.own_curve(view)
    found = sampled(view, own.steps, False) if view.problem.paths else None
    return _figure(view, own, other_curves(view, own, []), found)


@callback(
    *chart_outputs("curve-plot"),
    Output("curve-notes", "children"),
    Output("sampling", "children"),
    Output("sampling-notes", "children"),
    Input(latest("curve"), "data"),
)
def draw_curves(view: View) -> Any:
    """The exact curves first. The gate then asks for "more" until all paths are in."""
    problem, own = view.problem, results.own_curve(view)
    notes = _exact_notes(view, own)
    found, remarks = None, []
    progress = _progress(0, "done", "Exact curves only, with no paths")
    try:
        if problem.paths:
            found = sampled(view, own.steps, view.request.more)
            count, state = (
                found[0].count if found else 0,
                "running" if view.reply.more else "done",
            )
            source = f" · error band from {_SOURCES[found[1].source]}" if found else ""
            if found and problem.is_local:
                source = f" of the nonlinear steps · {_share(_escaped(found[0]))} escaped"
            progress = _progress(
                count / problem.paths, state, f"{count:,} of {problem.paths:,} paths{source}"
            )
    except InputError as error:
        remarks.append(str(error))
    if found and problem.is_local:
        remarks += filter(None, [found[1].warning])
    elif found:
        if warning := found[1].warning:
            remarks.append(f"{warning} {agreement(found[0].log_mean, own.logs)}".strip())
        can_decay = not (view.reply.more or problem.sde.has_constant_terms)
        if can_decay and (rare := rare_paths_note(results.single_paths(view), own.logs)):
            remarks.append(rare)
    plot = _figure(view, own, other_curves(view, own, notes), found)
    return *drawn(plot, view), static(notes), progress, static(list(map(note, remarks)))


def _share(share: float) -> str:
    """Never rounded to none, or to all."""
    return f"{number(100 * share, 3 if share < 0.999 else 6)}%" if share else "none"


def _exact_notes(view: View, own: Exact) -> list[Any]:
    problem, (steps, wanted) = view.problem, results.planned_steps(view)
    notes = [note(shortened(wanted, steps, problem.dt))] * (steps < wanted)
    if nonlinear.why_not_linearised(problem):
        return [*notes, note("With no linearisation there is no exact curve beside the paths.")]
    if own.steps[-1] < steps:
        notes.append(note(rounding_note(reported_steps(steps)[len(own.steps)] * problem.dt)))
    else:
        notes += _disagreements(view, own)
    if moment_operator(problem).is_projected:
        accuracy = partial(curve_notes, problem, steps)
        notes += map(note, view.cached("accuracy", problem, accuracy, steps, without=NOT_EXACT))
    of_run = problem.model.run_notes(problem.values)
    return notes + [note(text) for text in of_run if text not in problem.sde.notes]


def _disagreements(view: View, curve: Exact) -> list[Any]:
    problem, logs, result = view.problem, curve.logs, results.analysis(view)
    if np.isneginf(logs).all():
        return [note("This run starts at zero and stays there, which a log scale cannot show.")]
    if np.isneginf(logs[-1]):
        return [note("The scheme takes this start to exactly zero, which a log scale cannot show.")]
    if result.has_constant_terms or (result.bounded and not result.stable):
        return [] if problem.is_local else long_run.curve_notes(view, curve)
    if result.stable:
        rising = (
            "The curve rises although ρ(S) < 1. Stability is about the long run, and the mean "
            "square can grow for a while before it decays."
        )
        return [note(rising)] if logs.max() > logs[0] + 0.05 else []
    shows_growth = logs[-1] > min(logs[0], logs.min() + math.log(2))
    if result.stable is None or result.rho_minus_one == 0 or shows_growth:
        return []
    mode = result.deciding_mode
    reachable = view.cached(
        "reachable", problem, lambda: moment_operator(problem).start.reachable, without=NOT_EXACT
    )
    if mode and not reachable[mode - 1]:
        remedy = (
            setter("Start from all modes", {"initial": "all-modes"})
            if problem.uses("initial")
            else "Give another x0."
        )
        hidden = f"the start has nothing in mode {mode}, which grows, and this noise never feeds it"
        return [note(f"The curve hides the instability: {hidden}. ", remedy)]
    if not mode and not all(reachable):
        return [note("The curve may hide the instability, since x0 never feeds some unknowns.")]
    tenfold = problem.dt * math.log(10) / math.log1p(result.rho_minus_one)
    longer = setter("Run longer", {"t_end": f"{min(max(3 * curve.t[-1], 2 * tenfold), 1e12):.2g}"})
    short = f"The horizon is too short to show the growth, which takes t = {number(tenfold, 3)}"
    return [note(f"{short} for each factor of 10. ", longer)]
