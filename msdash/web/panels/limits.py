"""The stable ranges of Δt and C_μ, the reason for the limit, and what to try next."""

import math
from typing import Any

from dash import Input, Output, html

from msdash.analysis.critical import Critical, StepRange
from msdash.analysis.resolution import unresolved
from msdash.reporting import wording
from msdash.reporting.limits import limit_reason, range_proof
from msdash.web import long_run
from msdash.web.gate import callback, gated, latest
from msdash.web.markup import rich, setter, static
from msdash.web.results import analysis, cached_critical
from msdash.web.view import SAMPLING, View

_AT_START = "With the Jacobians at the initial value, which is where many runs blow up."


def layout() -> html.Div:
    return gated("limits", html.P(id="limits", disable_n_clicks=True), className="limits")


def _stable_for(
    held: str, ranges: list[StepRange], name: str, nowhere: str, is_local: bool
) -> list[Any]:
    start = f"At this {held}, {'locally ' * is_local}"
    start = "Locally " if is_local and name == "Δt" else start  # It has a longer label to fit.
    if not ranges:
        return [*rich(start), html.B(nowhere)]
    words = wording.step_ranges(ranges, name=name, most=1)
    return [*rich(f"{start}stable for "), html.B(rich(words))]


def _proof_label(result: Critical) -> str | None:
    if unresolved("Δt") in result.notes:
        return "narrow windows may be missing"
    if result.proved == "range":
        return "proved"
    if result.proved == "ends":
        has_ends = any(end for ends in result.stable_dt for end in ends)
        return "ends proved" if has_ends else "checked at points"
    return "not proved" if result.stable_dt and result.certified is False else None


def _steps(view: View, result: Critical) -> html.Span:
    words = _stable_for("C_μ", result.stable_dt, "Δt", "no step size is stable", result.local)
    if label := _proof_label(result):
        label += " for the linearisation" * (
            result.local and label.endswith("proved") and bool(result.proved)
        )
        about = range_proof(view.problem, result)
        words.append(html.Span(f" ({label})", id="limit-proof", className="muted", title=about))
    reason = view.cached(
        "reason",
        view.problem,
        lambda: [limit_reason(view.problem, result)],
        without=(*SAMPLING, "dt"),
    )[0]
    bounded = None if result.stable_dt else wording.bounded_range(result)
    return html.Span([*words, html.Small(bounded or reason, id="limit-reason")])


def _at_start(dt: float, ranges: list[StepRange]) -> html.Span:
    """A nonlinear run can blow up in its first steps, whatever holds at the equilibrium."""
    is_outside = bool(ranges) and not any(low < dt < (high or math.inf) for low, high in ranges)
    words: list[Any] = ["At the start, nearby paths part at any step"]
    if ranges:
        start = "At the start, stable only for " if is_outside else "At the start, stable for "
        words = [start, html.B(wording.step_ranges(ranges, most=1))]
    kind = "warning" if is_outside else None
    return html.Span(words, id="limit-at-start", className=kind, title=_AT_START)


def _intensities(result: Critical) -> html.Span:
    words = _stable_for(
        "Δt", result.stable_c_mu, "C_μ", "not stable even without noise", result.local
    )
    if unresolved("C_μ") in result.notes:
        words.append(html.Small("narrow windows may be missing"))
    if result.guaranteed_dt is not None and not result.local:
        ranges = [paper for _, paper in wording.limits(result, most=1) if paper]
        guaranteed = ", ".join(text for text in ranges if not text.startswith("no "))
        words.append(html.Small(rich(f"paper's bound gives {guaranteed or 'nothing here'}")))
    return html.Span(words)


@callback(Output("limits", "children"), Input(latest("limits"), "data"), products=50)
def show_limits(view: View) -> Any:
    result, verdict = cached_critical(view), analysis(view)
    conserving = [] if result.local else long_run.bounded_steps(result, verdict)
    items = conserving or [_steps(view, result), _intensities(result)]
    if result.stable_dt_at_start is not None:
        at_start = _at_start(view.problem.dt, result.stable_dt_at_start)
        items = [items[0], html.Span([at_start, *items[1:]], className="stacked")]
    if step := long_run.next_step(view, verdict, result):
        kind = "advice" if step.is_advice else "experiment"
        items.append(setter(rich(step.label), step.changes, id="try", className=kind))
    return static(items)
