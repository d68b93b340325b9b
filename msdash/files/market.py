"""Matrix Market files."""

import io
import re
from typing import Any

from scipy.io import mmread

from msdash.core.errors import InputError, quoted
from msdash.core.numbers import NumberError
from msdash.files.cells import cell_value
from msdash.model.system import MAX_SIZE, check_shape

_BANNER = re.compile(
    r"%%matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern|complex)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)"
)


def is_market(text: str) -> bool:
    return text.lstrip()[:14].lower() == "%%matrixmarket"


def read_market(text: str, name: str) -> Any:
    """Checked and rewritten first: SciPy would read 1.0D-3 and 1,5 as 1, without complaint."""
    banner, *lines = text.strip().split("\n")
    header = _BANNER.fullmatch(banner.strip().lower())
    if not header:
        raise InputError(f"{name}: {quoted(banner, 70)} is no Matrix Market header.", name)
    layout, field, symmetry = header.groups()
    if field == "complex":
        raise InputError(f"{name} has complex entries; only real matrices are supported.", name)
    sparse = layout == "coordinate"
    entries = [line.split() for line in lines if line.strip() and line.lstrip()[0] != "%"]
    sizes = _indices(entries.pop(0) if entries else [], 2 + sparse, name)
    rows, columns = sizes[:2]
    check_shape(name, (rows, columns))
    triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    promised = sizes[2] if sparse else rows * columns if symmetry == "general" else triangle
    if promised != len(entries) or promised > 16 * MAX_SIZE**2:
        raise InputError(
            f"{name}: the header promises {promised} entries, not {len(entries)}.", name
        )
    if not rows * columns or (symmetry != "general" and rows != columns):
        raise InputError(f"{name} has shape {rows}×{columns}; it must be square.", name)
    clean = [f"%%MatrixMarket matrix {layout} real {symmetry}", " ".join(map(str, sizes))]
    for entry in entries:
        *place, value = [*entry, "1"] if field == "pattern" else entry
        indices = _indices(place, 2 * sparse, name)
        if not all(1 <= index <= size for index, size in zip(indices, sizes, strict=False)):
            raise InputError(
                f"{name}: the entry at {tuple(indices)} lies outside the matrix.", name
            )
        try:
            clean.append(" ".join([*map(str, indices), repr(cell_value(value))]))
        except NumberError as error:
            raise InputError(f"{name}: {quoted(value)} {error}.", name) from None
    return mmread(io.BytesIO("\n".join([*clean, ""]).encode()))


def _indices(cells: list[str], count: int, name: str) -> list[int]:
    if len(cells) != count or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
        raise InputError(
            f"{name}: the Matrix Market line {quoted(' '.join(cells))} is faulty.", name
        )
    return [int(cell) for cell in cells]
