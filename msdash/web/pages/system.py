"""The page for a user's own matrices."""

import json
from functools import cache
from typing import Any

from dash import dcc

from msdash.model.examples import EXAMPLES
from msdash.web.controls import button, hint
from msdash.web.markup import h, rich
from msdash.web.pages.explorer import chooser, workbench
from msdash.web.panels.upload import MAX_UPLOAD_BYTES, system_texts
from msdash.web.runtime.settings import Settings
from msdash.web.view import MAX_NOISE_TERMS

_BOXES = {
    "A": (
        "drift",
        "Treated by the scheme's R. Type [1 2; 3 4] or [[1, 2], [3, 4]], or paste cells.",
    ),
    "G": ("noise, one after another", "One square matrix for each independent noise term."),
    "F": ("explicit drift", "A part of the drift that is always taken explicitly. Default: zero."),
    "M": ("mass", "Symmetric positive definite; it defines ‖X‖² = XᵀMX. Default: the identity."),
    "x0": ("start", "The initial vector. Default: equal entries, with norm 1."),
}


@cache
def _examples() -> str:
    return json.dumps(
        {k: {"about": e.about, "texts": system_texts(e.build())} for k, e in EXAMPLES.items()}
    )


def _box(name: str) -> Any:
    caption, about = _BOXES[name]
    label = h(
        "label",
        h("span", name, cls="symbol"),
        " ",
        h("span", caption, cls="caption"),
        for_=f"matrix-{name}",
    )
    load = button("File", "upload", name, aria_label=f"Read {name} from a file", cls="small")
    area = dcc.Textarea(
        id=f"matrix-{name}", rows={"A": 3, "G": 5}.get(name, 2), spellCheck=False, wrap="off"
    )
    top = h(
        "div",
        h("div", label, hint(f"matrix-{name}", about, name), cls="control-label"),
        load,
        cls="bar",
    )
    return h("div", top, area, cls="matrix", data_matrix=name)


def system_page(query: dict[str, str], settings: Settings) -> Any:
    labels = {name: example.label for name, example in EXAMPLES.items()} | {"": "Your own"}
    limits = (
        "JSON, .npz or .mat, or single matrices as .mtx or CSV files named A, G1, M and so on. "
        f"Up to {MAX_UPLOAD_BYTES >> 20} MB, {settings.max_system} unknowns and "
        f"{MAX_NOISE_TERMS} noise terms. The server never saves the matrices."
    )
    files = [
        button("Open files…", "upload", "", id="upload"),
        button("Save as JSON", "export", "system", id="save"),
    ]
    top = [
        h("p", *rich("M dX = (A + F)X dt + Σ G_kX dL_k"), cls="equation"),
        chooser("example", "Example", "A built-in system to start from.", labels),
        h("p", id="example-about", cls="note"),
        _box("A"),
        _box("G"),
        h(
            "details",
            h("summary", "F, M and x0"),
            *map(_box, ("F", "M", "x0")),
            id="more-matrices",
        ),
        h("p", id="upload-message", cls="note", role="status"),
        h("div", *files, hint("files", limits, "files"), cls="file-tools"),
    ]
    data = {"data_examples": _examples(), "data_upload_limit": str(MAX_UPLOAD_BYTES)}
    return workbench("Mean-square stability of your own system", query, top, True, **data)
