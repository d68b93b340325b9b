"""What the panels add about the long run: limits, conserved quantities and single paths."""

import math
from typing import Any

import numpy as np
from dash import html

from msdash.analysis.critical import Critical
from msdash.analysis.verdict import Analysis
from msdash.models.problem import Problem
from msdash.reporting import wording
from msdash.reporting.advice import Suggestion, accurate_step, suggestion
from msdash.reporting.answer import Answer, may_escape, may_look_calm, may_settle, worded
from msdash.reporting.figures.curves import Curve
from msdash.reporting.figures.plots import INK, colour
from msdash.reporting.long_run import step_remark
from msdash.reporting.stationary import is_lost_in_rounding
from msdash.web import settling
from msdash.web.markup import note, rich, setter
from msdash.web.results import Exact
from msdash.web.view import View


def answer(view: View, result: Analysis) -> Answer:
    """With what is at hand. If that is not all, the reply asks the page to come back."""
    if may_look_calm(view.problem, result):
        return worded(result, paths=settling.decaying_paths(view, result))
    settled = settling.Settling()
    if may_settle(result):
        settled = settling.with_accurate_step(view, waits=view.request.more)
    view.reply.more = settled.is_awaited
    view.notices += [settled.fault] if settled.fault else []
    escapes, is_untried = settling.escaping_paths(view) if may_escape(result) else (None, False)
    return worded(
        result, settled.result, settled.is_awaited, escapes=escapes, is_untried=is_untried
    )


def offered_tab(problem: Problem) -> str | None:
    return "variance" if settling.has_variance(problem) else None


def bounded_steps(result: Critical, verdict: Analysis) -> list[Any]:
    """Where no step is stable because the equation itself neither decays nor grows."""
    ranges = result.bounded_dt
    if verdict.growth_rate != 0 or result.stable_dt or ranges is None:
        return []
    words = [*rich("At this C_μ, "), html.B("no step size keeps the mean square bounded")]
    if ranges:
        words = [
            *rich("At this C_μ, the mean square stays bounded for "),
            html.B(wording.step_ranges(ranges, most=1)),
            html.Span(" (not proved)", id="limit-proof", className="muted"),
        ]
    return [html.Span([*words, html.Small(step_remark(verdict, ranges), id="limit-reason")])]


def next_step(view: View, verdict: Analysis, result: Critical) -> Suggestion | None:
    """Stability comes first, and then a variance that is right."""
    problem = view.problem
    (found,) = view.cached("suggestion", problem, lambda: [suggestion(problem, verdict, result)])
    step = Suggestion(**found) if found else None
    if not may_settle(verdict) or (step and step.is_advice):
        return step
    settled = settling.with_accurate_step(view, waits=view.request.more)
    view.reply.more = settled.is_awaited
    if settled.is_awaited:
        return None
    return (settled.result and accurate_step(problem, settled.result)) or step


def limit_curves(view: View, own: Exact) -> list[Curve]:
    """The levels at which the scheme and the equation settle, as dotted lines."""
    found = settling.limits(view).result
    if not found or is_lost_in_rounding(found):
        return []
    levels = [
        ("scheme's limit", found.mean_square, colour(view.problem)),
        ("equation's limit", found.equation_mean_square, INK),
    ]
    ends = own.t[[0, -1]]
    return [
        Curve(name, ends, np.full(2, math.log(level)), tint, 1.25, "dot")
        for name, level, tint in levels
        if level
    ]


def curve_notes(view: View, curve: Exact) -> list[Any]:
    """For a run that may settle at a level above zero."""
    found = settling.limits(view).result
    if not found or not found.mean_square or is_lost_in_rounding(found):
        return []
    if abs(curve.logs[-1] - math.log(found.mean_square)) < math.log(1.1):
        return []
    longer = setter("Run longer", {"t_end": f"{min(5 * curve.t[-1], 1e12):.2g}"})
    return [note("The run ends before the scheme has reached its limit. ", longer)]
