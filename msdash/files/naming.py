"""Which stored variable is which matrix, and which are left out."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from msdash.core.budget import OverBudgetError
from msdash.core.errors import InputError, quoted
from msdash.files.variables import Reading, Variable
from msdash.models.limits import shape_text

_OTHER_NAMES = {"E": "M", "N": "G", "mass": "M", "Mass": "M", "noise": "G"}


def matrix_name(key: str) -> str | None:
    """A, F, M, x0, G or G1, G2, … for a key in any case, and None for any other key."""
    plain = re.sub(r"[\s_]", "", key[:40]).upper()
    if re.fullmatch(r"G[0-9]{1,4}", plain):
        return f"G{int(plain[1:])}"
    return {"A": "A", "F": "F", "M": "M", "G": "G", "X0": "x0"}.get(plain)


def other_name(key: str) -> str | None:
    """As in bilinear control. Only in capitals: e and n are so often something else."""
    numbered = re.fullmatch(r"N_?([0-9]{1,4})", key)
    return f"G{int(numbered[1])}" if numbered else _OTHER_NAMES.get(key)


def name_from_file(filename: str) -> str | None:
    """G1 for 'G1.csv' and for 'heat_G1.csv'."""
    stem = filename.removesuffix(".gz").rsplit(".", 1)[0]
    last = re.split(r"[-_. ]", stem)[-1]
    return matrix_name(stem) or matrix_name(last) or (other_name(stem) if stem.isupper() else None)


@dataclass(frozen=True)
class Source:
    filename: str
    variables: list[Variable]
    #: The matrix that the user says the file is, and the variable that holds it.
    target: str | None = None
    key: str | None = None


@dataclass(frozen=True)
class _Claim:
    name: str
    variable: Variable
    source: Source
    #: 0 if the user said so, 1 by its name, 2 by its name in another case, 3 by another name.
    rank: int

    @property
    def label(self) -> str:
        return self.variable.key or self.source.filename


@dataclass
class Selection:
    matrices: list[tuple[str, Any]] = field(default_factory=list)
    stored_as: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def select(sources: list[Source], layout: str | None = None, size: int | None = None) -> Selection:
    """Reads the matrices that are needed. `size` is that of an A given elsewhere."""
    claims = [claim for source in sources for claim in _claims(source)]
    found, taken = Selection(), []
    for kind in ("A", "G", "F", "M", "x0"):
        rivals = [c for c in claims if c.name.rstrip("0123456789") == kind.rstrip("0")]
        for claim in _winners([c for c in rivals if _counts(c, size, claims)]):
            value = _read(
                claim, Reading(claim.name, None if kind == "A" else size, layout, found.notes)
            )
            size = _length(value) if kind == "A" else size
            found.matrices.append((claim.name, value))
            known = found.stored_as.get(claim.name)
            found.stored_as[claim.name] = f"{known}, {claim.label}" if known else claim.label
            taken.append(claim.variable)
    left = [v for s in sources for v in s.variables if not any(v is other for other in taken)]
    found.stored_as["unused"] = [variable.key for variable in left]
    found.notes += filter(None, (_announcement(variable, size) for variable in left))
    return found


def _length(matrix: Any) -> int:
    shape = getattr(matrix, "shape", (len(matrix),) if isinstance(matrix, list) else ())
    return shape[0] if shape else 1


def _claims(source: Source) -> list[_Claim]:
    variables, named = source.variables, source.target or name_from_file(source.filename)
    if source.key is not None:
        chosen = [v for v in variables if v.key == source.key]
        if not chosen:
            raise _lacks(source, f"no variable {quoted(source.key)}")
        return [_Claim(source.target or "A", chosen[0], source, 0)]
    if len(variables) == 1 and variables[0].key is None:
        return [_Claim(named or "A", variables[0], source, 0)]
    claims = []
    for variable in variables:
        key = variable.key or ""
        if name := matrix_name(key):
            claims.append(_Claim(name, variable, source, 1 if key.strip()[0] == name[0] else 2))
        elif name := other_name(key):
            claims.append(_Claim(name, variable, source, 3))
    matrices = [v for v in variables if v.entries > 1] or [v for v in variables if v.entries]
    squares = [v for v in matrices if v.shape and sum(length > 1 for length in v.shape) > 1]
    only = squares if len(squares) == 1 and named != "x0" else matrices
    is_named = any(claim.rank < 3 and claim.name[0] == (named or " ")[0] for claim in claims)
    if named and len(only) == 1 and (not claims or (source.target and not is_named)):
        return [_Claim(named, only[0], source, 0)]
    if source.target and not any(claim.name[0] == source.target[0] for claim in claims):
        example = f"{source.target}={source.filename}:{matrices[0].key if matrices else 'NAME'}"
        raise _lacks(source, f"none is named {source.target}. Choose one, as in {example}")
    if not claims:
        example = f"A={source.filename}" + (f":{only[0].key}" if len(only) > 1 else "")
        raise _lacks(
            source,
            "no matrix named A, G, G1, F, M or x0. Say which matrix it is, as in "
            f"--system {example}, and mind that a stiffness matrix K has A = −K",
        )
    return claims


def _lacks(source: Source, what: str) -> InputError:
    keys = ", ".join(variable.key or "" for variable in source.variables)
    listed = quoted(keys, 80) if keys else "nothing"
    return InputError(f"{quoted(source.filename, 80)} holds {listed}, but {what}.", "system")


def _fits(name: str, shape: tuple[int, ...] | None, size: int | None, as_vector: bool) -> bool:
    if shape is None:
        return False
    lengths = [length for length in shape if length != 1]
    size = size or (max(lengths, key=lengths.count) if lengths else 1)
    if name == "x0" or (as_vector and lengths == [size]):
        return lengths == [size] * (size > 1)
    if name == "G" and len(lengths) == (3 if size > 1 else 1):
        return size == 1 or lengths.count(size) > 1
    return lengths == [size, size] * (size > 1)


def _counts(claim: _Claim, size: int | None, claims: list[_Claim]) -> bool:
    """A misfit under the matrix's very name is a fault. Under a looser one it is something else."""
    name, variable = claim.name, claim.variable
    if claim.rank == 0 or variable.is_meant:
        return True
    if variable.shape is not None and not variable.entries and name != "A":
        return False  # MATLAB's [] stands for "none".
    is_lower = any(c.name == "A" and c.source is claim.source for c in claims) and not any(
        c.name == "A" and c.rank < 2 for c in claims
    )
    is_exact = claim.rank == 1 or (claim.rank == 2 and is_lower)
    if _fits(name, variable.shape, None if name == "A" else size, name == "M" and is_exact):
        return True
    is_vector = variable.shape is not None and variable.entries == max(variable.shape, default=1)
    # A load vector F and a count M are common in a workspace. They are announced.
    return is_exact and not ((name == "F" and is_vector) or (name == "M" and variable.entries == 1))


