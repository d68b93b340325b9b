"""The matrices M, A, F and G_k of a linear equation, and the structure that they show."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from msdash.models.system import is_symmetric


@dataclass(frozen=True, eq=False)
class Matrices:
    """Of M dX = (A + F)X dt + Σ G_k X dW_k."""

    mass: Any
    drift: Any
    explicit_drift: Any
    #: The noise terms G_k.
    terms: tuple[Any, ...]

    @property
    def size(self) -> int:
        return self.drift.shape[0]

    @property
    def every(self) -> list[Any]:
        return [self.mass, self.drift, self.explicit_drift, *self.terms]

    def mapped(self, change: Any) -> "Matrices":
        mass, drift, explicit_drift, *terms = map(change, self.every)
        return Matrices(mass, drift, explicit_drift, tuple(terms))

    def without_noise(self) -> "Matrices":
        return replace(self, terms=())

    def multiple_of_mass(self, matrix: Any) -> float | None:
        """c if the matrix is c·M, to rounding."""
        factor = float(np.median(matrix.diagonal() / self.mass.diagonal()))
        deviation = abs(matrix - factor * self.mass) - 4e-15 * abs(factor * self.mass)
        return factor if deviation.max() <= 0 else None

    @cached_property
    def reaction(self) -> float | None:
        """c if F = c·M."""
        return self.multiple_of_mass(self.explicit_drift)

    @cached_property
    def uniform_variance(self) -> float | None:
        """Σ g_k² if every G_k = g_k·M."""
        total = 0.0
        for term in self.terms:
            if (factor := self.multiple_of_mass(term)) is None:
                return None
            total += factor**2
        return total

    @cached_property
    def is_self_adjoint(self) -> bool:
        return self.reaction is not None and all(map(is_symmetric, (self.drift, *self.terms)))
