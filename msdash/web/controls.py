"""The controls, built from the parameters' definitions.

Choices are native selects, which suit phones and screen readers and can group their options.
"""

import math
from typing import Any

from dash import ALL, Input, dcc, html

from msdash.core.fields import USER_PREFIX, Choice, Number, Parameter, Polynomial, Slider
from msdash.models.catalogue import PARAMETERS
from msdash.web.gate import script
from msdash.web.links import OPTIONS, READING
from msdash.web.markup import aria, data, hint, rich, static
from msdash.web.menu import about_scheme, scheme_menu

EVERY = PARAMETERS | OPTIONS | READING
#: What a choice with no default of its own stands for.
_AUTOMATIC = {"diffusion": "G₁ if spectral, else G₂", "noise_space": "L² for G₁, Ḣ¹ for G₂"}


def slider_of(parameter: Parameter) -> Slider | None:
    return parameter.slider if isinstance(parameter, Number) else None


def slider_id(name: str) -> Any:
    """A callback cannot name a user's sliders in advance, but it can match their pattern."""
    return {"slider": name} if name.startswith(USER_PREFIX) else f"slider-{name}"


script("slide", Input({"slider": ALL}, "value"))
for _name, _parameter in EVERY.items():
    if slider_of(_parameter):
        script("slide", Input(slider_id(_name), "value"))


def position(slider: Slider, value: float) -> float:
    value = min(max(value, slider.low), slider.high)
    return round(math.log10(value), 4) if slider.log else value


def default_text(parameter: Parameter) -> str:
    return "" if parameter.default is None else parameter.text(parameter.default)


def options(labels: dict[str, Any]) -> Any:
    """A label may be a dictionary of labels, which makes a group."""

    def option(value: str, label: Any) -> Any:
        if isinstance(label, dict):
            return html.Optgroup([option(*pair) for pair in label.items()], label=value)
        return html.Option(label, value=value) if isinstance(label, str) else label

    return static([option(*pair) for pair in labels.items()])


def select(name: str, labels: dict[str, Any], **props: Any) -> html.Select:
    return html.Select(
        options(labels), id=f"select-{name}", name=name, disable_n_clicks=True, **props
    )


def _part(
    name: str, children: list[Any], kind: str, hidden: bool = False, **props: Any
) -> html.Div:
    needs = EVERY[name].needs if name in EVERY else None
    is_unused = bool(needs and EVERY[needs[0]].default not in needs[1])
    return html.Div(
        children,
        id=f"part-{name}",
        className=f"control {kind}",
        hidden=hidden or is_unused or name == "grid",
        disable_n_clicks=True,
        **props,
    )


def chooser(name: str, title: str, about: str, labels: dict[str, Any]) -> html.Div:
    label = html.Label(rich(title), htmlFor=f"select-{name}")
    field = select(name, labels, **aria(describedby=f"help-{name}"))
    return _part(name, [static([label, *hint(name, about, title)]), field], "select")


def control(name: str) -> html.Div:
    return control_of(EVERY[name])


def is_unset(parameter: Parameter) -> bool:
    """A name that an equation uses with no value has a control only if a link gives it one."""
    return parameter.name.startswith(USER_PREFIX) and not default_text(parameter)


def control_of(parameter: Parameter) -> html.Div:
    """At its default. `panels.settings` then sets it."""
    name = parameter.name
    if name == "scheme":
        menu = chooser(name, parameter.symbol, parameter.help, scheme_menu())
        menu.children.append(
            html.P(about_scheme(parameter.default), id="scheme-about", className="note")
        )
        return menu
    if isinstance(parameter, Choice):
        automatic = {"": _AUTOMATIC.get(name, "Automatic")} if parameter.default is None else {}
        return chooser(name, parameter.symbol, parameter.help, automatic | parameter.labels)
    usual, words = default_text(parameter), rich(parameter.symbol)
    if parameter.caption or name.startswith(USER_PREFIX):
        words = [html.Span(words, className="symbol"), f" {parameter.caption}"]
    box = dcc.Input(
        usual,
        id=f"input-{name}",
        placeholder=usual or "automatic",
        autoComplete="off",
        spellCheck=False,
    )
    about = hint(name, parameter.help, parameter.symbol)
    parts = [static([html.Label(words, htmlFor=f"input-{name}"), *about]), box]
    if not (slider := slider_of(parameter)):
        # Laid out like a menu, a box for words takes a line of its own.
        kind = "input" if isinstance(parameter, Number | Polynomial) else "select"
        return _part(name, parts, kind, is_unset(parameter))
    label = f"{parameter.caption} {parameter.symbol}".replace("_", " ").strip()
    marks = data(part=name, usual=usual, label=label, scale="log" if slider.log else "linear")
    return _part(name, [*parts, _slider(parameter, slider)], "input", is_unset(parameter), **marks)


def _step(parameter: Parameter, slider: Slider) -> float:
    if getattr(parameter, "whole", False):
        return 1
    if slider.log or not parameter.name.startswith(USER_PREFIX):
        return 0.01 if slider.log else 0.05
    # A round number, of which the range holds at least a hundred.
    most = (slider.high - slider.low) / 100
    exponent = math.floor(math.log10(most) + 1e-9)
    return next(s for k in (5, 2, 1) if (s := float(f"{k}e{exponent}")) <= most * (1 + 1e-8))


def _slider(parameter: Parameter, slider: Slider) -> Any:
    """Dash has no logarithmic slider, and its own box would round what is typed."""
    name = parameter.name
    track = dcc.Slider(
        id=slider_id(name),
        min=position(slider, slider.low),
        max=position(slider, slider.high),
        step=_step(parameter, slider),
        value=position(slider, parameter.default or 0),
        marks=None,
        updatemode="drag",
        allow_direct_input=False,
    )
    if not name.startswith(USER_PREFIX):
        return track
    return html.Div(track, id=f"slider-{name}", className="track", disable_n_clicks=True)
