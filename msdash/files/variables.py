"""What a file holds, before it is known which of it is needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Reading:
    """What a reader may need to know, and what it has to tell."""

    #: The matrix that is being read: A, G1, x0 and so on.
    name: str
    #: The number of unknowns, once A has been read.
    size: int | None = None
    #: "dense" or "triplets", for text that could be either.
    layout: str | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Variable:
    #: Its name in the file. None in a file that holds one matrix without a name.
    key: str | None
    #: None if it is not numeric. A cell array has its length before the shape of its first cell.
    shape: tuple[int, ...] | None
    read: Callable[[Reading], Any]
    #: Whether the file is written for msdash, so that a matrix of the wrong shape is a fault.
    is_meant: bool = False

    @property
    def entries(self) -> int:
        return 0 if self.shape is None else math.prod(self.shape)
