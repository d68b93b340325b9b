"""The Share dialog: the link, an embedding, code that reproduces the numbers, and the citation."""

import ipaddress
import shlex
from dataclasses import replace
from html import escape
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit, urlunsplit

import dash
import numpy as np
import segno
from dash import ALL, Input, Output, State, dcc, html

from msdash.core.errors import InputError
from msdash.models.catalogue import AXES, PARAMETERS
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.paper.citation import BIBTEX, CITATION
from msdash.web.gate import callback, gated, latest
from msdash.web.markup import aria, button, data, note, rich
from msdash.web.results import planned_steps
from msdash.web.sampling import run_of
from msdash.web.sources import Source
from msdash.web.view import View

_TOO_LARGE = "These matrices are too large for a link. Use “Save as JSON”, and send the file."
#: These options say how one screen shows the page. The link for others leaves them out.
_DISPLAY = ("theme", "present", "embed")
_SETTING_ONLY = "The link holds the setting, and not your theme or presentation mode."
_LOCAL = (
    "This address works only on this computer. For a class, run msdash on a server that the "
    "students can reach, and open the page at that server's address."
)
_NO_CODE = "This link is too long for a QR code."
HIDEABLE = {name: PARAMETERS[name].symbol for name in AXES} | {
    "space": "space", "scheme": "scheme", "integrator": "integrator", "preset": "presets",
    "more": "more", "region": "region", "curve": "curves", "details": "tables",
}  # fmt: skip


def _keywords(source: Source, problem: Problem, steps: int) -> tuple[dict[str, Any], ...]:
    """Those that decide stability, and those that shape the run."""
    shown = {*problem.changes(), "scheme", "dt", "c_mu"}
    every = problem.parameters() | {"t_end": float(f"{steps * problem.dt:.15g}")}
    run = {k: v for k, v in every.items() if k in RUN_PARAMETERS and (k != "initial" or k in shown)}
    return source.keywords(problem, shown - set(RUN_PARAMETERS)), run


def _literal(value: Any) -> str:
    """A text of several lines keeps them."""
    if isinstance(value, str) and "\n" in value and not set(value) & set('"\\'):
        return f'"""\n{value}\n"""'
    return repr(value)


def python_snippet(source: Source, problem: Problem, steps: int) -> str:
    setting, run = (
        ", ".join(f"{k}={_literal(v)}" for k, v in part.items())
        for part in _keywords(source, problem, steps)
    )
    return (
        f"import msdash\n\nsetting = dict({setting})\n"
        "result = msdash.analyze(**setting)\n"
        'print("rho =", result.rho, "stable =", result.stable)\n'
        'print("stable dt:", msdash.critical(**setting).stable_dt)\n'
        f"run = msdash.simulate(**setting, {run})\n"
        'print("at the end: exact", run.exact[-1], "estimate", run.estimate[-1])\n'
    )


def command_lines(source: Source, problem: Problem, steps: int) -> str:
    def flag(name: str, value: Any) -> str:
        if parameter := problem.model.every.get(name):
            value = parameter.text(value).replace(", ", ",")
        return f"--{name.replace('_', '-')} " + shlex.quote(value.replace("\n", "; "))

    setting, run = (" ".join(map(flag, k, k.values())) for k in _keywords(source, problem, steps))
    return f"msdash analyze {setting}\nmsdash critical {setting}\nmsdash simulate {setting} {run}\n"


def can_sample(problem: Problem) -> bool:
    try:
        return bool(run_of(problem, np.arange(2)).stepper)
    except InputError:
        return False


def _copyable(title: str, name: str, text: str | None, *more: Any) -> html.Section:
    copy = button("Copy", "copy", f"share-{name}", **aria(label=f"Copy: {title}"))
    body = html.Pre(text, id=f"share-{name}", tabIndex=0, role="group", **aria(label=title))
    return html.Section([html.Div([html.H3(title), copy], className="bar"), *more, body])


