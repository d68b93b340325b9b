"""The verdict, its limits, and the state of the controls that goes with them."""

import math
from contextlib import suppress
from typing import Any

from msdash.analysis.critical import Critical, critical
from msdash.analysis.plane import decouples
from msdash.core.errors import InputError
from msdash.model.parameters import CHOICES, PARAMETERS, SLIDERS
from msdash.reporting import wording
from msdash.web.context import Context
from msdash.web.markup import h, rich
from msdash.web.view import MAX_PINS, OPTIONS, pin_text, texts_of


def slider_position(name: str, value: float) -> float:
    slider = SLIDERS[name]
    value = min(max(value, slider.low), slider.high)
    return round(math.log10(value), 4) if slider.log else value


def control_state(query: dict[str, str]) -> dict[str, Any]:
    """Slider positions and choices for every value that is readable, whatever else is not."""
    values = {}
    for name, parameter in (PARAMETERS | OPTIONS).items():
        with suppress(InputError):
            values[name] = parameter.read(query[name]) if name in query else parameter.default
    if "scheme" not in query and query.keys() & {"theta", "numerator", "denominator"}:
        values["scheme"] = "theta" if "theta" in query else "rational"
    return {
        "sliders": {
            name: slider_position(name, values[name]) for name in SLIDERS if name in values
        },
        "choices": {k: values[k] or "" for k in (*CHOICES, "x", "y", "plot") if k in values},
        "unused": [
            name
            for name, p in PARAMETERS.items()
            if p.needs and name in values and values.get(p.needs[0]) not in p.needs[1]
        ],
    }


def verdict(context: Context) -> dict[str, Any]:
    view, problem = context.view, context.problem
    result = context.analysis(problem)
    controls = control_state(texts_of(context.body.get("query", {})))
    controls["choices"] |= {name: view.options[name] for name in ("x", "y", "plot")}
    norm = "" if result.norm is None else f"‖S‖ = {wording.cell(result.norm, 6)}"
    return {
        "html": {
            "headline": [wording.headline(result)],
            "rho": [wording.rho_text(result.rho, result.rho_minus_one)],
            "norm": [norm],
            "why": rich(wording.explanation(result)),
            "message": [" ".join(view.notices)],
        },
        "attributes": {
            "verdict": {"data-state": "stable" if result.stable else "unstable"},
            "rho": {"data-value": repr(result.rho), "data-minus-one": repr(result.rho_minus_one)},
        },
        "data": {
            "controls": controls,
            "pin": pin_text(problem) if len(view.pins) < MAX_PINS else None,
            "decouples": decouples(problem),
        },
    }


def refusal(context: Context, failure: dict[str, Any]) -> dict[str, Any]:
    """The controls still show every other setting, and a way back is offered."""
    query = context.body.get("query")
    query = texts_of(query) if isinstance(query, dict) and len(query) <= 100 else {}
    name = failure.get("name")
    return {
        "data": {"controls": control_state(query), "resettable": name if name in query else None}
    }


def limits(context: Context) -> dict[str, Any]:
    problem = context.problem
    result = Critical(**context.cached("critical", problem, lambda: critical(problem)))
    items = []
    for held, (exact, paper) in zip(("C_μ", "Δt"), wording.limits(result), strict=True):
        guarantee = h("span", *rich(f" (paper's bound: {paper})"), cls="muted") if paper else None
        items.append(
            h("span", *rich(f"At this {held}, stable for "), h("b", *rich(exact)), guarantee)
        )
    return {"html": {"limits": items}}
