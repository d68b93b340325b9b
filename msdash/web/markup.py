"""The few patterns of Dash components that every panel uses."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from dash import html

from msdash.reporting.wording import SUBSCRIPT, cell


def aria(**values: Any) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in values.items()}


def data(**values: Any) -> dict[str, Any]:
    return {f"data-{name}": value for name, value in values.items() if value is not None}


def own_component(kind: str, **props: Any) -> Any:
    """One of those in assets/script/components.js."""
    return {"namespace": "msdash_components", "type": kind, "props": props}


def static(parts: Any) -> Any:
    """HTML components that no callback reads or sets, as one component.

    Dash visits every component at each of the hundred updates that one move of a slider causes.
    A table's cells would make the whole page three times slower.
    """
    return own_component("Static", parts=parts)


def rich(text: str) -> Any:
    """With subscripts set. Dash only ever shows a string as text."""
    parts = SUBSCRIPT.split(text)
    return [html.Sub(p) if i % 2 else p for i, p in enumerate(parts) if p] if parts[1:] else [text]


def as_blocks(markdown: str) -> str:
    """Markdown displays a formula only if its $$ stand on lines of their own."""
    return re.sub(r"(?m)^\$\$(.+)\$\$$", r"$$\n\1\n$$", markdown)


def note(text: str, *more: Any) -> html.P:
    return html.P([*rich(text), *more], className="note")


def button(label: Any, action: str, value: str | None = None, **props: Any) -> html.Button:
    """`action` names what the script does on a click."""
    return html.Button(label, disable_n_clicks=True, **data(action=action, value=value), **props)


def setter(label: Any, changes: dict[str, Any], **props: Any) -> html.Button:
    """Changes settings. An empty text restores the default."""
    return button(label, "set", json.dumps(changes), **props)


def toggle(label: str, name: str, value: str, **props: Any) -> html.Button:
    """`panels.settings` presses it, and turns it into its opposite."""
    return setter(label, {name: value}, **aria(pressed="false"), **props)


def hint(name: str, about: str, label: str) -> list[Any]:
    """An explanation that shows on hover, focus or touch."""
    mark = html.Button(
        "?", className="hint", **aria(label=f"About {label}", describedby=f"help-{name}")
    )
    return [mark, html.Span(rich(about), id=f"help-{name}", role="tooltip")]


def dialog(name: str, title: str, content: list[Any]) -> html.Dialog:
    """A button with the action "open" and the value "NAME-dialog" shows it."""
    top = html.Div([html.H2(title), button("Close", "close")], className="bar")
    parts = [static(top), *content, html.P(className="dialog-status", role="status")]
    return html.Dialog(parts, id=f"{name}-dialog", disable_n_clicks=True, **aria(label=title))


def scrolling(children: Any, label: str, **props: Any) -> html.Div:
    return html.Div(children, tabIndex=0, role="group", **aria(label=label), **props)


def _element(tag: str, children: Any, **props: Any) -> dict[str, Any]:
    """As Dash would send it. Its classes are slow to build, and a table has many cells."""
    return {
        "namespace": "dash_html_components",
        "type": tag,
        "props": {"children": children} | props,
    }


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    label: str,
    classes: Sequence[str | None] = (),
    about: dict[str, str] | None = None,
    stacks: bool = False,
) -> html.Div:
    """Columns of words are set to the left, and numbers to the right. A list is shown as it is.

    A table that `stacks` turns each row into a card on a phone.
    """
    body = [list(row) for row in rows]
    kinds: list[dict[str, Any]] = [
        {"className": "text"} if any(isinstance(row[i], str | list) for row in body) else {}
        for i in range(len(header))
    ]
    titles = [
        html.Th(rich(title), scope="col", title=(about or {}).get(title), **kind)
        for title, kind in zip(header, kinds, strict=True)
    ]

    def line(index: int, row: list[Any]) -> Any:
        contents = (value if isinstance(value, list) else rich(cell(value)) for value in row)
        cells = [
            _element(
                "Td", content, **kind, **data(title=title.replace("_", " ") if stacks else None)
            )
            for content, kind, title in zip(contents, kinds, header, strict=True)
        ]
        return _element("Tr", cells, className=classes[index] if classes else None)

    lines = [line(index, row) for index, row in enumerate(body)]
    return scrolling(
        html.Table([html.Thead(html.Tr(titles)), html.Tbody(lines)]),
        label,
        className="scroll stacks" if stacks else "scroll",
    )
