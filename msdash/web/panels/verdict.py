"""The equation, the question and the answer."""

from base64 import b64encode
from contextlib import suppress
from typing import Any

from dash import Input, Output, html
from pydantic import ValidationError

from msdash.analysis.verdict import Analysis
from msdash.core.errors import InputError
from msdash.models.catalogue import CHOICES
from msdash.reporting import captions, glossary, wording
from msdash.reporting.answer import STATES, Answer
from msdash.web import long_run, nonlinear
from msdash.web.gate import callback, gated, latest
from msdash.web.links import MAX_PINS, OPTIONS, pin_text
from msdash.web.markup import aria, button, data, hint, note, rich, setter, static
from msdash.web.messages import Message
from msdash.web.results import analysis_with_shape
from msdash.web.view import View

_MOST_CROSSINGS = 32
_OLD = "Old result, from the last input that had one:"


class Shown(Message):
    """A verdict's words and numbers. The page keeps them, for a refusal to leave in place."""

    state: str
    headline: str
    remedy: str = ""
    why: str = ""
    rho: str = ""
    norm: str = ""
    #: ρ(S) and ρ(S) − 1 in full.
    value: str | None = None
    minus_one: str | None = None


_NO_VERDICT = Shown(state="error", headline="No verdict")


def layout() -> html.Div:
    waiting = _answer("", Shown(state="waiting", headline="Computing…"), "waiting")
    shown = html.Div(waiting, id="answer", disable_n_clicks=True)
    reads = (*OPTIONS, "pin", "initial", "t_end", "paths", "seed")
    return gated("verdict", shown, reads=reads, className="answer")


def _shown(said: Answer, result: Analysis) -> Shown:
    return Shown(
        state=STATES[result.stable],
        headline=said.headline,
        remedy=said.remedy,
        why=said.why,
        rho=wording.rho_text(result.rho, result.rho_minus_one),
        norm="" if result.norm is None else f"‖S‖ = {wording.cell(result.norm, 6)}",
        value=repr(result.rho),
        minus_one=repr(result.rho_minus_one),
    )


def _answer(
    equation: Any,
    said: Shown,
    tone: str,
    message: Any = None,
    beside: Any = None,
    terms: str = "",
    **marks: str | None,
) -> Any:
    """Always the same elements, so that a screen reader hears only what changes.

    The style sheets follow the `marks`: `offers` names a tab that applies only to some results,
    and `local` shows the labels of a linearisation.
    """
    values = data(value=said.value, **{"minus-one": said.minus_one})
    old = "" if said.state == "error" and said.value else None
    radius: list[Any] = [
        html.Span("long-run factor per step ", className="muted"),
        "ρ(S) = ",
        html.Span(said.rho, id="rho", **values),
        html.Span(said.norm, id="norm"),
        *hint("rho", glossary.MORE, "S, ρ(S) and modes"),
    ]
    parts = [
        html.P(_OLD if old is not None else None, id="old"),
        html.H2([said.headline, html.Span(said.remedy, id="remedy")], id="headline"),
        html.P(radius, className="radius"),
        html.P(rich(said.why), id="why"),
        html.P(terms, id="terms", className="note"),
    ]
    props = aria(live="polite") | data(state=said.state, old=old)
    box = html.Div(parts, id="verdict", role="status", **props)
    bar = [box, html.Div(message, id="message", role="alert"), beside]
    return static(
        [
            html.P(equation, id="equation"),
            html.Div(bar, className="verdict-bar", **data(tone=tone, **marks)),
        ]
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


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _refused(view: View, message: str, faulty: str | None) -> Any:
    """A way back is offered."""
    query: dict[str, str] = {}
    with suppress(InputError):
        query = view.query
    way_back = [setter("Use the default", {faulty: ""})] if faulty and faulty in query else []
    formula, clause = view.source.stand_in
    said = _NO_VERDICT
    message = _capital(message) if view.reply.place else message
    if view.source.keeps_old_verdict and view.request.carry:
        with suppress(ValidationError):
            said = Shown.model_validate(view.request.carry | {"state": "error"})
            view.reply.carry = view.request.carry
    equation = [html.I(rich(formula)), *rich(clause)] if formula else ""
    return _answer(equation, said, "error", [message, *way_back])


def _notes(result: Analysis) -> list[Any]:
    """A linearisation comes with several long notes, so at first each shows its first sentence."""
    if not result.local or not result.notes:
        return list(map(note, result.notes))
    firsts = " ".join(text.partition(". ")[0].rstrip(".") + "." for text in result.notes)
    parts = [html.Summary(html.Span(rich(firsts))), *map(note, result.notes)]
    return [html.Details(parts, id="local-notes", className="note")]


@callback(
    Output("answer", "children"),
    Input(latest("verdict"), "data"),
    products=30,
    is_urgent=True,
    refused=_refused,
)
def show_verdict(view: View) -> Any:
    if error := nonlinear.why_not_linearised(
        view.problem
    ):  # No refusal: the paths are still drawn.
        view.reply.faulty = error.name
        return _answer(
            _equation(view), _NO_VERDICT, "error", _capital(str(error).removeprefix("equation: "))
        )
    problem, (result, shape) = view.problem, analysis_with_shape(view)
    if fault := view.request.upload_fault:
        view.notices.append(str(fault))
    pins = list(dict.fromkeys([*view.pins, pin_text(problem)]))
    view.reply.pinned = {"pin": pins[:MAX_PINS]}
    _ = view.axes  # Reading the axes and the options finds a link's faults.
    for name in OPTIONS:
        view.option(name)
    said = long_run.answer(view, result)
    shape = [] if view.source.rectangle(problem) else shape
    remarks = [note(text) for text in list(dict.fromkeys(view.notices))[:3]]
    remarks += _notes(result)
    beside, terms = _glimpse(result, shape), glossary.introduction(problem, result)
    offers = long_run.offered_tab(problem)
    shown, local = _shown(said, result), "" if result.local else None
    view.reply.carry = shown.as_json() if view.source.keeps_old_verdict else None
    return _answer(
        _equation(view), shown, said.tone, remarks, beside, terms, offers=offers, local=local
    )
