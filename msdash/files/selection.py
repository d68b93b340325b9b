"""Reading the matrices of one system together, and telling what is left out."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msdash.core.errors import InputError, quoted
from msdash.files import abaqus
from msdash.files.entries import CountsFromZeroError
from msdash.files.naming import KINDS, Claim, Source, chosen, claims_of, fits, reading_of
from msdash.files.triangles import completed, only_triangle
from msdash.files.variables import Numbering, Reading, Variable
from msdash.models.limits import shape_text

NOTHING_MIRRORED = "layout=symmetric changes nothing: no matrix is given by one triangle alone."


@dataclass
class Selection:
    #: Each name with its matrix. G, G1 and so on have a list of matrices.
    matrices: list[tuple[str, Any]] = field(default_factory=list)
    stored_as: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def select(sources: list[Source], layout: str | None = None, size: int | None = None) -> Selection:
    """Reads the matrices that are needed. `size` is that of an A given elsewhere."""
    searched = [claims_of(source) for source in sources]
    sources = [source for source, _ in searched]
    claims = [claim for _, own in searched for claim in own]
    from_zero: set[str] = set()
    is_repeated = False
    while True:  # Each repeat adds a format to those that count from 0, and there are two.
        try:
            found = _selected(sources, claims, layout, size, Numbering(from_zero))
            break
        except CountsFromZeroError:
            is_repeated = True
    sizes = {_length(value) for name, value in found.matrices if name in ("A", "F", "M", "x0")}
    if is_repeated and len(sizes) > 1:
        # Another file fixes the size that A had when it counted from 1.
        return _selected(sources, claims, layout, size, Numbering(is_settled=True))
    return found


def _selected(
    sources: list[Source],
    claims: list[Claim],
    layout: str | None,
    size: int | None,
    numbering: Numbering,
) -> Selection:
    found, taken = Selection(), []
    # If A is a triangle that its format calls whole, the word of the other files is no better.
    is_overruled = is_mirrored = False
    for kind in KINDS:
        for claim in chosen(kind, claims, size):
            reading = Reading(
                claim.name, None if kind == "A" else size, layout, found.notes, numbering
            )
            with reading_of(claim.source.filename):
                value = claim.variable.read(reading)
            if layout == "symmetric":
                is_wanted = reading.may_be_half or is_overruled or kind in ("A", "M")
            else:  # Abaqus has no triangular matrices.
                is_wanted = reading.may_be_half and bool(abaqus.kind_of(claim.source.filename))
            if kind == "A":
                size = _length(value)
                if is_wanted and not reading.may_be_half:
                    is_overruled = only_triangle(value) is not None
            told = len(found.notes)
            if kind == "G":
                value = [completed(term, reading, is_wanted) for term in _terms_of(value)]
            elif kind in ("A", "F", "M"):
                value = completed(value, reading, is_wanted)
            is_mirrored = is_mirrored or len(found.notes) > told
            found.matrices.append((claim.name, _negated(value) if claim.is_negated else value))
            known = found.stored_as.get(claim.name)
            found.stored_as[claim.name] = f"{known}, {claim.label}" if known else claim.label
            taken.append(claim)
    left = _left_out(sources, taken)
    found.stored_as["unused"] = [variable.key for variable in left]
    found.notes += filter(None, (_announcement(variable, size) for variable in left))
    found.notes += [NOTHING_MIRRORED] * (layout == "symmetric" and not is_mirrored)
    found.notes[:] = dict.fromkeys(found.notes)
    return found


def _terms_of(noise: Any) -> list[Any]:
    """The matrices in one stored G, which may be a matrix, a stack of them or a list of them."""
    if isinstance(noise, np.ndarray) and noise.ndim == 3:
        is_paged = noise.shape[0] == noise.shape[1] != noise.shape[2]  # MATLAB's G(:, :, k).
        return list(np.moveaxis(noise, 2, 0) if is_paged else noise)
    return noise if isinstance(noise, list) and not (noise and _is_row(noise[0])) else [noise]


def _is_row(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], float | complex)


def _length(matrix: Any) -> int:
    shape = getattr(matrix, "shape", (len(matrix),) if isinstance(matrix, list) else ())
    return max(shape) if 1 in shape else shape[0] if shape else 1


def _negated(value: Any) -> Any:
    if isinstance(value, list):
        return [_negated(part) for part in value]
    if getattr(value, "dtype", np.dtype(float)).kind not in "biufc":
        raise InputError("A minus sign stands before a variable that is not numeric.", "system")
    return -1.0 * value


def _left_out(sources: list[Source], taken: list[Claim]) -> list[Variable]:
    """A file may be named several times, once for each variable that is taken from it."""
    used = {(claim.source.filename, claim.variable.key) for claim in taken}
    listed = {(s.filename, v.key): v for s in sources for v in s.variables}
    used |= {(file, v.owner[:-1]) for (file, _), v in listed.items() if v.owner}
    return [variable for place, variable in listed.items() if place not in used]


def _announcement(variable: Variable, size: int | None) -> str | None:
    key, shape = variable.key or "", variable.shape
    if not variable.entries or shape is None:
        return None
    if fits("G", shape, size) and (variable.entries > 1 or size == 1):
        return (
            f"{quoted(key)} has the system's shape, but is left out. If it belongs to the system, "
            "name it G1, G2, … for noise, M for the mass or F for an explicit drift."
        )
    own = variable.own_name
    if own in ("F", "M") or (own in ("E", "m") and variable.entries == size):
        return f"{quoted(key)} has shape {shape_text(shape)}, and is left out."
    return None
