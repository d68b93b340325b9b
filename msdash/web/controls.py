"""The controls, built from the parameters' definitions.

Choices are native selects, which suit phones and screen readers and can group their options.
"""

import math
from typing import Any

from dash import Input, dcc, html

from msdash.core.fields import Choice, Number, Parameter, Polynomial
from msdash.models.catalogue import PARAMETERS
from msdash.web.gate import script
from msdash.web.links import OPTIONS, READING, Words
from msdash.web.markup import aria, data, hint, rich, static
from msdash.web.menu import about_scheme, scheme_menu

EVERY = PARAMETERS | OPTIONS | READING
SLIDERS = {k: p.slider for k, p in EVERY.items() if isinstance(p, Number) and p.slider}
#: What a choice with no default of its own stands for.
_AUTOMATIC = {"diffusion": "G₁ if spectral, else G₂", "noise_space": "L² for G₁, Ḣ¹ for G₂"}

for _name, _parameter in EVERY.items():
    if isinstance(_parameter, Number | Polynomial):
        script("commit", Input(f"input-{_name}", "n_submit"), Input(f"input-{_name}", "n_blur"))
    if _name in SLIDERS:
        script("slide", Input(f"slider-{_name}", "value"))


def position(name: str, value: float) -> float:
    slider = SLIDERS[name]
    value = min(max(value, slider.low), slider.high)
    return round(math.log10(value), 4) if slider.log else value


def default_text(parameter: Parameter) -> str:
    return "" if parameter.default is None else parameter.text(parameter.default)


def select(name: str, labels: dict[str, Any], **props: Any) -> html.Select:
    """A label may be a dictionary of labels, which makes a group."""

    def option(value: str, label: Any) -> Any:
        if isinstance(label, dict):
            return html.Optgroup([option(*pair) for pair in label.items()], label=value)
        return html.Option(label, value=value) if isinstance(label, str) else label

    options = [option(*pair) for pair in labels.items()]
    return html.Select(
        static(options), id=f"select-{name}", name=name, disable_n_clicks=True, **props
    )


def _part(name: str, children: list[Any], kind: str, **props: Any) -> html.Div:
    needs = EVERY[name].needs if name in EVERY else None
    is_unused = bool(needs and EVERY[needs[0]].default not in needs[1])
    return html.Div(
        children,
        id=f"part-{name}",
        className=f"control {kind}",
        hidden=is_unused or name == "grid",
        disable_n_clicks=True,
        **props,
    )


def chooser(name: str, title: str, about: str, labels: dict[str, Any]) -> html.Div:
    label = html.Label(rich(title), htmlFor=f"select-{name}")
    field = select(name, labels, **aria(describedby=f"help-{name}"))
    return _part(name, [static([label, *hint(name, about, title)]), field], "select")


def control(name: str) -> html.Div:
    """At its default. `panels.settings` then sets it."""
    parameter = EVERY[name]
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
    if parameter.caption:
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
    if name not in SLIDERS:
        # Laid out like a menu, a box for words takes a line of its own.
        return _part(name, parts, "select" if isinstance(parameter, Words) else "input")
    label = f"{parameter.caption} {parameter.symbol}".replace("_", " ")
    marks = data(
        part=name, usual=usual, label=label, scale="log" if SLIDERS[name].log else "linear"
    )
    return _part(name, [*parts, _slider(parameter)], "input", **marks)


def _slider(parameter: Parameter) -> dcc.Slider:
    """Dash has no logarithmic slider, and its own box would round what is typed."""
    name, slider = parameter.name, SLIDERS[parameter.name]
    return dcc.Slider(
        id=f"slider-{name}",
        min=position(name, slider.low),
        max=position(name, slider.high),
        step=1 if getattr(parameter, "whole", False) else 0.01 if slider.log else 0.05,
        value=position(name, parameter.default),
        marks=None,
        updatemode="drag",
        allow_direct_input=False,
    )
