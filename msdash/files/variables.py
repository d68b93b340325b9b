"""What a file holds, before it is known which of it is needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from msdash.core.arrays import Array

#: What a system has beside its square matrices. `additive` has a column for each Wiener process.
VECTORS = ("x0", "source")
NOT_SQUARE = (*VECTORS, "additive")


@dataclass
class Numbering:
    """How the files of one system number their rows. Each file adds what it shows."""

    #: The formats in which a list of entries has an index 0.
    from_zero: set[str] = field(default_factory=set)
    #: For each format, the matrices that were taken to count from 1 but might count from 0.
    in_doubt: dict[str, set[str]] = field(default_factory=dict)
    #: Whether those matrices stay as they were read, whatever a later file shows.
    is_settled: bool = False
    #: The sorted labels of the unknowns, where A names them by node and degree of freedom.
    labels: Array | None = None


@dataclass
class Reading:
    """What a reader may need to know, and what it has to tell."""

    #: The matrix that is being read: A, G1, x0 and so on.
    name: str
    #: The number of unknowns, once A has been read.
    size: int | None = None
    #: "dense", "triplets" or "symmetric", where the user has said how to read the files.
    layout: str | None = None
    notes: list[str] = field(default_factory=list)
    numbering: Numbering = field(default_factory=Numbering)
    #: Set by the reader of a list that does not say whether it holds one triangle or both.
    may_be_half: bool = False


@dataclass(frozen=True)
class Variable:
    #: Its name in the file, such as K or str.Kc. None in a file of one matrix without a name.
    key: str | None
    #: None if it is not numeric. A cell array has its length before the shape of its first cell.
    shape: tuple[int, ...] | None
    read: Callable[[Reading], Any]
    #: Whether the file is written for msdash, so that a matrix of the wrong shape is a fault.
    is_meant: bool = False
    #: For a struct. A function, since a struct that is not needed should stay packed.
    fields: Callable[[], list["Variable"]] | None = None
    #: For a field, the start of its key, such as "str.".
    owner: str = ""
    #: Whether the key says nothing of what the variable is, like the number of a PETSc object.
    is_anonymous: bool = False

    @property
    def own_name(self) -> str:
        """Kc for the field str.Kc."""
        return (self.key or "").removeprefix(self.owner)

    @property
    def entries(self) -> int:
        return 0 if self.shape is None else math.prod(self.shape)
