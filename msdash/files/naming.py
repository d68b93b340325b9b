"""Which stored variable is which matrix."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from msdash.core.budget import OverBudgetError
from msdash.core.errors import InputError, quoted
from msdash.files import abaqus
from msdash.files.entries import CountsFromZeroError
from msdash.files.variables import VECTORS, Variable

#: In the order in which they are read. A comes first, since it gives the size.
KINDS = ("A", "G", "F", "M", "x0", "source", "additive")
_CONSTANT_TERMS = ("source", "additive")
_OTHER_NAMES = {"E": "M", "N": "G", "mass": "M", "Mass": "M", "noise": "G"}


def matrix_name(key: str) -> str | None:
    """One of the `KINDS`, or G1, G2, …, for a key in any case, and None for any other key."""
    plain = re.sub(r"[\s_]", "", key[:40]).upper()
    if re.fullmatch(r"G[0-9]{1,4}", plain):
        return f"G{int(plain[1:])}"
    return next((kind for kind in KINDS if kind.upper() == plain), None)


def other_name(key: str) -> str | None:
    """As in bilinear control. Only in capitals: e and n are so often something else."""
    numbered = re.fullmatch(r"N_?([0-9]{1,4})", key)
    return f"G{int(numbered[1])}" if numbered else _OTHER_NAMES.get(key)


def name_from_file(filename: str) -> str | None:
    """G1 for 'G1.csv' and for 'heat_G1.csv'."""
    if abaqus.kind_of(filename) == "MASS":
        return "M"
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
    #: Whether the user has put a minus sign before it, as for a stiffness matrix.
    is_negated: bool = False


@dataclass(frozen=True)
class Claim:
    name: str
    variable: Variable
    source: Source
    #: 0 if the user said so, 1 by its name, 2 by its name in another case, 3 by another name.
    rank: int

    @property
    def is_negated(self) -> bool:
        return self.source.is_negated and self.name[0] == (self.source.target or "A")[0]

    @property
    def label(self) -> str:
        variable = self.variable
        is_alone = variable.is_anonymous and len(self.source.variables) == 1
        return "−" * self.is_negated + ((not is_alone and variable.key) or self.source.filename)


def claims_of(source: Source) -> tuple[Source, list[Claim]]:
    """The source with the fields of each struct that had to be opened, and what it offers."""
    if (key := source.key) is not None:
        path = key.split(".")
        for depth in range(1, len(path)):
            source = _opened(source, ".".join(path[:depth]))
        if _is_struct(source):  # It then stands for the whole file.
            own = [variable for variable in source.variables if variable.key == key]
            source = _opened(replace(source, variables=own, key=None), key)
        return source, _claims(source)
    structs = [variable.key or "" for variable in source.variables if variable.fields]
    if len(structs) == 1 and not _suffices(source):
        source = _opened(source, structs[0])
    return source, _claims(source)


def _is_struct(source: Source) -> bool:
    return any(variable.key == source.key and variable.fields for variable in source.variables)


def _suffices(source: Source) -> bool:
    """Whether the variables outside a struct give the matrix that the file is there for."""
    wanted = source.target or name_from_file(source.filename) or "A"
    try:
        claims = _claims(source)
    except InputError:
        return False
    return any(c.name[0] == wanted[0] and (c.rank == 1 or c.variable.entries > 1) for c in claims)


def _opened(source: Source, key: str) -> Source:
    variables = []
    for variable in source.variables:
        if variable.key == key and variable.fields:
            with reading_of(source.filename):
                fields = variable.fields()
            variables += [replace(v, key=f"{key}.{v.key}", owner=f"{key}.") for v in fields]
        else:
            variables.append(variable)
    return replace(source, variables=variables)


def _claims(source: Source) -> list[Claim]:
    variables, named = source.variables, source.target or name_from_file(source.filename)
    if source.key is not None:
        picked = [v for v in variables if v.key == source.key]
        if not picked:
            is_nested = any(v.key == re.split(r"[.(]", source.key)[0] for v in variables)
            why = ". Only a single struct has fields that can be picked" * is_nested
            raise _lacks(source, f"no variable {quoted(source.key)}{why}")
        return [Claim(source.target or "A", picked[0], source, 0)]
    if variables and all(v.key is None or v.is_anonymous for v in variables):
        named = named or "A"
        if len(variables) == 1:
            return [Claim(named, variables[0], source, 0)]
    claims = []
    for variable in variables:
        key = variable.own_name
        if name := matrix_name(key):
            claims.append(Claim(name, variable, source, 1 if key.strip()[0] == name[0] else 2))
        elif name := other_name(key):
            claims.append(Claim(name, variable, source, 3))
    matrices = [v for v in variables if v.entries > 1] or [v for v in variables if v.entries]
    squares = [v for v in matrices if v.shape and sum(length > 1 for length in v.shape) > 1]
    vectors = [v for v in matrices if v not in squares]
    narrowed = vectors if named in VECTORS else squares
    only = narrowed if len(narrowed) == 1 else matrices
    is_named = any(claim.rank < 3 and claim.name[0] == (named or " ")[0] for claim in claims)
    if named and len(only) == 1 and (not claims or (source.target and not is_named)):
        return [Claim(named, only[0], source, 0)]
    if source.target and not any(claim.name[0] == source.target[0] for claim in claims):
        example = f"{source.target}={source.filename}:{matrices[0].key if matrices else 'NAME'}"
        raise _lacks(source, f"none is named {source.target}. Choose one, as in {example}")
    if not claims:
        inner = [f"{v.key}.FIELD" for v in variables if v.fields]
        keys = [v.key for v in squares or only] if len(only) > 1 else [] if only else inner
        example = f"A={source.filename}" + (f":{keys[0]}" if keys else "")
        raise _lacks(
            source,
            "no matrix named A, G, G1, F, M, x0, source or additive. Say which matrix it is, as in "
            f"--system {example}, and mind that a stiffness matrix K has A = −K, which is "
            "written A=-FILE",
        )
    return claims


def _lacks(source: Source, what: str) -> InputError:
    keys = ", ".join(variable.key or "" for variable in source.variables)
    listed = quoted(keys, 80) if keys else "nothing"
    return InputError(f"{quoted(source.filename, 80)} holds {listed}, but {what}.", "system")


def chosen(kind: str, claims: list[Claim], size: int | None) -> list[Claim]:
    """The claims to be A, or to be a noise term and so on, that hold."""
    rivals = [c for c in claims if c.name.rstrip("0123456789") == kind.rstrip("0")]
    return _winners([claim for claim in rivals if _counts(claim, size, claims)])


def fits(
    name: str, shape: tuple[int, ...] | None, size: int | None, as_vector: bool = False
) -> bool:
    if shape is None:
        return False
    lengths = [length for length in shape if length != 1]
    size = size or (max(lengths, key=lengths.count) if lengths else 1)
    if name == "additive" and len(shape) == 2 and shape[0] == size:
        return True
    if name in (*VECTORS, "additive") or (as_vector and lengths == [size]):
        return lengths == [size] * (size > 1)
    if name == "G" and len(lengths) == (3 if size > 1 else 1):
        return size == 1 or lengths.count(size) > 1
    return lengths == [size, size] * (size > 1)


def _counts(claim: Claim, size: int | None, claims: list[Claim]) -> bool:
    """A misfit under the matrix's very name is a fault. Under a looser one it is something else."""
    name, variable = claim.name, claim.variable
    if claim.rank == 0 or variable.is_meant:
        return True
    if variable.shape is None and name in _CONSTANT_TERMS:
        return False  # A text named source says where the data come from.
    if variable.shape is not None and not variable.entries and name != "A":
        return False  # MATLAB's [] stands for "none".
    is_lower = any(c.name == "A" and c.source is claim.source for c in claims) and not any(
        c.name == "A" and c.rank < 2 for c in claims
    )
    is_exact = claim.rank == 1 or (claim.rank == 2 and is_lower)
    if fits(name, variable.shape, None if name == "A" else size, name == "M" and is_exact):
        return True
    is_vector = variable.shape is not None and variable.entries == max(variable.shape, default=1)
    # A load vector F and a count M are common in a workspace. They are announced.
    return is_exact and not ((name == "F" and is_vector) or (name == "M" and variable.entries == 1))


def _winners(claims: list[Claim]) -> list[Claim]:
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


@contextmanager
def reading_of(filename: str) -> Iterator[None]:
    """Puts the file's name to whatever goes wrong."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        if not filename:  # Typed text.
            raise
        raise InputError(f"{quoted(filename, 80)}: {error}", error.name or "system") from None
    except (OverBudgetError, CountsFromZeroError):
        raise
    except Exception:  # The libraries raise a dozen kinds of error on a damaged file.
        raise InputError(f"{quoted(filename, 80)} is damaged or cut short.", "system") from None
