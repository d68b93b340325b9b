"""The controls, built from the parameters' definitions. The browser's script keeps them in step."""

import math
from typing import Any

from dash import dcc

from msdash.core.fields import Choice, Parameter
from msdash.model.parameters import CAPTIONS, NUMBERS, PARAMETERS, SLIDERS
from msdash.web.markup import h, rich
from msdash.web.panels.verdict import control_state
from msdash.web.view import OPTIONS


def button(label: str, action: str, value: str | None = None, **attributes: Any) -> Any:
    return h("button", label, data_action=action, data_value=value, **attributes)


def hint(name: str, about: str, label: str) -> Any:
    """An explanation that shows on hover, focus or touch."""
    mark = h(
        "button", "?", cls="hint-mark", aria_label=f"About {label}", aria_describedby=f"help-{name}"
    )
    return h("span", mark, h("span", *rich(about), id=f"help-{name}", role="tooltip"), cls="hint")


def select(name: str, labels: dict[str, str], **attributes: Any) -> Any:
    options = [h("option", label, value=value) for value, label in labels.items()]
    return h("select", *options, id=f"select-{name}", data_name=name, **attributes)


def control(name: str, query: dict[str, str]) -> Any:
    parameter = (PARAMETERS | OPTIONS)[name]
    state = control_state(query)
    kind = "select" if isinstance(parameter, Choice) else "input"
    caption = [h("span", CAPTIONS[name], cls="caption")] if name in CAPTIONS else []
    symbol = h("span", *rich(parameter.symbol), cls="symbol" if caption else None)
    label = h("label", symbol, " ", *caption, for_=f"{kind}-{name}")
    field = _field(parameter, query)
    parts = [
        h("div", label, hint(name, parameter.help, parameter.symbol), cls="control-label"),
        h("div", field) if kind == "input" else field,  # Dash itself has no plain input.
    ]
    if name in SLIDERS:
        parts.append(_slider(name, state["sliders"].get(name)))
    slider = SLIDERS.get(name)
    return h(
        "div",
        *parts,
        cls=f"control {kind}",
        data_control=name,
        data_default=_default_text(parameter),
        data_label=f"{CAPTIONS.get(name, '')} {parameter.symbol}".strip(),
        data_scale=None if slider is None else "log" if slider.log else "linear",
    )


def _default_text(parameter: Parameter) -> str:
    return "" if parameter.default is None else parameter.text(parameter.default)


def _field(parameter: Parameter, query: dict[str, str]) -> Any:
    name = parameter.name
    if isinstance(parameter, Choice):
        automatic = {"": "As in the paper"} if parameter.default is None else {}
        return select(name, automatic | parameter.labels, aria_describedby=f"help-{name}")
    return h(
        "input",
        id=f"input-{name}",
        type="text",
        value=query.get(name, _default_text(parameter)),
        placeholder=_default_text(parameter) or "automatic",
        autocomplete="off",
        spellcheck="false",
        aria_describedby=f"help-{name}",
    )


def _slider(name: str, position: float | None) -> Any:
    slider = SLIDERS[name]
    low, high = (math.log10(end) if slider.log else end for end in (slider.low, slider.high))
    return dcc.Slider(
        id=f"slider-{name}",
        min=low,
        max=high,
        step=1 if NUMBERS[name].whole else 0.01 if slider.log else 0.05,
        value=low if position is None else position,
        marks=None,
        updatemode="drag",
        allow_direct_input=False,
    )
