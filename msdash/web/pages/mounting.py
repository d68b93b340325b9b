"""From markup with Dash components in it to a Dash layout.

Dash revisits every component at each move of a slider, which for a whole page takes longer than the
verdict. So a part with no component in it travels as one, and the page's script fills it in.
"""

import json
from typing import Any

from dash import html

from msdash.web.markup import Node

_REACT_NAMES = {"class": "className", "for": "htmlFor", "tabindex": "tabIndex"}


def _is_plain(node: Node) -> bool:
    return isinstance(node, str) or (isinstance(node, list) and all(map(_is_plain, node[2:])))


def mounted(node: Node) -> Any:
    if not isinstance(node, list):
        return node
    tag, attributes, *children = node
    props = {_REACT_NAMES.get(name, name): value for name, value in attributes.items()}
    if not _is_plain(node):
        props["children"] = [mounted(child) for child in children]
    elif children:
        props["data-markup"] = json.dumps(children, ensure_ascii=False)
    # Otherwise Dash would dispatch an update for each click on each element.
    return getattr(html, tag.capitalize())(disable_n_clicks=True, **props)
