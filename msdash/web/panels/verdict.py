"""The equation, the question and the answer."""

from base64 import b64encode
from contextlib import suppress
from typing import Any

from dash import Input, Output, html

from msdash.analysis.verdict import Analysis
from msdash.core.errors import InputError
from msdash.models.catalogue import CHOICES
from msdash.reporting import captions, glossary, wording
from msdash.reporting.answer import STATES, Answer
from msdash.web import long_run
from msdash.web.gate import callback, gated, latest
from msdash.web.links import MAX_PINS, OPTIONS, pin_text
from msdash.web.markup import aria, button, data, hint, note, rich, setter, static
from msdash.web.results import analysis_with_shape
from msdash.web.view import View

_MOST_CROSSINGS = 32
#: Stands in for a system's equation while a fault in the input leaves none to show.
_ANY_SYSTEM = "dX = AX dt + √C_μ Σ G_kX dW_k", " where each noise matrix G_k multiplies X"


def layout() -> html.Div:
    waiting = _answer("", Answer("waiting", "Computing…"))
    shown = html.Div(waiting, id="answer", disable_n_clicks=True)
    reads = (*OPTIONS, "pin", "initial", "t_end", "paths", "seed")
    return gated("verdict", shown, reads=reads, className="answer")


def _answer(
    equation: Any,
    said: Answer,
    result: Analysis | None = None,
    message: Any = None,
    beside: Any = None,
    terms: str = "",
    offers: str | None = None,
) -> Any:
    """Always the same elements, so that a screen reader hears only what changes.

    `offers` names a tab that applies only to some results. The style sheet then shows it.
    """
    rho, norm, state, values = "", "", said.tone, {}
    if result:
        rho, state = wording.rho_text(result.rho, result.rho_minus_one), STATES[result.stable]
        norm = "" if result.norm is None else f"‖S‖ = {wording.cell(result.norm, 6)}"
        values = data(value=repr(result.rho), **{"minus-one": repr(result.rho_minus_one)})
    radius: list[Any] = [
        html.Span("long-run factor per step ", className="muted"),
        "ρ(S) = ",
        html.Span(rho, id="rho", **values),
        html.Span(norm, id="norm"),
        *hint("rho", glossary.MORE, "S, ρ(S) and modes"),
    ]
    parts = [
        html.H2([said.headline, html.Span(said.remedy, id="remedy")], id="headline"),
        html.P(radius, className="radius"),
        html.P(rich(said.why), id="why"),
        html.P(terms, id="terms", className="note"),
    ]
    box = html.Div(parts, id="verdict", role="status", **aria(live="polite"), **data(state=state))
    bar = [box, html.Div(message, id="message", role="alert"), beside]
    marks = data(tone=said.tone, offers=offers)
    return static(
        [html.P(equation, id="equation"), html.Div(bar, className="verdict-bar", **marks)]
    )


def _equation(view: View) -> list[Any]:
    p = view.problem
    parts: list[Any] = [
        html.I(rich(p.formula.text)),
        f" in {CHOICES['calculus'].labels[p.calculus]}'s sense",
    ]
    if p.c_mu and p.driver != "wiener":
        parts.append(", driven by jumps")
    if legend := p.formula.legend:
        base, _, exponent = legend.partition("^")
        parts += [*rich(f", {base}"), html.Sup(exponent)]
    return parts


def _legible_stretch(values: list[float]) -> list[float]:
    """A mode with many waves would fill the small picture, so a few near its peak stand for it."""
    crossings = [k for k in range(1, len(values)) if (values[k - 1] < 0) != (values[k] < 0)]
    if len(crossings) <= _MOST_CROSSINGS:
        return values
    peak = max(range(len(values)), key=lambda k: abs(values[k]))
    nearest = sorted(crossings, key=lambda k: abs(k - peak))[: _MOST_CROSSINGS // 2]
    return values[min(nearest) - 1 : max(nearest) + 1]


def _glimpse(result: Analysis, values: list[float]) -> Any:
    """The deciding mode at three times, the latest darkest, as it grows or decays."""
    caption = captions.pace(result)
    if len(values) < 3 or not caption:
        return None
    count, values = len(values), _legible_stretch(values)
    sizes = (1, 0.5, 0.25) if result.stable else (0.25, 0.5, 1)
    points = " ".join(f"{k},{-value}" for k, value in enumerate(values))
    lines = "".join(
        f"<polyline points='{points}' transform='scale(1 {size})' opacity='{shade}' "
        "vector-effect='non-scaling-stroke'/>"
        for size, shade in zip(sizes, (0.25, 0.5, 1), strict=True)
    )
    top, bottom = min(-max(values), 0) - 0.08, max(-min(values), 0) + 0.08
    picture = (
        "<svg xmlns='http://www.w3.org/2000/svg' preserveAspectRatio='none' fill='none' "
        f"viewBox='0 {top} {len(values) - 1} {bottom - top}' stroke='black' stroke-width='1.7'>"
        f"{lines}</svg>"
    )
    caption += " (a detail is drawn)" if len(values) < count else ""
    style = {
        "--picture": f'url("data:image/svg+xml;base64,{b64encode(picture.encode()).decode()}")'
    }
    title = "See one path in space and time"
    return button(caption, "reveal", "field", id="glimpse", style=style, title=title)


def _refused(view: View, message: str, faulty: str | None) -> Any:
    """A way back is offered."""
    query: dict[str, str] = {}
    with suppress(InputError):
        query = view.query
    way_back = [setter("Use the default", {faulty: ""})] if faulty and faulty in query else []
    formula, clause = _ANY_SYSTEM
    equation = [html.I(rich(formula)), *rich(clause)] if view.has_system else ""
    return _answer(equation, Answer("error", "No verdict"), message=[message, *way_back])


@callback(
    Output("answer", "children"),
    Input(latest("verdict"), "data"),
    products=30,
    is_urgent=True,
    refused=_refused,
)
def show_verdict(view: View) -> Any:
    problem, (result, shape) = view.problem, analysis_with_shape(view)
    if fault := view.request.upload_fault:
        view.notices.append(str(fault))
    pins = list(dict.fromkeys([*view.pins, pin_text(problem)]))
    view.reply.pinned = {"pin": pins[:MAX_PINS]}
    _ = view.axes  # Reading the axes and the options finds a link's faults.
    for name in OPTIONS:
        view.option(name)
    said = long_run.answer(view, result)
    shape = [] if view.grid else shape
    remarks = [note(text) for text in [*list(dict.fromkeys(view.notices))[:3], *result.notes]]
    beside, terms = _glimpse(result, shape), glossary.introduction(problem, result)
    offers = long_run.offered_tab(problem)
    return _answer(_equation(view), said, result, remarks, beside, terms, offers)
