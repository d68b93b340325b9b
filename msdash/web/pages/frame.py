"""What surrounds every page: the navigation and the dialogs."""

import json
from typing import Any

from dash import html

from msdash.reporting.figures.styles import light_for_dark
from msdash.web.markup import aria, button, data, dialog, static, toggle
from msdash.web.panels import export, settings, share

_NAVIGATION = {
    "/": "Explore",
    "/equation": "Your equation",
    "/system": "Your system",
    "/lessons": "Lessons",
    "/paper": "Paper",
}

_KEYS = "↑ ↓ choose a slider, ← → move it, and Esc\u00a0leaves."


def main(children: list[Any], kind: str, **props: Any) -> html.Main:
    return html.Main(
        children, id="main", className=kind, tabIndex=-1, disable_n_clicks=True, **props
    )


def drawer_handle() -> Any:
    """On a narrow screen the controls lie in a drawer, which shows one slider when shut."""
    return static(button("All settings", "drawer", id="drawer", **aria(expanded="false")))


def framed(
    content: Any, title: str, path: str, root: str, plots: list[str], is_live: bool
) -> html.Div:
    section = "/" + path.split("/")[1]
    links = [
        html.A(label, href=root + target, **aria(current="page" if target == section else None))
        for target, label in _NAVIGATION.items()
    ]
    tools: list[Any] = []
    dialogs = []
    if is_live:
        tools.append(
            button(
                "Share", "open", "share-dialog", id="share", title="Links, code and the citation"
            )
        )
        dialogs.append(dialog("share", "Share", share.layout()))
    if is_live or path == "/paper":
        tools.append(
            button(
                "Export", "open", "export-dialog", id="export", title="Figures and tables as files"
            )
        )
        dialogs += [dialog("export", "Export", export.layout(plots)), *export.outlets()]
    tools.append(
        toggle("Present", "present", "1", id="present", title="Large type for a projector")
    )
    tools.append(button("Theme", "theme", id="theme", title="Switch between light and dark"))
    before = [
        # Followed, this link would overwrite the matrices in the address.
        html.A("Skip to the content", href="#main", className="skip", **data(action="skip")),
        html.A("msdash", href=f"{root}/", className="brand"),
        html.Nav(links, **aria(label="Pages")),
    ]
    header = [static(before), html.Div([static(tools[:-2]), *tools[-2:]], className="tools")]
    marks = data(title=f"{title} · msdash", palette=json.dumps(light_for_dark()))
    keys = static(html.P(_KEYS, id="keys", className="note")) if is_live else None
    return html.Div(
        [html.Header(header), content, keys, *dialogs, settings.layout()],
        id="frame",
        disable_n_clicks=True,
        **marks,
    )
