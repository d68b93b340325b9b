"""Brings the controls in step with the settings, after a link, a preset, a button or Back."""

import json
from contextlib import suppress
from typing import Any

import dash
from dash import Input, Output, State, html

from msdash.core.errors import InputError
from msdash.core.fields import Choice, Number, Parameter
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.reading import read_problem
from msdash.models.typed.errors import MAX_VALUE
from msdash.web.controls import EVERY, default_text, is_unset, position, slider_id, slider_of
from msdash.web.gate import OVERLAYS, gated, latest
from msdash.web.links import GRID, MAX_PINS, OPTIONS, TABS, Words, takes_integrator
from msdash.web.menu import about_scheme
from msdash.web.messages import Outline
from msdash.web.panels import details
from msdash.web.panels.system import box_props
from msdash.web.presets import preset_of
from msdash.web.sources.source import settings_of, texts_of

Props = dict[str, dict[str, Any]]
_PARTS = ("preset", "example", "region", "curve", "details")


def layout() -> html.Div:
    return gated(
        "controls", reads=(*OPTIONS, *RUN_PARAMETERS, *OVERLAYS, "hide"), className="unseen"
    )


def _parameters(outline: Outline) -> dict[str, Parameter]:
    """Those that any page has, and as much of an equation's own as their controls need."""
    every = dict(EVERY)
    for name, own in outline.controls.items():
        every[name] = Words(name, name, own.usual, "")
        if own.slider:
            usual = float(own.usual) if own.usual else None
            every[name] = Number(name, name, usual, "", -MAX_VALUE, MAX_VALUE, own.slider)
    return every


def _values(query: dict[str, str], every: dict[str, Parameter] = EVERY) -> dict[str, Any]:
    """Every value that is readable, whatever else is not."""
    values = {}
    for name, parameter in every.items():
        with suppress(InputError):
            values[name] = parameter.read(query[name]) if name in query else parameter.default
    if "scheme" not in query and query.keys() & {"theta", "numerator", "denominator"}:
        values["scheme"] = "theta" if "theta" in query else "rational"
    return values


def _toggle(name: str, value: str, is_on: bool) -> dict[str, Any]:
    return {
        "aria-pressed": str(is_on).lower(),
        "data-value": json.dumps({name: "" if is_on else value}),
    }


def control_props(query: dict[str, str], pins: int, dragged: set[str], outline: Outline) -> Props:
    every = _parameters(outline)
    values, hidden = _values(query, every), [k.strip() for k in query.get("hide", "").split(",")]
    props: Props = {f"part-{name}": {"hidden": name in hidden} for name in _PARTS}
    for name, parameter in every.items():
        needs = parameter.needs
        is_unused = bool(needs and name in values and values.get(needs[0]) not in needs[1])
        is_absent = name in outline.absent or is_unset(parameter)
        is_unused |= is_absent and name not in query and name not in dragged
        props[f"part-{name}"] = {"hidden": is_unused or name in hidden}
        if name not in dragged and not isinstance(parameter, Choice):
            props[f"input-{name}"] = {"value": query.get(name, default_text(parameter))}
        if name not in dragged and (slider := slider_of(parameter)) and name in values:
            props[f"slider-{name}"] = {"value": position(slider, values[name] or 0)}
    props["part-integrator"]["hidden"] |= not takes_integrator(query.get("scheme"))
    props["part-grid"]["hidden"] |= query.get("example") != "heat-2d"
    props["scheme-about"] = {"children": about_scheme(values.get("scheme", ""))}
    # A term that is switched on must not be out of sight.
    props["more"] = {"hidden": "more" in hidden} | (
        {"open": True} if values.get("reaction") else {}
    )
    props["reading"] = {"open": True} if query.keys() & {"layout", "variables"} else {}
    tab = values.get("tab", OPTIONS["tab"].default)
    props["tabs"] = {"current": tab}
    props |= {f"panel-{name}": {"hidden": name != tab} for name in TABS}
    room = (
        "none"
        if "details" in hidden
        else {details.FIRST: "low", "methods": "long"}.get(tab, "tall")
    )
    props["main"] = {"data-details": room}
    has_plane = True
    with suppress(InputError):
        has_plane = read_problem({k: query.get(k) for k in ("space", "diffusion")}).sde.is_diagonal
    is_plane = has_plane and values.get("plot") == "plane"
    return props | {
        "plane": _toggle("plot", "plane", is_plane) | {"disabled": not has_plane},
        "axes": {"hidden": is_plane},
        "compare": _toggle("compare", "schemes", values.get("compare") == "schemes"),
        "present": _toggle("present", "1", query.get("present") == "1"),
        "pin": {"disabled": pins >= MAX_PINS},
        "unpin": {"hidden": not pins},
    }


