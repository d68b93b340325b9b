"""Writing a system as versioned JSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.errors import InputError
from msdash.files.json_format import FORMAT
from msdash.files.limits import MAX_TEXT_BYTES
from msdash.files.text import entry_text
from msdash.models.system import System


def system_json(system: System) -> str:
    every = (system.A, system.F, system.M, system.x0, *system.G)
    # The lowest version that can hold it, so that older releases open all that they can.
    is_complex = any(m.dtype == complex for m in every if m is not None)
    fields = {"format": FORMAT, "version": 2 if is_complex else 1, "A": _matrix(system.A)}
    fields["G"] = [_matrix(term) for term in system.G]
    fields |= {k: _matrix(v) for k in ("F", "M", "x0") if (v := getattr(system, k)) is not None}
    return (
        "{\n"
        + ",\n".join(f'  "{k}": {json.dumps(v, default=entry_text)}' for k, v in fields.items())
        + "\n}\n"
    )


def save_system(system: System, path: str | PathLike[str]) -> None:
    """Write JSON that `load_system` and `--system` read back exactly."""
    entries = sum(m.size for m in (system.A, system.F, system.M, *system.G) if m is not None)
    # An entry takes ten characters at the least, so most refusals need no text.
    if (system.is_sparse and 10 * entries > MAX_TEXT_BYTES) or len(
        text := system_json(system)
    ) > MAX_TEXT_BYTES:
        raise InputError(
            f"As JSON this system exceeds the {MAX_TEXT_BYTES >> 20} MB that can be read back. "
            "scipy.io.savemat writes a file that msdash reads, with the names A, M, G1 and so on.",
            "system",
        )
    Path(path).write_text(text, encoding="utf-8")


def _matrix(matrix: Any) -> Any:
    if not sparse.issparse(matrix) and (
        matrix.ndim == 1 or len(matrix) <= 32 or np.count_nonzero(matrix) > matrix.size / 4
    ):
        return matrix.tolist()
    listed = sparse.coo_array(matrix)
    entries = {"rows": listed.row, "columns": listed.col, "values": listed.data}
    return {"shape": matrix.shape} | {key: values.tolist() for key, values in entries.items()}
