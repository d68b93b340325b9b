"""Dash callbacks behind a gate: one request in flight for each panel, and the latest setting wins.

A control changes the page's settings, and the script puts them into the store `latest(name)` once
the panel's last callback has ended. A second store carries the reply back, with the request's
number. A callback that ends without such a reply has failed, and the script asks again.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

import dash
from dash import ClientsideFunction, Output, State, html, no_update
from dash.exceptions import PreventUpdate

from msdash.core.errors import InputError
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.web.answering import PANELS, Compute, Panel, Refused, answer
from msdash.web.links import OPTIONS
from msdash.web.markup import own_component
from msdash.web.messages import Reply, Request, Task
from msdash.web.server.dispatch import dispatcher
from msdash.web.server.settings import read_settings
from msdash.web.view import View

#: What a panel reads beside the problem: the theme and type size, and the overlays.
LOOKS, OVERLAYS = ("theme", "scale"), ("pin", "compare")
_OPTIONAL = {*OPTIONS, *RUN_PARAMETERS, *LOOKS, *OVERLAYS, "hide"} - {"grid"}
_AT_ONCE = 0.1  # Seconds. What is urgent and quicker than this is done in the server's own process.
_MOST_LOST = 5  # Helpers that may die on one request before the page stops asking.
_KEEPS_FAILING = "The server keeps failing on this request."
_turn = threading.Lock()


def latest(name: str) -> str:
    return f"latest-{name}"


def stores(name: str) -> list[Any]:
    """Where the page keeps a panel's request and its reply.

    These are the script's own components. A `dcc.Store` would need a further callback to tell the
    gate of a reply, and would set a time stamp, and each of those is a pass over the whole page.
    """
    return [
        own_component("Request", id=latest(name)),
        own_component("Reply", id=f"reply-{name}", panel=name),
    ]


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
    refused: Refused | None = None,
) -> Callable[[Compute], Compute]:
    """Like Dash's own, for Outputs and then `Input(latest(name), "data")`.

    The function gets a View. Its rough cost, in `products` with S or in `seconds`, chooses the
    helper process, and one that `is_urgent` and quick runs in the server's own. On bad input the
    panel shows the message, unless `refused` gives the first output for it.
    """
    *outputs, request = dependencies
    name = request.component_id.removeprefix(latest(""))
    reply = f"reply-{name}"

    def register(function: Compute) -> Compute:
        panel = PANELS[name] = Panel(name, function, products, seconds, is_urgent, refused)

        @dash.callback(
            *outputs,
            Output(reply, "data"),
            request,
            State(reply, "data"),
            prevent_initial_call=True,
        )
        @wraps(function)
        def respond(sent: Any, stored: Any) -> list[Any]:
            if not isinstance(sent, dict) or not isinstance(sent.get("n"), int):
                raise PreventUpdate
            values, found = _respond(panel, sent, Reply.kept(stored))
            found.n = sent["n"]
            return [*values, *[no_update] * (len(outputs) - len(values)), found.as_json()]

        return function

    return register


def _respond(panel: Panel, sent: dict[str, Any], last: Reply) -> tuple[list[Any], Reply]:
    """The values of the first Outputs, if any, and the reply for the page to keep."""
    try:
        view = View(Request.read({"carry": last.carry} | sent), read_settings())
    except InputError as error:
        view, reply = View(Request(), read_settings()), Reply(failure=str(error))
    else:
        reply = _ask(panel, view)
    if reply.lost:
        lost = last.lost + 1
        reply = Reply(lost=lost) if lost <= _MOST_LOST else Reply(failure=_KEEPS_FAILING)

    if reply.outputs is not None:
        # What the page shows already is not drawn again, but a button must act at every press.
        shown = {} if view.request.argument else dict(enumerate(last.digests))
        values = [
            no_update if shown.get(k) == reply.digests[k] else value
            for k, value in enumerate(reply.outputs)
        ]
        return values, reply.model_copy(update={"outputs": None})
    if reply.failure is None:  # The page will ask again, and must not forget what it has.
        return [], reply.model_copy(update={"carry": last.carry, "digests": last.digests})
    view.reply = reply.model_copy()
    if panel.refused:
        view.reply.digests = ["", *last.digests[1:]]  # The other outputs stay as they are.
        return [panel.refused(view, reply.failure, reply.faulty)], view.reply
    if not view.request.argument:
        dash.set_props(f"failure-{panel.name}", {"children": reply.failure})
    return [], view.reply


def _cost(panel: Panel, view: View) -> float:
    """Rough seconds. A job that overruns its helper moves on, so this need not be right."""
    if panel.seconds is not None:
        return panel.seconds

    def problems() -> list[Problem]:
        return [view.problem, *view.overlays] if panel.products > 50 else [view.problem]

    with suppress(InputError):
        return view.source.cost(problems, panel.products)
    return 0.0


def _answer_here(task: Task, cost: float) -> Reply:
    is_quick = cost < _AT_ONCE / 4
    # In turn, since threads that share Python's lock would all finish late.
    has_turn = is_quick and _turn.acquire(timeout=2 * _AT_ONCE)
    try:  # With no time to spend, only the cache is consulted.
        return Reply.decoded(answer(task, _AT_ONCE if is_quick else 0).encoded())
    finally:
        if has_turn:
            _turn.release()


def _ask(panel: Panel, view: View) -> Reply:
    task, cost = Task(panel=panel.name, request=view.request), _cost(panel, view)
    if panel.is_urgent and view.source.is_light(panel.products):
        reply = _answer_here(task, cost)
        if not reply.is_too_slow:
            return reply
    reply = dispatcher(view.settings).ask(task, cost)
    if not reply.is_too_slow:
        return reply
    return Reply(
        failure=f"This takes more than the {view.settings.time_limit} s that the server allows "
        "a request. Choose a smaller size, or use the command line, which has no such limit."
    )
