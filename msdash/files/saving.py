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

_OPTIONAL = ("F", "M", "x0", "source", "additive")


def _matrices(system: System) -> list[Any]:
    every = (system.A, *system.G, *(getattr(system, name) for name in _OPTIONAL))
    return [matrix for matrix in every if matrix is not None]


def _version(system: System) -> int:
    """The lowest that can hold the system, so that older releases open all that they can."""
    if system.source is not None or system.additive is not None:
        return 3
    return 2 if any(matrix.dtype == complex for matrix in _matrices(system)) else 1


def system_json(system: System) -> str:
    optional = {k: v for k in _OPTIONAL if (v := getattr(system, k)) is not None}
    fields = {"format": FORMAT, "version": _version(system), "A": _matrix(system.A)}
    fields["G"] = [_matrix(term) for term in system.G]
    fields |= {name: _matrix(value) for name, value in optional.items()}
    return (
        "{\n"
        + ",\n".join(f'  "{k}": {json.dumps(v, default=entry_text)}' for k, v in fields.items())
        + "\n}\n"
    )


def save_system(system: System, path: str | PathLike[str]) -> None:
    """Write a system as JSON that `load_system` and `--system` read back exactly.

    Parameters
    ----------
    system : System
        The system to save.
    path : str or path
        The file to write. A file of that name is replaced.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_system(System(A=[[-3]], additive=[0.5]), f"{folder}/mine.json")
    ...     json.loads(Path(f"{folder}/mine.json").read_text())["additive"]
    [[0.5]]
    """
    entries = sum(matrix.size for matrix in _matrices(system) if sparse.issparse(matrix))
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
