"""The box for an equation, how its text was understood, and the controls that the text calls for.

The script owns the box (assets/script/equation.js), so no reply ever changes what was typed.
"""

import base64
import binascii
import json
from dataclasses import replace
from typing import Any

from dash import Input, Output, dcc, html

from msdash.core.errors import InputError
from msdash.core.fields import USER_PREFIX, Number, Parameter
from msdash.models.gallery import Example, gallery
from msdash.models.typed.equation import check_values, decoded, without_header
from msdash.models.typed.errors import MAX_LENGTH, MissingValuesError
from msdash.models.typed.model import TypedModel
from msdash.models.typed.printing import as_tex
from msdash.models.typed.written import Written
from msdash.web.controls import chooser, control_of, default_text, options, slider_of
from msdash.web.gate import callback, gated, latest, script, stores
from msdash.web.links import axis_labels
from msdash.web.markup import aria, button, data, dialog, hint, static
from msdash.web.messages import Outline, OwnControl
from msdash.web.server.settings import Settings
from msdash.web.sources.equation import SETTINGS_MARK, EquationSource
from msdash.web.view import View

_FIRST_EXAMPLE = "oscillator"
_PLACEHOLDER = "dx = a*x dt + b*x dW\na = -3\nb = 1"
_ABOUT = (
    "One line for each unknown, and each term ends in dt or in a noise such as dW. The text is "
    "read when you pause, or at once with Ctrl+Enter. “How to type” has the rest."
)
_AROUND = (
    "Where the search for an equilibrium starts, such as x=9 or x=1; y=0. The answer is about the "
    "equilibrium that it finds. Default: the initial value, or zero."
)
_LANGUAGE = {
    "dx = v dt": "One line for each unknown. Each term ends in dt or in a noise.",
    "x dW1 + y dW2": "Noises with different names are independent.",
    "x o dW": "Stratonovich noise.",
    "a = 2 in [0, 5]": "A parameter, with the range of its slider.",
    "x(0) = 1": "An initial value.",
    "x in [0, 1], dirichlet": "The unknowns are fields. There are also neumann and periodic, "
    "and a second such line for y gives a rectangle.",
    "u_x, u_xx, laplace(u)": "Derivatives in space.",
    "u dW(x)": "Noise that varies in space.",
    "explicit(u - u^3)": "A part of the drift that implicit schemes take explicitly.",
}
#: Further parameters get a box and no slider, since each slider slows the whole page.
_MOST_SLIDERS = 24
_MOST_FORMULAS, _MOST_OFFERS = 12, 8
#: Characters on each side of a fault that are shown with it.
_AROUND_FAULT = 22

script("openEquation", Input("files-equation", "contents"))


def _card(example: Example) -> html.Li:
    equations = [line for line in example.text.split("\n") if line.startswith("d")]
    parts = [html.B(example.title), html.Code("\n".join(equations)), html.Span(example.notice)]
    marks = data(text=example.text, settings=json.dumps(example.settings), notice=example.notice)
    return html.Li(button(parts, "example", example.name, className="card", **marks))


def layout(settings: Settings) -> html.Div:
    box = html.Textarea(
        id="equation-text",
        placeholder=_PLACEHOLDER,
        rows=6,
        spellCheck="false",
        **aria(describedby="equation-fault"),
    )
    label = html.Label("Equation", htmlFor="equation-text")
    labels = {name: example.title for name, example in gallery().items()} | {"": "Your own"}
    terms = [p for code, about in _LANGUAGE.items() for p in (html.Dt(code), html.Dd(about))]
    tools = [
        static(button("Gallery", "open", "gallery-dialog", id="gallery", className="small")),
        static(button("How to type", "open", "language-dialog", id="language", className="small")),
        dcc.Upload(html.Button("Open…", id="upload", className="small"), id="files-equation"),
        static(button("Save", "export", "system.txt", id="save", className="small")),
    ]
    notice: list[Any] = [
        html.Span("At its own settings: ", id="example-when"),
        html.Span(id="example-notice"),
        " ",
        button("Show this", "example", id="example-try"),
    ]
    cards = html.Ul(list(map(_card, gallery().values())), className="cards")
    parts = [
        chooser("example", "Example", "A built-in equation to start from.", labels),
        static(html.P(notice, id="example-about", className="note", hidden=True)),
        html.Div(
            [static([label, *hint("equation", _ABOUT, "the equation")]), *tools],
            className="equation-tools",
            disable_n_clicks=True,
        ),
        static(box),
        html.Div(id="equation-fault", disable_n_clicks=True),
        dialog("gallery", "Gallery", [static(cards)]),
        dialog("language", "How to type an equation", [static(html.Dl(terms))]),
        html.Div(id="upload-message", role="status", disable_n_clicks=True),
        *stores("file"),
    ]
    marks = data(example=_FIRST_EXAMPLE, limit=str(4 * MAX_LENGTH), refusal=_too_long())
    return gated("editor", *parts, id="equation-editor", **marks)