def _as_drawn() -> Props:
    return control_props({}, 0, set(), Outline())


def _choices(query: dict[str, str], outline: Outline) -> dict[str, str]:
    """What each menu shows."""
    choices = {k: v or "" for k, v in _values(query).items() if isinstance(EVERY[k], Choice)}
    choices |= {k: v for k, v in outline.choices.items() if k not in query}
    return choices | {k: query[k] for k in "xy" if query.get(k) in outline.axes}


@dash.callback(
    Output("reply-controls", "data"),
    Input(latest("controls"), "data"),
    State("reply-controls", "data"),
    prevent_initial_call=True,
)
def show_settings(asked: dict[str, Any], last: dict[str, Any] | None) -> dict[str, Any]:
    """Only what differs is set, since each property costs Dash a pass over the page."""
    given, pins = dict(list(asked["query"].items())[:100]), asked.get("pin") or []
    query, dragged = texts_of(given), {name for name, text in given.items() if text is None}
    with suppress(InputError):
        query = settings_of(given)
    outline = Outline.model_validate(asked.get("outline") or {})
    props = control_props(query, len(pins), dragged, outline)
    shown = last["props"] if last else _as_drawn()
    if asked.get("timesDrawn") != (last or {}).get("timesDrawn"):  # The own controls are new.
        shown = {k: v for k, v in shown.items() if k.partition("-")[2] not in outline.controls}
    choices = _choices(query, outline)
    choices |= {
        "preset": "" if dragged else preset_of(query, pins),
        "example": query.get("example", ""),
    }
    if asked.get("isTyped") or asked.get("system"):
        boxes, props["setup"] = (
            box_props(asked.get("system")),
            {"key": [asked.get("key"), choices["example"]]},
        )
        if props["setup"] != shown.get("setup"):
            for name, changes in boxes.items():
                dash.set_props(name, changes)
        has_grid = "grid" in dragged or _values(query).get("grid") != GRID.default
        is_fine = choices["example"] == "heat-2d" and has_grid
        props["boxes"] = {"hidden": is_fine or "digest" in (asked.get("system") or {})}
    tab, opened = props["tabs"]["current"], (last or {}).get("opened", [details.FIRST])
    if props["tabs"] != shown["tabs"]:
        dash.set_props("tabs", {"children": details.heads(tab)})
    if tab not in opened:
        dash.set_props(f"panel-{tab}", {"children": details.PANELS[tab].layout()})
    if "levels" not in opened:  # Its boxes are set by a further request, once they are there.
        props |= {k: _as_drawn()[k] for k in ("input-levels", "input-refine")}
    for name, changes in props.items():
        if changes != shown.get(name) and name not in ("setup", "tabs"):
            kind, _, part = name.partition("-")
            dash.set_props(slider_id(part) if kind == "slider" else name, changes)
    return {
        "n": asked["n"],
        "props": props,
        "timesDrawn": asked.get("timesDrawn"),
        "choices": choices,
        "opened": list({*opened, tab}),
        "more": tab not in opened,
    }
