"""Limits on the size of a system. They are checked from shapes, before anything is allocated."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from msdash.core.errors import InputError

#: Up to this many unknowns, matrices are held dense.
MAX_SIZE = 1024
#: Up to this many, a sparse system can fall back on full second moments.
MAX_FULL_SIZE = 2048
MAX_SPARSE = 2_000_000
MAX_NOISE_TERMS = 256
#: Pointwise noise has no limit on its terms, only on the entries of all of them together.
MAX_POINTWISE_ENTRIES = 2**25
MAX_ENTRIES = 2**25  # Of all dense matrices together.


@dataclass(frozen=True)
class Limits:
    dense: int = MAX_SIZE
    terms: int = MAX_NOISE_TERMS
    #: The bytes that one file may unpack to.
    unpacked: int = 2**31
    #: Ends a refusal.
    advice: str = ""
    sparse: int = MAX_SPARSE
    full: int = MAX_FULL_SIZE


_limits: ContextVar[Limits | None] = ContextVar("limits", default=None)


def limits() -> Limits:
    return _limits.get() or Limits()


@contextmanager
def limited(lower: Limits) -> Iterator[None]:
    """For a server, which must refuse sooner than the library."""
    token = _limits.set(lower)
    try:
        yield
    finally:
        _limits.reset(token)


def shape_text(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape[:6])) or "1"


def fits_dense(size: int, terms: int) -> bool:
    return size <= limits().dense and terms <= MAX_ENTRIES // size**2 - 3


def check_extent(size: int, terms: int, entries: float | None = None) -> None:
    """`entries` counts those of all the noise terms, and is infinite unless they are pointwise.

    Terms that are yet to be built are taken to be diagonal.
    """
    entries = size * terms if entries is None else entries
    if entries <= min(MAX_POINTWISE_ENTRIES, limits().unpacked // 12):
        return
    most = limits().terms
    most = most if size > limits().dense else min(most, MAX_ENTRIES // size**2 - 3)
    if terms > most:
        at = f" at size {size}" if most < limits().terms else ""
        message = f"G has {terms} noise terms; the limit{at} is {most}"
        if entries < math.inf:
            message += ", since together they have too many entries"
        raise InputError(f"{message}.{limits().advice}", "G")


def check_shape(name: str, shape: tuple[int, ...], is_sparse: bool = False) -> None:
    is_vector = sum(length > 1 for length in shape) < 2 and name in ("M", "x0", "source")
    # Additive noise is held dense, so its columns are limited by their entries.
    most_entries = min(MAX_ENTRIES, limits().unpacked // 8)
    is_vector |= name == "additive" and len(shape) < 3 and math.prod(shape) <= most_entries
    most = max(limits().sparse, limits().dense) if is_sparse or is_vector else limits().dense
    lengths = sorted(shape)
    if len(shape) == 3:  # A stack of noise terms.
        lengths.remove(lengths[0] if lengths[1] == lengths[2] else lengths[2])
    if len(shape) > 3 or any(not 0 <= length <= most for length in lengths):
        raise too_large(name, f"has shape {shape_text(shape)}")
    if len(shape) == 3 and all(lengths):
        check_extent(lengths[1], math.prod(shape) // math.prod(lengths), math.inf)


def too_large(name: str, how: str = "is too large") -> InputError:
    most = limits()
    sparse = f", or {most.sparse:,} for sparse matrices" * (most.sparse > most.dense)
    message = f"{name} {how}; the limit is {most.dense} unknowns{sparse}.{most.advice}"
    return InputError(message, name)


def check_unpacked(size: int) -> None:
    if size > (most := limits().unpacked):
        raise InputError(f"It unpacks to more than the limit of {most >> 20} MB.{limits().advice}")