def typeset_place() -> html.Div:
    return html.Div(id="typeset", disable_n_clicks=True)


def controls_place() -> html.Div:
    return html.Div(id="own-controls", disable_n_clicks=True)


def _too_long() -> str:
    return f"The file is longer than an equation may be, which is {MAX_LENGTH:,} characters."


def _typeset(written: Written) -> html.Div:
    lines = as_tex(written)
    shown = [*lines[:_MOST_FORMULAS], *[r"\ldots"] * (len(lines) > _MOST_FORMULAS)]
    text = "\n\n".join(rf"$\displaystyle {line}$" for line in shown)
    # Markdown keeps its first formulas unless it is mounted afresh, which a new key forces.
    return html.Div(dcc.Markdown(text, mathjax=True), key=text)


def _offers(model: TypedModel, written: Written) -> Any:
    """Each button adds a line to the text for each of its names."""
    try:
        check_values(written, {})
    except MissingValuesError as error:
        names = error.names
    else:
        return None
    offers = [
        button(model.parameters[USER_PREFIX + name].symbol, "define", name, id=f"add-{name}")
        for name in names[:_MOST_OFFERS]
    ]
    if len(names) > 1:
        offers.append(button("all", "define", " ".join(names), id="add-sliders"))
    return static(html.P(["Add a slider:", *offers], id="offers"))


def _own_parameters(model: TypedModel) -> list[Parameter]:
    """Only a nonlinear equation has a choice of equilibria."""
    own = [p for p in model.parameters.values() if isinstance(p, Number)]
    many = [p for p in own if p.name.startswith(USER_PREFIX)][_MOST_SLIDERS:]
    around = replace(model.parameters["around"], symbol="Equilibrium around", help=_AROUND)
    return [
        *(replace(p, slider=None) if p in many else p for p in own),
        *[around] * model.is_nonlinear,
    ]


def _outline(model: TypedModel, written: Written, own: list[Parameter]) -> Outline:
    controls = {p.name: OwnControl(usual=default_text(p), slider=slider_of(p)) for p in own}
    return Outline(
        controls=controls,
        choices={"calculus": "stratonovich"} if written.is_stratonovich else {},
        axes=list(axis_labels(model)),
        absent=["reaction"] * model.is_nonlinear,
    )


def _refused(view: View, message: str, faulty: str | None) -> Any:
    """The verdict gives the reason. Below the box stands the place, as a way to get there."""
    text = (view.request.system or {}).get("equation") or ""
    if not view.reply.place:
        return None
    line, column = view.reply.place
    typed = "".join(text.replace("\r\n", "\n").split("\n")[line - 1 : line])
    start, at, end = max(column - 1 - _AROUND_FAULT, 0), column - 1, column + _AROUND_FAULT
    excerpt: list[Any] = [
        "…" * (start > 0) + typed[start:at],
        html.Mark(typed[at:column] or " "),
        typed[column:end] + "…" * (len(typed) > end),
    ]
    label = [f"Line {line}, column {column}: ", html.Code(excerpt)]
    return static(button(label, "locate", f"{line} {column}", id="fault-place", className="link"))


@callback(
    Output("equation-fault", "children"),
    Output("own-controls", "children"),
    Output("typeset", "children"),
    Output("select-x", "children"),
    Output("select-y", "children"),
    Input(latest("editor"), "data"),
    products=0,
    is_urgent=True,
    refused=_refused,
)
def show_equation(view: View) -> Any:
    """It reads the text alone, so moving a slider does not call it."""
    source = EquationSource(view.request, view.settings)
    model, written = source.model, source.written
    own, axes = _own_parameters(model), options(axis_labels(model))
    view.reply.outline = _outline(model, written, own)
    return _offers(model, written), list(map(control_of, own)), _typeset(written), axes, axes


def _file_refused(view: View, message: str, faulty: str | None) -> Any:
    return html.P(f"{message} The equation is as it was.", className="note warning")


@callback(
    Output("upload-message", "children", allow_duplicate=True),
    Input(latest("file"), "data"),
    seconds=0,
    refused=_file_refused,
)
def read_file(view: View) -> Any:
    """The text goes into the box even if it is faulty, since there it can be mended."""
    try:
        ((_, url),) = view.argument.files
        text = decoded(base64.b64decode(url.partition(",")[2]))
    except (ValueError, binascii.Error):
        raise InputError("The upload is malformed.") from None
    if len(text) > MAX_LENGTH:
        raise InputError(_too_long())
    if "\0" in text or not text.strip():
        raise InputError("The file holds no text.")
    lines = without_header(text).splitlines()
    marked = [line for line in lines if line.startswith(SETTINGS_MARK) and "=" in line][-1:]
    pairs = (word.partition("=") for line in marked for word in line.split()[2:])
    view.reply.system = {"equation": "\n".join(line for line in lines if line not in marked)}
    view.reply.settings = {name: value for name, _, value in pairs if value} if marked else None
    return None
