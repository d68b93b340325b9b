"""The boxes for a user's matrices, and uploads into them. The server stores nothing."""

from functools import cache
from typing import Any

from dash import Input, Output, State, dcc, html
from scipy import sparse

from msdash.core.errors import InputError
from msdash.files.selection import Selection
from msdash.files.systems import LAYOUT, assemble, noise_terms
from msdash.files.text import matrix_text
from msdash.models.examples import EXAMPLES
from msdash.models.system import System, numeric_array
from msdash.reporting.wording import stored_names
from msdash.web.controls import chooser, control
from msdash.web.gate import callback, latest, script, stores
from msdash.web.links import VARIABLES
from msdash.web.markup import aria, button, data, hint
from msdash.web.matrices import MATRICES, MAX_CHARACTERS, hold, read_files, system_texts
from msdash.web.server.settings import MAX_NOISE_TERMS, MAX_UPLOAD_BYTES, Settings
from msdash.web.sources.source import texts_of
from msdash.web.sources.system import layout_in
from msdash.web.view import View

_UNCHANGED = "The matrices are as they were."
_TOGETHER = "The matrices of a large system must be chosen all at once, with “Open files…”."
_RARER = MATRICES[2:]
_BOXES = {
    "A": ("drift", "Type [1 2; 3 4] or [[1, 2], [3, 4]], or paste it as any program prints it."),
    "G": (
        "noise, multiplies X",
        "One square matrix for each independent noise term, one below another.",
    ),
    "F": ("explicit drift", "A part of the drift that is always taken explicitly. Default: zero."),
    "M": ("mass", "Symmetric positive definite; it defines ‖X‖² = XᵀMX. Default: the identity."),
    "x0": ("start", "The initial vector. Default: equal entries, with norm 1."),
    "source": ("constant drift", "A vector that is added to the drift. Default: zero."),
    "additive": (
        "noise",
        "Noise that does not depend on X: a row for each unknown, and a column for each Wiener "
        "process. Default: none.",
    ),
}

for _name in ("system", *MATRICES):
    script("upload", Input(f"files-{_name}", "contents"), State(f"files-{_name}", "filename"))


@cache
def _example_texts(name: str) -> dict[str, str]:
    return system_texts(EXAMPLES[name].build())


def _texts(system: Any) -> dict[str, str]:
    """An example's start is not put into its box, where it would outlive the example."""
    given = texts_of(system or {})
    return (
        _example_texts(given["example"]) | {"x0": ""} if given.get("example") in EXAMPLES else given
    )


def box_props(system: Any) -> dict[str, dict[str, Any]]:
    """With no system, it was typed just now."""
    texts, name = _texts(system), texts_of(system or {}).get("example", "")
    start = _example_texts(name)["x0"] if name in EXAMPLES else ""
    props: dict[str, dict[str, Any]] = {
        f"matrix-{k}": {"value": texts.get(k, "")} if system else {} for k in MATRICES
    }
    props["matrix-x0"] |= {"placeholder": start and f"{start}, the example's own"}
    props["example-about"] = {
        "children": EXAMPLES[name].about if name in EXAMPLES else texts.get("about", "")
    }
    if any(texts.get(k) for k in _RARER):
        props["more-matrices"] = {"open": True}
    if not system or name:
        props["upload-message"] = {"children": None}
    return props


def _box(name: str) -> html.Div:
    caption, about = _BOXES[name]
    label = html.Label(
        [html.Span(name, className="symbol"), f" {caption}"], htmlFor=f"matrix-{name}"
    )
    load = html.Button("File", className="small", **aria(label=f"Read {name} from a file"))
    area = dcc.Textarea(
        id=f"matrix-{name}", rows={"A": 3, "G": 5}.get(name, 2), spellCheck=False, wrap="off"
    )
    parts = [
        label,
        *hint(f"matrix-{name}", about, name),
        dcc.Upload(load, id=f"files-{name}", multiple=True),
        area,
    ]
    return html.Div(parts, className="matrix")


