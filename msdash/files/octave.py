"""Octave's text format: for each variable, lines such as '# rows: 3' and then its numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.errors import InputError
from msdash.files.limits import MAX_NESTING
from msdash.files.matlab import check_cells, not_numeric, unambiguous
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape

_START = re.compile(r"(?m)^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n")
_NUMERIC = re.compile(r"(sparse |float |u?int\d+ )?(complex |bool ?)?(diagonal )?(matrix|scalar)?")
_RANGES = ("range", "double_range")


@dataclass
class _Record:
    name: str
    kind: str
    fields: dict[str, str]
    body: str
    children: list["_Record"] = field(default_factory=list)

    @property
    def extent(self) -> tuple[int, ...]:
        if "ndims" in self.fields:
            return tuple(map(int, self.body.split(maxsplit=8)[: int(self.fields["ndims"])]))
        return int(self.fields.get("rows", 1)), int(self.fields.get("columns", 1))

    @property
    def progression(self) -> tuple[float, float, float]:
        """For a range such as 1:6: its first entry, its increment and its length."""
        first, last, increment = map(float, self.body.split()[:3])
        if not increment:  # A constant row has its length in the place of its limit.
            return first, 0.0, last
        return first, increment, float(np.floor((last - first) / increment * (1 + 1e-15))) + 1

    @property
    def shape(self) -> tuple[int, ...] | None:
        if self.kind in _RANGES:
            length = self.progression[2]
            return (1, max(int(length), 0)) if math.isfinite(length) else None
        if self.kind == "cell":
            first = self.children[0].shape if self.children else (0, 0)
            return first and (len(self.children), *first)
        return self.extent if _NUMERIC.fullmatch(self.kind) else None


def recognises(text: str) -> bool:
    return _START.search(text[:2000]) is not None


def read(text: str) -> list[Variable]:
    records, variables = _records(text), []
    for record in records:
        _gather(record, records, 0)
        variables.append(_variable(record.name, record))
    return variables


def _variable(key: str, record: _Record) -> Variable:
    is_struct = record.kind in ("struct", "scalar struct") and math.prod(record.extent) == 1
    fields = partial(_fields, record) if is_struct else None
    return Variable(key, record.shape, partial(_value, record), fields=fields)


def _fields(record: _Record) -> list[Variable]:
    """In a struct that is saved as an array, each field is a cell around the value."""
    is_array = record.kind == "struct"
    return [_variable(c.name, c.children[0] if is_array else c) for c in record.children]


def _records(text: str) -> Iterator[_Record]:
    pieces = _START.split(text)[1:]
    for name, kind, rest in zip(pieces[0::3], pieces[1::3], pieces[2::3], strict=True):
        fields = dict(re.findall(r"(?m)^[#%] (\w+): (.*)$", rest[:500]))
        yield _Record(name.strip(), kind.strip(), fields, re.sub(r"(?m)^[#%].*$", "", rest))


def _gather(record: _Record, following: Iterator[_Record], depth: int) -> None:
    """Cells, structs and closures are followed by their members, which are no variables."""
    if depth > 4 * MAX_NESTING:
        raise InputError(f"It nests deeper than the limit of {4 * MAX_NESTING}.")
    count = int(np.prod(record.extent)) if record.kind == "cell" else 0
    if record.kind in ("struct", "scalar struct", "class", "function handle"):
        count = int(record.fields.get("length", 0))
    for _ in range(count):
        record.children.append(next(following))
        _gather(record.children[-1], following, depth + 1)


def _value(record: _Record, reading: Reading) -> Any:
    name, shape = reading.name, record.shape
    if shape is None or any(child.kind == "cell" for child in record.children):
        raise not_numeric(name)
    if record.kind == "cell":
        check_cells(name, len(record.children))
        return [_value(child, reading) for child in record.children]
    check_shape(name, shape, "sparse" in record.kind or "diagonal" in record.kind)
    if record.kind in _RANGES:
        first, increment, _ = record.progression
        return first + increment * np.arange(shape[1]).reshape(shape)
    words = re.sub(r"[(),]", " ", re.sub(r"\bNA\b", "NaN", record.body)).split()
    numbers = np.array(words[int(record.fields.get("ndims", 0)) :], dtype=float)
    is_sparse, is_complex = "sparse" in record.kind, "complex" in record.kind
    table = numbers.reshape(-1, 2 * is_sparse + 1 + is_complex)
    values = table[:, -2] + 1j * table[:, -1] if is_complex else table[:, -1]
    if is_sparse:
        if len(values) != int(record.fields["nnz"]):
            raise ValueError("entries are missing")
        return sparse.coo_array((values, tuple(table[:, :2].T.astype(int) - 1)), shape=shape)
    if "diagonal" in record.kind:
        return sparse.diags_array(values.reshape(min(shape)), shape=shape)
    return unambiguous(name, values.reshape(shape, order="F" if "ndims" in record.fields else "C"))