def _winners(claims: list[_Claim]) -> list[_Claim]:
    """Within each file, those with the best right to the name."""
    best = {id(claim.source): 3 for claim in claims}
    for claim in claims:
        best[id(claim.source)] = min(best[id(claim.source)], claim.rank)
    if any(rank < 3 for rank in best.values()):
        claims = [claim for claim in claims if claim.rank < 3]
    exact = {(id(claim.source), claim.name) for claim in claims if claim.rank < 2}
    winners = [c for c in claims if c.rank != 2 or (id(c.source), c.name) not in exact]
    names = [claim.name for claim in winners if claim.name != "G"]
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"{name} is given twice. Name each file after its matrix (A.mtx, G1.mtx, M.mtx), "
                "or on the command line write M=FILE.",
                name,
            )
    return winners


def _read(claim: _Claim, reading: Reading) -> Any:
    with reading_of(claim.source.filename):
        return claim.variable.read(reading)


def _announcement(variable: Variable, size: int | None) -> str | None:
    key, shape = variable.key or "", variable.shape
    if not variable.entries or shape is None:
        return None
    if _fits("G", shape, size, False) and (variable.entries > 1 or size == 1):
        return (
            f"{quoted(key)} has the system's shape, but is left out. If it belongs to the system, "
            "name it G1, G2, … for noise, M for the mass or F for an explicit drift."
        )
    if key in ("F", "M") or (key in ("E", "m") and variable.entries == size):
        return f"{quoted(key)} has shape {shape_text(shape)}, and is left out."
    return None


@contextmanager
def reading_of(filename: str) -> Iterator[None]:
    """Puts the file's name to whatever goes wrong."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        raise InputError(f"{quoted(filename, 80)}: {error}", error.name or "system") from None
    except OverBudgetError:
        raise
    except Exception:  # The libraries raise a dozen kinds of error on a damaged file.
        raise InputError(f"{quoted(filename, 80)} is damaged or cut short.", "system") from None
