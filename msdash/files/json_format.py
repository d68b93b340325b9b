"""Systems in JSON: {"A": [[…]], "G": [[[…]], …]}, and optionally F, M, x0 and so on."""

import json
import re
from functools import partial
from typing import Any

from scipy import sparse

from msdash.core.errors import InputError, quoted
from msdash.core.numbers import NumberError
from msdash.files.cells import cell_value
from msdash.files.limits import nesting
from msdash.files.naming import matrix_name
from msdash.files.text import read_text
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape

FORMAT = "msdash-system"
#: Version 2 adds complex entries, as texts such as "1-2i". Version 3 adds source and additive.
VERSIONS = (1, 2, 3)
_REMARKS = {"format", "version", "name", "title", "description", "comment"}
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_COMMENT = r"//[^\n]*|#[^\n]*|/\*.*?\*/"


def is_json_object(text: str) -> bool:
    start = re.sub(rf"^(?:\s|{_COMMENT})*+", "", text[:4000], flags=re.S)
    return re.match(r"""\{\s*(["'}/#]|\w+\s*:)""", start) is not None


def _strict(text: str) -> str:
    """Without comments and trailing commas. Lines keep their numbers."""
    if re.search(r"/[/*]|#", text):
        text = re.sub(
            rf"({_STRING})|{_COMMENT}", lambda m: m[1] or "\n" * m[0].count("\n"), text, flags=re.S
        )
    return re.sub(rf"({_STRING})|,(?=\s*[\]}}])", lambda m: m[1] or " ", text)


def read_json(text: str) -> list[Variable]:
    text = _strict(text)
    nesting(re.sub(_STRING, "", text), "The JSON")
    try:
        pairs = json.loads(text, object_pairs_hook=tuple, parse_int=float)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"It is not valid JSON ({place}): {error.msg}.") from None
    version = {key.strip().lower(): value for key, value in pairs}.get("version", 1)
    if version not in (*VERSIONS, *map(str, VERSIONS)):
        raise InputError(
            f"It has format version {quoted(version).replace('.0', '')}, and this msdash reads "
            f"up to version {VERSIONS[-1]}. Upgrade msdash."
        )
    names = [str(matrix_name(key)) for key, value in pairs if _is_meant(key, value)]
    for name in set(names) - {"G"}:
        if names.count(name) > 1:
            raise InputError(f"{name} is given twice.", name)
    return [
        _variable(key, value)
        for key, value in pairs
        if value is not None and key.strip().lower() not in _REMARKS
    ]


def _variable(key: str, value: Any) -> Variable:
    is_meant = _is_meant(key, value)
    is_remark = matrix_name(key) is not None and not is_meant
    return Variable(key, None if is_remark else _shape(value), partial(_read, value), is_meant)


def _is_meant(key: str, value: Any) -> bool:
    """A matrix's name in any case means that matrix, but a "source" in words is a citation."""
    name = matrix_name(key)
    if name == "source":
        first = value[0] if isinstance(value, list) and value else value
        if isinstance(first, str):
            return not re.search(r"[^\W\d_]{3}", re.sub("sqrt|array|(?i:nan|inf)", "", first))
        return _shape(value) is not None and value != []
    return name is not None and value is not None


def _shape(value: Any) -> tuple[int, ...] | None:
    if isinstance(value, list):
        inner = (_shape(value[0]) or ()) if value else ()
        return (len(value), *inner)
    if isinstance(value, tuple):
        shape = dict(value).get("shape")
        is_known = isinstance(shape, list) and all(
            type(x) is float and abs(x) < 1e18 for x in shape
        )
        return tuple(map(int, shape)) if is_known and shape else None
    return () if type(value) is float else None


def _read(value: Any, reading: Reading) -> Any:
    if isinstance(value, str):
        return read_text(value, reading, reading.name == "G")
    return _value(value, reading.name)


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
    if isinstance(lists[3], list):
        lists[3] = [v if type(v) is float else _value(v, name) for v in lists[3]]
    numbers = [
        x for x in lists if isinstance(x, list) and all(type(v) in (float, complex) for v in x)
    ]
    if len(numbers) < 4 or not all(
        type(v) is float and v.is_integer() for x in numbers[:3] for v in x
    ):
        raise refusal
    shape, rows, columns = ([int(v) for v in x] for x in numbers[:3])
    check_shape(name, tuple(shape), is_sparse=True)
    try:
        return sparse.coo_array((numbers[3], (rows, columns)), shape=tuple(shape))
    except (ValueError, TypeError, OverflowError):
        raise refusal from None
