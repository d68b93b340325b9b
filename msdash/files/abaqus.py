"""Abaqus's .mtx files, as *MATRIX OUTPUT writes them.

A line holds the node and degree of freedom of the row, the same for the column, and the value. A
symmetric matrix has one triangle only. Nodes need not be consecutive, and internal ones are
negative. FORMAT=COORDINATE writes row, column and value instead, which `triplets` reads.
"""

import re
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.files.cells import number_table
from msdash.files.entries import from_entries
from msdash.files.triangles import has_both_triangles, mirrored
from msdash.files.variables import Reading, Variable

#: Four whole numbers before one with so many digits are no row of a 5×5 matrix.
_LINE = re.compile(r"(?m)^ *(?:-?\d+, *+){4}[-+]?\d\.\d{9,}[eE][-+]\d+ *$")
_KEYWORD = re.compile(r"(?im)^\*(?:MATRIX|USER ELEMENT|CLOAD)\b.*")
_FILE_NAME = re.compile(r"(?:^|_)(STIF|MASS|DMPV|DMPS)\d+\.mtx(?:\.gz)?$")
#: Degrees of freedom are numbered below this, so node and degree of freedom make one label.
_DEGREES = 1000


def kind_of(filename: str) -> str | None:
    """STIF for 'Job-1_STIF2.mtx', MASS for 'Job-1_MASS2.mtx'."""
    match = _FILE_NAME.search(filename)
    return match[1] if match else None


def recognises(text: str) -> bool:
    head = text[:4000].lstrip()
    return bool(_LINE.match(head) or _KEYWORD.search(head))


def read(text: str) -> list[Variable]:
    return [Variable(None, (), lambda reading: _matrix(text, reading))]


def _matrix(text: str, reading: Reading) -> Any:
    keywords = re.findall(r"(?m)^\*[A-Za-z].*", text)
    for k, keyword in enumerate(keywords):
        if k or not re.match(r"(?i)\*MATRIX INPUT(?!.*SCALE)", keyword):
            raise InputError(
                f"Abaqus's keyword {quoted(keyword, 60)} is not read. Write one assembled matrix, "
                "with *MATRIX GENERATE and *MATRIX OUTPUT."
            )
    body = re.sub(r"(?m)^[*#].*", "", text).replace(",", " ")
    table = number_table(body, 5, reading.name)
    if not could_be_labelled(table):
        raise InputError(
            f"{reading.name}: each line needs two pairs of a node and a degree of freedom, as "
            "whole numbers, and then a value.",
            reading.name,
        )
    return from_labelled(table, reading, "UNSYMMETRIC" in "".join(keywords).upper())


def could_be_labelled(table: Array) -> bool:
    if table.shape[1] != 5 or not len(table):
        return False
    labels = table[:, :4]
    degrees = labels[:, 1::2].real
    is_whole = (labels == labels.real.round()) & (abs(labels) < 1e12)
    return bool(is_whole.all() and degrees.min() >= 1 and degrees.max() < _DEGREES)


def looks_labelled(table: Array) -> bool:
    """For five columns with nothing else to show for it: each unknown has its diagonal entry."""
    if not could_be_labelled(table):
        return False
    labels = _labels(table)
    on_diagonal = labels[labels[:, 0] == labels[:, 1], 0]
    return len(np.unique(labels, axis=0)) == len(labels) and bool(
        np.isin(labels, on_diagonal).all()
    )


def _labels(table: Array) -> Array:
    whole = table[:, :4].real.astype(np.int64)
    return whole[:, 0::2] * _DEGREES + whole[:, 1::2]


def from_labelled(table: Array, reading: Reading, is_unsymmetric: bool = False) -> Any:
    """The unknowns are those of A, ordered by node and then by degree of freedom."""
    name, labels, known = reading.name, _labels(table), reading.numbering.labels
    if known is None:
        known = reading.numbering.labels = np.unique(labels)
    if not (is_known := np.isin(labels, known)).all():
        node, degree = divmod(int(labels[~is_known][0]), _DEGREES)
        raise InputError(
            f"{name} has an entry for node {node}, degree of freedom {degree}, which the "
            "system's first Abaqus file lacks.",
            name,
        )
    places = np.searchsorted(known, labels)
    matrix = from_entries(places, table[:, 4], (len(known), len(known)), reading, "general")
    is_whole = is_unsymmetric or has_both_triangles(matrix)
    return matrix if is_whole else mirrored(matrix, "symmetric", name)