def layout(settings: Settings) -> html.Div:
    labels = {name: example.label for name, example in EXAMPLES.items()} | {"": "Your own"}
    limits = (
        "JSON, .npz or .mat, or single matrices in files named A, G1, M and so on: CSV, Matrix "
        "Market, Harwell–Boeing, or as PETSc, FreeFEM and Abaqus write them. "
        f"Up to {MAX_UPLOAD_BYTES >> 20} MB, {settings.max_system} unknowns, or "
        f"{settings.max_sparse:,} if sparse, and {MAX_NOISE_TERMS} noise terms. The server never "
        f"saves the matrices."
    )
    files = [
        dcc.Upload(html.Button("Open files…", id="upload"), id="files-system", multiple=True),
        button("Save as JSON", "export", "system.json", id="save"),
        *hint("files", limits, "files"),
    ]
    rarer = html.Details(
        [html.Summary("F, M, x0 and constant terms"), *map(_box, _RARER)],
        id="more-matrices",
        disable_n_clicks=True,
    )
    layouts = {"": "As the file says"} | LAYOUT.labels
    reading = html.Details(
        [
            html.Summary("How files are read"),
            chooser("layout", "Layout", LAYOUT.help, layouts),
            control("variables"),
        ],
        id="reading",
        disable_n_clicks=True,
    )
    parts = [
        chooser("example", "Example", "A built-in system to start from.", labels),
        html.P(id="example-about", className="note"),
        control("grid"),
        html.Div([_box("A"), _box("G"), rarer], id="boxes", disable_n_clicks=True),
        html.Div(id="upload-message", role="status"),
        reading,
        html.Div(files, className="file-tools"),
        *stores("upload"),
    ]
    return html.Div(
        parts,
        id="setup",
        disable_n_clicks=True,
        **data(
            limit=str(MAX_UPLOAD_BYTES),
            refusal=f"The upload exceeds the limit of {MAX_UPLOAD_BYTES >> 20} MB. {_UNCHANGED}",
        ),
    )


def _single_texts(found: Selection) -> dict[str, str]:
    def text(name: str, given: Any) -> str:
        matrix = numeric_array(name, given)
        if sparse.issparse(matrix):
            raise InputError(_TOGETHER, name)
        if matrix.ndim > 2 or not matrix.size:
            raise InputError(f"{name} is not a matrix.", name)
        return matrix_text(matrix)

    texts = {name: text(name, value) for name, value in found.matrices if name[0] != "G"}
    terms = [text("G", term) for term in noise_terms(found.matrices)]
    return texts | ({"G": "\n\n".join(terms)} if terms else {})


def _whole_texts(files: Any, system: System, layout: str | None, variables: str) -> dict[str, str]:
    if not system.is_sparse:
        return system_texts(system)
    terms = f"{len(system.G)} noise term{'s' * (len(system.G) != 1)}"
    about = f"A sparse system of {system.size:,} unknowns with {terms}, too large to edit here."
    return {
        "digest": hold(files, system, layout, variables),
        "about": about,
        "variables": variables,
    }


def _refused(view: View, message: str, faulty: str | None) -> list[Any]:
    view.reply.fault = f"{message} {_UNCHANGED}"
    return []


@callback(
    Output("upload-message", "children"),
    Input(latest("upload"), "data"),
    seconds=5,
    refused=_refused,
)
def read_upload(view: View) -> list[Any]:
    """A whole system replaces every box. Single matrices replace only their own."""
    files, target = view.argument.files, view.argument.target
    # A box's own button says which matrix its file is.
    variables = "" if target in MATRICES else VARIABLES.read(view.query.get("variables", ""))
    layout = layout_in(view.query)
    found = read_files(files, target, layout, variables)
    names = [name for name, _ in files or []]
    is_whole = len(found.matrices) > 1 or names[0].lower().endswith((".json", ".mat"))
    # An example's noise does not belong to the user's own drift.
    is_whole |= "example" in texts_of(view.request.system)
    is_large = getattr(dict(found.matrices).get("A"), "shape", (0,))[:1] > (
        view.settings.max_system,
    )
    if "A" in dict(found.matrices) and (is_whole or is_large) and target not in MATRICES:
        texts = _whole_texts(files, assemble(found), layout, variables)
    elif "digest" in texts_of(view.request.system or {}):
        raise InputError(_TOGETHER)
    else:
        texts = {
            k: v for k, v in _texts(view.request.system).items() if k in MATRICES
        } | _single_texts(found)
    if sum(map(len, texts.values())) > MAX_CHARACTERS:
        raise InputError(
            f"Written out, these matrices exceed the limit of {MAX_CHARACTERS:,} characters."
        )
    view.reply.system = texts
    is_plain = all(old in (name, *names) or not old for name, old in found.stored_as.items())
    told = [f"Read {', '.join(names)}.", *[stored_names(found.stored_as)] * (not is_plain)]
    return [
        *(html.P(text, className="note") for text in told),
        *(html.P(text, className="note warning") for text in found.notes),
    ]
