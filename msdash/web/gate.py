"""Dash callbacks behind a gate: one request in flight for each panel, and the latest setting wins.

A control changes the page's settings, and the script puts them into the store `latest(name)` once
the panel's last callback has ended. A second store carries the reply's number back. Since Dash
holds a callback back while any of its inputs is pending, `settle` learns of a failure too.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

import dash
import orjson
from dash import ClientsideFunction, Input, Output, State, dcc, html, no_update
from dash.exceptions import PreventUpdate

from msdash.core.errors import InputError
from msdash.models.parameters import RUN_PARAMETERS
from msdash.web.answering import answer
from msdash.web.links import OPTIONS
from msdash.web.server.cache import to_json
from msdash.web.server.dispatch import dispatcher
from msdash.web.server.helpers import TOO_SLOW
from msdash.web.server.settings import read_settings
from msdash.web.view import View

#: What a panel reads beside the problem: the theme and type size, and the overlays.
LOOKS, OVERLAYS = ("theme", "scale"), ("pin", "compare")
_OPTIONAL = {*OPTIONS, *RUN_PARAMETERS, *LOOKS, *OVERLAYS, "hide"} - {"grid"}
_AT_ONCE = 0.1  # Seconds. What is urgent and quicker than this is done in the server's own process.
_KEEPS_FAILING = "The server keeps failing on this request."
_turn = threading.Lock()


def latest(name: str) -> str:
    return f"latest-{name}"


def stores(name: str) -> list[Any]:
    return [dcc.Store(id=latest(name)), dcc.Store(id=f"reply-{name}")]


def gated(name: str, *children: Any, reads: tuple[str, ...] = (), **props: Any) -> html.Div:
    """Asks for its callback while it is shown, whenever the problem or what it `reads` changes."""
    marks: dict[str, Any] = {
        "data-panel": name,
        "data-ignores": " ".join(sorted(_OPTIONAL - set(reads))),
    }
    failure = html.P(id=f"failure-{name}", className="failure")
    return html.Div([*children, failure, *stores(name)], disable_n_clicks=True, **marks, **props)


def script(function: str, *dependencies: Any) -> None:
    """A clientside callback to a function of the page's script."""
    dash.clientside_callback(
        ClientsideFunction("msdash", function), *dependencies, prevent_initial_call=True
    )


def callback(
    *dependencies: Any,
    products: float = 150,
    seconds: float | None = None,
    is_urgent: bool = False,
    refused: Callable[[View, str, str | None], Any] | None = None,
) -> Callable[[Callable[[View], Any]], Callable[[View], Any]]:
    """Like Dash's own, for Outputs and then `Input(latest(name), "data")`.

    The function gets a View. Its rough cost, in `products` with S or in `seconds`, chooses the
    helper. On bad input the panel shows the message, unless `refused` gives the output for it.
    """
    *outputs, request = dependencies
    name = request.component_id.removeprefix(latest(""))
    reply = f"reply-{name}"
    script("settle", request, Input(reply, "data"))

    def register(function: Callable[[View], Any]) -> Callable[[View], Any]:
        @dash.callback(
            *outputs,
            Output(reply, "data"),
            request,
            State(reply, "data"),
            prevent_initial_call=True,
        )
        @wraps(function)
        def respond(asked: Any, last: Any) -> list[Any]:
            if not isinstance(asked, dict):
                raise PreventUpdate
            last = last if isinstance(last, dict) else {}
            number, asked = (
                asked.pop("n", None),
                {"carry": last.get("carry")} | asked,
            )
            view = View(asked, read_settings())
            cost = seconds if seconds is not None else _cost(view, products)
            found = _ask(f"{function.__module__}:{function.__name__}", view, cost, is_urgent)
            if found.get("lost"):
                found["lost"] += last.get("lost", 0)
                found = found if found["lost"] <= 5 else {"failure": _KEEPS_FAILING}
            values = [no_update] * len(outputs)
            if "outputs" in found:  # Dash need not draw again what the page shows already.
                shown = ("argument" not in asked and last.get("digests")) or [None] * len(outputs)
                changes = zip(found.pop("outputs"), found["digests"], shown, strict=True)
                values = [no_update if new == old else value for value, new, old in changes]
            elif "failure" not in found:
                found = {key: last.get(key) for key in ("carry", "digests")} | found
            elif refused:
                values = [refused(view, found["failure"], found.get("faulty"))]
            elif "argument" not in asked:
                dash.set_props(f"failure-{name}", {"children": found["failure"]})
            return [*values, found | view.reply | {"n": number}]

        return function

    return register


def _cost(view: View, products: float) -> float:
    """Rough seconds. A job that overruns its helper moves on, so this need not be right."""
    if view.has_system:
        return view.system_cost
    with suppress(InputError):
        return view.heat_cost(products)
    return 0.0


def _ask(function: str, view: View, cost: float, is_urgent: bool) -> dict[str, Any]:
    if is_urgent and not view.has_system:
        # In turn, since threads that share Python's lock would all finish late.
        has_turn = cost < _AT_ONCE / 4 and _turn.acquire(timeout=2 * _AT_ONCE)
        try:  # With no time to spend, only the cache is consulted.
            reply = answer(function, view.request, _AT_ONCE if cost < _AT_ONCE / 4 else 0)
        finally:
            if has_turn:
                _turn.release()
        if reply != TOO_SLOW:
            return orjson.loads(reply)
    request, is_sampling = to_json([function, view.request]), bool(view.request.get("more"))
    reply, is_first = dispatcher(view.settings).ask(request, cost, is_sampling)
    if reply != TOO_SLOW:
        return orjson.loads(reply) | ({} if is_first else {"computed": []})
    return {
        "failure": f"This takes more than the {view.settings.time_limit} s that the server allows "
        "a request. Choose a smaller size, or use the command line, which has no such limit."
    }
