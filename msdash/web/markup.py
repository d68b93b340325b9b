"""Fragments of a page as plain lists, [tag, attributes, *children].

The browser builds them with text nodes only, so that a user's text can never become markup.
"""

import html
import re
from collections.abc import Iterable, Sequence
from typing import Any

from msdash.reporting.wording import cell

Node = Any
_SUBSCRIPT = re.compile(r"(?<![A-Za-z]{3})_(h,[k1]|kk|BE|CN|FE|[a-zμ](?![a-z]))")


def h(tag: str, *children: Node, **attributes: Any) -> Node:
    """`cls` is the class, `for_` is for, and other underscores become hyphens."""
    named = {
        "class" if name == "cls" else name.strip("_").replace("_", "-"): value
        for name, value in attributes.items()
        if value is not None
    }
    return [tag, named, *(child for child in children if child is not None)]


def rich(text: str) -> list[Node]:
    """Our own text, with subscripts set.

    >>> rich("C_μ < 3")
    ['C', ['sub', {}, 'μ'], ' < 3']
    """
    return [h("sub", p) if i % 2 else p for i, p in enumerate(_SUBSCRIPT.split(text)) if p]


def plot_text(text: str) -> str:
    return _SUBSCRIPT.sub(r"<sub>\1</sub>", html.escape(text, quote=False))


def as_blocks(markdown: str) -> str:
    """Markdown displays a formula only if its $$ stand on lines of their own."""
    return re.sub(r"(?m)^\$\$(.+)\$\$$", r"$$\n\1\n$$", markdown)


def note(text: str) -> Node:
    return h("p", *rich(text), cls="note")


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    label: str,
    classes: Sequence[str | None] = (),
    about: dict[str, str] | None = None,
) -> Node:
    """Columns of words are set to the left, and numbers to the right."""
    body = [list(row) for row in rows]
    kinds = [
        "text" if any(isinstance(r[i], str | list) for r in body) else None
        for i in range(len(header))
    ]
    titles = [
        h("th", *rich(title), scope="col", cls=kind, title=(about or {}).get(title))
        for title, kind in zip(header, kinds, strict=True)
    ]

    def line(index: int, row: list[Any]) -> Node:
        contents = ([value] if isinstance(value, list) else rich(cell(value)) for value in row)
        cells = (h("td", *content, cls=kind) for content, kind in zip(contents, kinds, strict=True))
        return h("tr", *cells, cls=classes[index] if classes else None)

    lines = (line(index, row) for index, row in enumerate(body))
    grid = h("table", h("thead", h("tr", *titles)), h("tbody", *lines))
    return h("div", grid, cls="scroll", tabindex=0, role="group", aria_label=label)


def to_html(node: Node) -> str:
    if isinstance(node, str):
        return html.escape(node)
    tag, attributes, *children = node
    written = "".join(f' {name}="{html.escape(str(value))}"' for name, value in attributes.items())
    return f"<{tag}{written}>{''.join(map(to_html, children))}</{tag}>"
