"""What a simulation needs of an equation that may be nonlinear:

    dX = (implicit(X) + explicit(X)) dt + √C_μ·Σ_p g_p(X)·(E_p dβ_p),   ‖X‖² = cell·Σ X_j².

The columns of E_p are the modes of the noise p, and the product with g_p is entry by entry. The
state is real, and states are matrices with one column for each path.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from msdash.core.arrays import Array


class Field(Protocol):
    """A function of the state. Outside its domain the values are NaN."""

    is_zero: bool
    is_constant: bool
    is_affine: bool

    def __call__(self, states: Array) -> Array:
        """The result may be `states` itself, so it must not be written to."""

    @property
    def pattern(self) -> tuple[Array, Array]:
        """The row and the column of each of `entries`. Those at one place add up."""

    def entries(self, states: Array) -> Array:
        """Of the Jacobian, with one column for each path."""


@dataclass(frozen=True, eq=False)
class Noise:
    name: str
    coefficient: Field
    #: One row for each entry of the state, and one column for each independent process.
    modes: Any


class NonlinearSDE(Protocol):
    @property
    def implicit(self) -> Field: ...

    @property
    def explicit(self) -> Field: ...

    @property
    def noises(self) -> Sequence[Noise]: ...

    @property
    def start(self) -> Array: ...

    @property
    def cell(self) -> float: ...

    @property
    def has_domain(self) -> bool:
        """Whether a finite state can lie outside the domain, as for a root or a logarithm."""

    def unscaled(self, states: Array) -> Array:
        """In the unknowns of the model's `LinearSDE`."""
