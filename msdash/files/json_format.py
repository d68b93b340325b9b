"""Systems in JSON: {"A": [[…]], "G": [[[…]], …]}, with optional F, M and x0."""

import json
import re
from typing import Any

from scipy import sparse

from msdash.core.errors import InputError, quoted
from msdash.core.numbers import NumberError
from msdash.files.cells import cell_value
from msdash.files.limits import matrix_name, nesting
from msdash.files.text import parse_matrix
from msdash.model.system import check_shape

FORMAT, VERSION = "msdash-system", 1
_REMARKS = {"format", "version", "name", "title", "description", "comment"}


def is_json_object(text: str) -> bool:
    return re.match(r"""\s*\{\s*(["'}/]|\w+\s*:)""", text) is not None


def read_json(text: str) -> list[tuple[str, Any]]:
    nesting(re.sub(r'"[^"\n]*"', "", text), "The JSON")
    try:
        pairs = json.loads(text, object_pairs_hook=tuple, parse_int=float)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"It is not valid JSON ({place}): {error.msg}.") from None
    remarks = {key.strip().lower(): value for key, value in pairs}
    version = remarks.get("version", VERSION)
    if version not in (VERSION, str(VERSION)):
        raise InputError(
            f"It has format version {quoted(version).replace('.0', '')}, and this msdash reads "
            f"version {VERSION}. Upgrade msdash."
        )
    matrices = []
    for key, value in pairs:
        name = matrix_name(key)
        if name is None and key.strip().lower() not in _REMARKS:
            raise InputError(f"The key {quoted(key)} is unknown. Accepted: A, G, F, M, x0.")
        if name and value is not None:
            is_text = isinstance(value, str)
            matrices.append(
                (name, parse_matrix(value, name, name == "G") if is_text else _value(value, name))
            )
    return matrices


def _value(value: Any, name: str) -> Any:
    if isinstance(value, list):
        check_shape(name, (len(value),))
        return [entry if type(entry) is float else _value(entry, name) for entry in value]
    if isinstance(value, tuple):
        return _sparse(dict(value), name)
    if type(value) is float:
        return value
    try:
        return cell_value(value.strip() if isinstance(value, str) else json.dumps(value))
    except NumberError as error:
        shown = value if isinstance(value, str) else json.dumps(value)
        raise InputError(f"{name}: the entry {quoted(shown)} {error}.", name) from None


def _sparse(fields: dict[str, Any], name: str) -> Any:
    refusal = InputError(
        f"{name}: a sparse matrix needs 'shape', and lists 'rows', 'columns' and 'values' of one "
        "length, with whole indices from 0.",
        name,
    )
    lists = [fields.get(key) for key in ("shape", "rows", "columns", "values")]
    numbers = [x for x in lists if isinstance(x, list) and all(type(v) is float for v in x)]
    if len(numbers) < 4 or not all(v.is_integer() for x in numbers[:3] for v in x):
        raise refusal
    shape, rows, columns = ([int(v) for v in x] for x in numbers[:3])
    check_shape(name, tuple(shape))
    try:
        return sparse.coo_array((numbers[3], (rows, columns)), shape=tuple(shape))
    except (ValueError, TypeError, OverflowError):
        raise refusal from None
