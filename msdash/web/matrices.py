"""The system of a request: a built-in example, the text of the boxes, or files too large for them.

Large files stay in the browser. A request names them by their digest, and the page sends them
whenever the helper that is asked does not hold them.
"""

import base64
import hashlib
import re
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.files.naming import Source, matrix_name
from msdash.files.selection import NOTHING_MIRRORED, Selection, select
from msdash.files.systems import assemble, read_file, split_source
from msdash.files.text import matrix_text, read_text
from msdash.files.variables import Variable
from msdash.models.examples import EXAMPLES, heat_2d
from msdash.models.limits import Limits
from msdash.models.system import System
from msdash.web.server.cache import to_json
from msdash.web.server.settings import MAX_UPLOAD_BYTES

MATRICES = ("A", "G", "F", "M", "x0", "source", "additive")
MAX_CHARACTERS = 3 * 10**6
_MAX_FILES = 40
_held: dict[tuple[str, str | None, str], System] = {}


class NotHeldError(Exception):
    pass


def system_texts(system: System) -> dict[str, str]:
    texts = {
        k: matrix_text(v) for k in MATRICES if k != "G" and (v := getattr(system, k)) is not None
    }
    return dict.fromkeys(MATRICES, "") | texts | {"G": "\n\n".join(map(matrix_text, system.G))}


@lru_cache(maxsize=2)
def example_system(name: str, grid: int | None, limits: Limits) -> System:
    if grid and grid**2 > limits.sparse:
        raise InputError(
            f"grid: {grid} points on each side make {grid**2:,} unknowns; the limit is "
            f"{limits.sparse:,}.{limits.advice}",
            "grid",
        )
    return heat_2d(grid, grid) if grid else EXAMPLES[name].build()


@lru_cache(maxsize=2)
def typed_system(texts: tuple[str, ...], limits: Limits, layout: str | None = None) -> System:
    """`limits` are in force already, and only tell the remembered systems apart."""
    if sum(map(len, texts)) > MAX_CHARACTERS:
        raise InputError(f"The matrices exceed the limit of {MAX_CHARACTERS:,} characters.")
    if not texts[0]:
        raise InputError("A is missing: a system needs its drift matrix.", "A")
    boxes = [_box(name, text) for name, text in zip(MATRICES, texts, strict=True) if text]
    found = select(boxes, layout)
    # The boxes hold whole matrices once a triangle has been uploaded into them.
    notes = [note for note in found.notes if note != NOTHING_MIRRORED]
    return assemble(Selection(found.matrices, notes=notes))


def _box(name: str, text: str) -> Source:
    return Source("", [Variable(None, (), partial(read_text, text, stacked=name == "G"))], name)


def read_files(
    files: Any, target: Any = None, layout: str | None = None, variables: str = ""
) -> Selection:
    """`files` are pairs of a name and a data URL, as `dcc.Upload` gives them."""
    if not isinstance(files, list) or not 1 <= len(files) <= _MAX_FILES:
        raise InputError(f"Choose 1 to {_MAX_FILES} files.")
    try:
        decoded = [
            (name[:200] + "", base64.b64decode(url.partition(",")[2])) for name, url in files
        ]
    except (AttributeError, TypeError, ValueError):
        raise InputError("The upload is malformed.") from None
    if sum(len(data) for _, data in decoded) > MAX_UPLOAD_BYTES:
        raise InputError(f"The upload exceeds the limit of {MAX_UPLOAD_BYTES >> 20} MB.")
    sources = [read_file(data, name, matrix_name(str(target))) for name, data in decoded]
    return select(_as_told(sources, variables), layout)


def _as_told(sources: list[Source], variables: str) -> list[Source]:
    """`variables` has texts such as A=-work.mat:K, which name only files of this upload."""
    by_name, told = {source.filename: source for source in sources}, []
    for text in re.split(
        r"(?:[,;]\s*|\s+)(?=\w+=)", re.sub(r"\s*=\s*", "=", variables.strip(" ,;"))
    ):
        target, is_negated, filename, key = split_source(text.strip(), by_name.__contains__)
        if text and filename not in by_name:
            raise InputError(
                f"{quoted(text, 80)} names none of the files that were opened. Correct or empty "
                "the box “Which is which”, which takes texts such as A=work.mat:K."
            )
        if text:
            told.append(replace(by_name[filename], target=target, key=key, is_negated=is_negated))
    return told + [s for s in sources if all(s.filename != other.filename for other in told)]


def hold(files: Any, system: System, layout: str | None, variables: str) -> str:
    _held.clear()
    digest = hashlib.sha256(to_json(files)).hexdigest()
    _held[digest, layout, variables] = system
    return digest


def held_system(digest: str, files: Any, layout: str | None, variables: str) -> System:
    if (key := (digest, layout, variables)) not in _held:
        if files is None:
            raise NotHeldError
        system = assemble(read_files(files or None, None, layout, variables))
        if hold(files, system, layout, variables) != digest:
            raise InputError("The files have changed. Open them again.")
    return _held[key]