def layout() -> list[Any]:
    return [
        gated("share", html.Div(id="share-content", disable_n_clicks=True), reads=RUN_PARAMETERS)
    ]


def _rewritten(link: str, without: tuple[str, ...], added: list[tuple[str, str]]) -> str:
    parts = urlsplit(link)
    pairs = [pair for pair in parse_qsl(parts.query) if pair[0] not in without]
    return urlunsplit((*parts[:3], urlencode(pairs + added, safe="/:;,"), parts.fragment))


def _is_local(link: str) -> bool:
    host = urlsplit(link).hostname or ""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return address.is_loopback or address.is_unspecified


def _qr_code(link: str) -> Any:
    """Black on white in either theme, since many cameras cannot read the reverse."""
    try:
        code = segno.make_qr(link)
    except segno.DataOverflowError:
        return note(_NO_CODE)
    picture = code.svg_data_uri(light="white", omitsize=True)
    return html.Img(src=picture, id="share-qr", alt="The link as a QR code")


def _for_students(own_link: str) -> html.Div:
    if own_link == _TOO_LARGE:
        return html.Div(_copyable("Link", "link", own_link))
    link = _rewritten(own_link, _DISPLAY, [])
    notes = [note(_SETTING_ONLY)]
    if _is_local(link):
        notes.append(html.P(_LOCAL, id="share-local", className="note warning"))
    return html.Div([_copyable("Link", "link", link, *notes), _qr_code(link)], className="handout")


def _content(view: View, *code: Any) -> list[Any]:
    link = view.request.href
    hidden = dict(parse_qsl(urlsplit(link).query)).get("hide", "").split(",")
    toggles = [
        html.Button(
            rich(label),
            id={"hide": name},
            **aria(pressed=str(name in hidden).lower()),
            **data(action="toggle-hidden", value=name),
        )
        for name, label in HIDEABLE.items()
    ]
    chooser = html.Div(
        ["Hide:", *toggles], className="toggles", role="group", **aria(label="Parts to hide")
    )
    link = _TOO_LARGE if link.endswith("#stored") else link
    return [
        _for_students(link),
        dcc.Store(id="own-link", data=link),
        _copyable("Embed in slides", "embed", _embedding(hidden, link), chooser),
        html.Div(list(code), id="share-code"),
        _copyable("Cite the paper", "citation", CITATION),
        _copyable("BibTeX", "bibtex", BIBTEX),
    ]


@dash.callback(
    Output("share-embed", "children"),
    Output({"hide": ALL}, "aria-pressed"),
    Input({"hide": ALL}, "n_clicks"),
    State("own-link", "data"),
    prevent_initial_call=True,
)
def hide_parts(clicks: list[int | None], link: str) -> Any:
    before = dict(parse_qsl(urlsplit(link).query)).get("hide", "").split(",")
    chosen = {k: (k in before) != bool((n or 0) % 2) for k, n in zip(HIDEABLE, clicks, strict=True)}
    hidden = [name for name, is_hidden in chosen.items() if is_hidden]
    return _embedding(hidden, link), [str(is_hidden).lower() for is_hidden in chosen.values()]


def _embedding(hidden: list[str], link: str) -> str:
    if link == _TOO_LARGE:
        return link
    added = [("embed", "1"), *[("hide", ",".join(hidden))] * any(hidden)]
    source = _rewritten(link, ("embed", "hide"), added)
    return f'<iframe src="{escape(source)}" title="msdash" width="1200" height="720"></iframe>'


@callback(
    Output("share-content", "children"),
    Input(latest("share"), "data"),
    products=30,
    refused=lambda view, message, faulty: _content(view, note(message)),
)
def show_share(view: View) -> list[Any]:
    problem, steps = view.problem, planned_steps(view)[0]
    problem = problem if can_sample(problem) else replace(problem, paths=0)
    source = view.source
    return _content(
        view,
        *[note(source.code_remark)] * bool(source.code_remark),
        _copyable("Python", "python", python_snippet(source, problem, steps)),
        _copyable("Command line", "command", command_lines(source, problem, steps)),
    )
