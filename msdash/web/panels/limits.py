"""The stable ranges of Δt and C_μ, and what to try next."""

import math
from typing import Any

from dash import Input, Output, html

from msdash.analysis.critical import Critical, critical
from msdash.models.catalogue import NUMBERS, PARAMETERS
from msdash.reporting import wording
from msdash.web.gate import callback, gated, latest
from msdash.web.markup import rich, setter, static
from msdash.web.view import View


def layout() -> html.Div:
    return gated("limits", html.P(id="limits", disable_n_clicks=True), className="limits")


def _across(value: float, ends: list[float]) -> float | None:
    """A round number just beyond the nearest end, and short of the one after it."""
    for end in sorted(ends, key=lambda end: abs(math.log(end / value)))[:1] if value else ends[:1]:
        for factor, digits in ((1.15, 2), (1.01, 4)):
            trial = float(f"{end * factor if value < end else end / factor:.{digits}g}")
            if sum(min(value, trial) < other < max(value, trial) for other in ends) == 1:
                return trial
    return None


def suggestion(view: View, result: Critical) -> tuple[str, dict[str, str]] | None:
    """A change that turns the verdict, or else the scheme that is likely to."""
    problem = view.problem
    steps = [end for ends in result.stable_dt for end in ends if end]
    if not steps and result.stable_dt and problem.choice.name != "forward-euler":
        return "forward Euler", {"scheme": "forward-euler"}
    for name, ends in (
        ("dt", steps),
        ("c_mu", [end for at in result.stable_c_mu for end in at if end]),
    ):
        trial = _across(problem[name], ends)
        if trial and NUMBERS[name].low <= trial <= NUMBERS[name].high:
            text = PARAMETERS[name].text(trial)
            return f"{PARAMETERS[name].symbol} = {text}", {name: text}
    return ("without the reaction", {"reaction": "0"}) if problem.reaction > 0 else None


@callback(Output("limits", "children"), Input(latest("limits"), "data"), products=50)
def show_limits(view: View) -> Any:
    result = Critical(**view.cached("critical", view.problem, lambda: critical(view.problem)))
    items: list[Any] = []
    for held, (exact, paper) in zip(("C_μ", "Δt"), wording.limits(result), strict=True):
        words = [*rich(f"At this {held}, stable for "), html.B(rich(exact))]
        words += [html.Small(rich(f"paper's bound: {paper}"))] if paper else []
        items.append(html.Span(words))
    if result.certified is False and result.stable_dt:
        items[0].children.append(html.Small("not proved"))
    if step := suggestion(view, result):
        items.append(setter(rich(f"Try {step[0]}"), step[1], id="try"))
    return static(items)
