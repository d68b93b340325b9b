"""MATLAB's version 7.3 files, which are HDF5 with every array transposed."""

import io
import math
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.errors import InputError
from msdash.files.arrays import checked_sparse
from msdash.files.matlab import check_cells, not_numeric, unambiguous
from msdash.files.variables import Reading, Variable
from msdash.models.limits import check_shape, check_unpacked


def recognises(data: bytes) -> bool:
    return data.startswith(b"MATLAB 7.3")


def read(data: bytes) -> list[Variable]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            "It is in MATLAB's version 7.3 format, which needs h5py. Install msdash with its "
            "extra, '.[hdf5]', or save the file with save(…, '-v7')."
        ) from None
    file = h5py.File(io.BytesIO(data), "r")

    def member(group: Any, key: str) -> Any:
        """Never through a link, which could lead to another file."""
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            raise ValueError("a link")
        return group[key]

    return _variables(file, member)


def _variables(group: Any, member: Any) -> list[Variable]:
    variables = []
    for key in (key for key in group if not key.startswith("#")):
        item = member(group, key)
        fields = partial(_variables, item, member) if _is_struct(item, member) else None
        value = partial(_value, item, member)
        variables.append(Variable(key, _shape(item, member), value, fields=fields))
    return variables


def _is_struct(item: Any, member: Any) -> bool:
    """A single one. In an array of structs, each field is a list of references without a class."""
    if _class(item) != "struct" or hasattr(item, "shape"):
        return False
    fields = (member(item, key) for key in item)
    return not any(
        "MATLAB_class" not in field.attrs and getattr(field, "dtype", None) == "O"
        for field in fields
    )


def _class(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "double")
    return name.decode() if isinstance(name, bytes) else str(name)


def _shape(item: Any, member: Any, is_cell: bool = False) -> tuple[int, ...] | None:
    if "MATLAB_sparse" in item.attrs:
        return int(item.attrs["MATLAB_sparse"]), member(item, "jc").size - 1
    kind = _class(item)
    if not hasattr(item, "shape") or (kind == "cell" and is_cell):
        return None
    if item.attrs.get("MATLAB_empty"):
        return (0, 0)
    if kind == "cell":
        first = _shape(item.file[_numbers(item).flat[0]], member, is_cell=True)
        return first and (item.size, *first)
    is_numeric = kind in ("double", "single", "logical") or "int" in kind
    return item.shape[::-1] if is_numeric else None


def _numbers(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("data in another file")
    check_unpacked(max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
    values = dataset[()]
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _value(item: Any, member: Any, reading: Reading, is_cell: bool = False) -> Any:
    if (shape := _shape(item, member, is_cell)) is None:
        raise not_numeric(reading.name)
    if _class(item) == "cell":
        check_cells(reading.name, item.size)
        return [_value(item.file[cell], member, reading, True) for cell in _numbers(item).flat]
    check_shape(reading.name, shape, "MATLAB_sparse" in item.attrs)
    if "MATLAB_sparse" not in item.attrs:
        return unambiguous(reading.name, _numbers(item).T if all(shape) else np.empty(shape))
    if "data" not in item and not _numbers(member(item, "jc")).any():
        return sparse.csc_array(shape)
    values, rows, starts = (_numbers(member(item, key)).ravel() for key in ("data", "ir", "jc"))
    return checked_sparse(sparse.csc_array((values, rows.astype(int), starts.astype(int)), shape))
