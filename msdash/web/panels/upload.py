"""Uploaded files, turned into the text of the matrix boxes. Nothing is stored or cached."""

import base64
from typing import Any

from msdash.core.errors import InputError
from msdash.files.naming import matrix_name, select
from msdash.files.systems import noise_terms, read_file
from msdash.files.text import matrix_text
from msdash.model.system import System, numeric_array
from msdash.web.context import Context
from msdash.web.view import MATRICES, MAX_SYSTEM_CHARACTERS, check_system_size

MAX_UPLOAD_BYTES = 5 * 2**20
_MAX_FILES = 40


def system_texts(system: System) -> dict[str, str]:
    texts = {
        k: matrix_text(v) for k in MATRICES if k != "G" and (v := getattr(system, k)) is not None
    }
    return dict.fromkeys(MATRICES, "") | texts | {"G": "\n\n".join(map(matrix_text, system.G))}


def upload(context: Context) -> dict[str, Any]:
    """A whole system replaces every box. Single matrices replace only their own."""
    matrices = _read(context.body.get("files"), matrix_name(str(context.body.get("target"))))
    terms = noise_terms(matrices)
    single = {name: numeric_array(name, value) for name, value in matrices if name[0] != "G"}
    check_system_size(
        max((max(m.shape, default=1) for m in single.values()), default=1),
        len(terms),
        context.settings,
    )
    if "A" in single and (
        len(matrices) > 1 or context.body["files"][0]["name"].lower().endswith((".json", ".mat"))
    ):
        texts = system_texts(System(G=terms, **single))
    else:
        texts = {name: _text(name, matrix, context) for name, matrix in single.items()}
        if terms:
            texts["G"] = "\n\n".join(
                _text("G", numeric_array("G", term), context) for term in terms
            )
    if sum(map(len, texts.values())) > MAX_SYSTEM_CHARACTERS:
        raise InputError(
            f"Written out, these matrices exceed the limit of {MAX_SYSTEM_CHARACTERS:,} characters."
        )
    return {"data": {"texts": texts}}


def _text(name: str, matrix: Any, context: Context) -> str:
    check_system_size(max(matrix.shape, default=1), 0, context.settings)
    if matrix.ndim > 2 or not matrix.size:
        raise InputError(f"{name} is not a matrix.", name)
    return matrix_text(matrix)


def _read(files: Any, target: str | None) -> Any:
    if not isinstance(files, list) or not 1 <= len(files) <= _MAX_FILES:
        raise InputError(f"Choose 1 to {_MAX_FILES} files.")
    matrices = []
    for file in files:
        try:
            name, data = file["name"][:200] + "", base64.b64decode(file["data"])
        except (KeyError, TypeError, ValueError):
            raise InputError("The upload is malformed.") from None
        if len(data) > MAX_UPLOAD_BYTES:
            raise InputError(f"A file exceeds the limit of {MAX_UPLOAD_BYTES >> 20} MB.")
        matrices.append(read_file(data, name, target))
    return select(matrices).matrices
