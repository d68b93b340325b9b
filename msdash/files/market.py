"""Matrix Market files. SciPy's reader would take 1.0D-3 and 1,5 for 1, without complaint."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError, quoted
from msdash.files.cells import number_table
from msdash.files.variables import Reading
from msdash.models.limits import check_shape

_BANNER = re.compile(
    r"(?im)^[ \t]*%*[ \t]*matrix ?market[ \t]+(?:matrix|vector)\b.*$|^%%matrixmarket.*$"
)
_KNOWN = {
    *("matrix", "vector", "coordinate", "sparse", "array", "dense", "real", "double", "float"),
    *("integer", "unsigned", "pattern", "complex", "general", "unsymmetric", "symmetric"),
    *("skew", "hermitian"),
}


def is_market(text: str) -> bool:
    return _BANNER.search(text[:2000].lstrip()) is not None


def read_market(text: str, reading: Reading) -> Any:
    name, text = reading.name, text.lstrip()
    banner = _BANNER.search(text)
    assert banner is not None
    words = re.findall(
        r"[a-z]+", re.split("(?i)market", banner[0], maxsplit=1)[1].lower().split("%")[0]
    )
    is_sparse = bool({"coordinate", "sparse"} & set(words))
    if not set(words[:4]) <= _KNOWN or not (is_sparse or {"array", "dense"} & set(words)):
        raise InputError(f"{name}: {quoted(banner[0], 70)} is no Matrix Market header.", name)
    first, _, body = re.sub(r"(?m)%.*$", "", text[banner.end() :]).strip().partition("\n")
    sizes = first.split()
    sizes[1:1] = ["1"] * ("vector" in words and len(sizes) == 1 + is_sparse)
    if len(sizes) != 2 + is_sparse or not all(re.fullmatch("[0-9]{1,18}", s) for s in sizes):
        raise InputError(f"{name}: the Matrix Market line {quoted(first)} is faulty.", name)
    rows, columns, *count = map(int, sizes)
    check_shape(name, (rows, columns), is_sparse)
    is_skew, is_mirrored = "skew" in words, bool({"symmetric", "hermitian"} & set(words))
    if not rows * columns or (is_mirrored and rows != columns):
        raise InputError(f"{name} has shape {rows}×{columns}; it must be square.", name)
    width = 0 if "pattern" in words else 2 if "complex" in words else 1
    if is_sparse:
        table, promised = number_table(body, 2 + width, name), count[0]
    else:
        table = number_table(re.sub(r"[ \t]+", "\n", body) if width == 1 else body, width, name)
        triangle = rows * (rows + (-1 if is_skew else 1)) // 2
        is_mirrored = is_mirrored and (len(table) != rows**2 or rows == 1)
        promised = triangle if is_mirrored else rows * columns
    if promised != len(table):
        raise InputError(f"{name}: the header promises {promised} entries, not {len(table)}.", name)
    values = table[:, -2] + 1j * table[:, -1] if width == 2 else table[:, -1] if width else 1.0
    if is_sparse:
        i, j = _places(table[:, :2], (rows, columns), reading)
    else:
        j, i = np.triu_indices(rows, is_skew) if is_mirrored else np.divmod(range(promised), rows)
    matrix = sparse.coo_array((values * np.ones(len(i)), (i, j)), shape=(rows, columns)).tocsr()
    return _filled_in(matrix, words, name) if is_mirrored else matrix


def _places(indices: Array, shape: tuple[int, int], reading: Reading) -> Array:
    name = reading.name
    if len(indices) and indices.min() == 0 and (indices < shape).all():
        reading.notes.append(f"{name} counts its rows from 0, unlike other Matrix Market files.")
        indices = indices + 1
    outside = ~((indices >= 1) & (indices <= shape) & (indices % 1 == 0)).all(axis=1)
    if outside.any():
        i, j = indices[outside][0]
        raise InputError(f"{name}: the entry at ({i:g}, {j:g}) lies outside the matrix.", name)
    return indices.T.astype(int) - 1


def _filled_in(matrix: Any, words: list[str], name: str) -> Any:
    """Some programs write both triangles under a symmetric banner, which must not count twice."""
    off = matrix - sparse.diags_array(matrix.diagonal())
    mirror = -off.T if "skew" in words else off.T.conj() if "hermitian" in words else off.T
    if not off.multiply(mirror).count_nonzero():
        return matrix + mirror
    if (abs(off - mirror) - 1e-12 * abs(off)).max() > 0:
        raise InputError(f"{name}: the header says symmetric, but the two triangles differ.", name)
    return matrix
