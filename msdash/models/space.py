"""What the noise operators and the analysis need from a space."""

from typing import Protocol

from msdash.core.arrays import Array

#: Up to this size a dense matrix product beats the fast sine transform.
LARGEST_DENSE_TRANSFORM = 255


class Space(Protocol):
    """The *samples* of a function w are the numbers that determine v ↦ P_h(w·v) exactly."""

    size: int
    #: Of −Δ on the space, rising.
    eigenvalues: Array
    #: Of `multiply_moment`, relative to that of finite elements.
    cost: int

    def project_sines(self, frequencies: Array) -> tuple[Array, Array]:
        """P_h e_m is a multiple of one basis function: its index, and that multiple."""

    def sine_samples(self, frequencies: Array) -> Array:
        """One row of samples for each e_m = √2 sin(mπx)."""

    def cosine_samples(self, frequencies: Array) -> Array:
        """One row of samples for each cos(pπx)."""

    def multiply(self, samples: Array, states: Array) -> Array:
        """P_h(w·v), with one path in each column of both arguments."""

    def prepare_kernel(self, kernel: Array) -> Array:
        """Arrange the samples in x and y of a kernel q(x, y) for `multiply_moment`."""

    def multiply_moment(self, terms: list[tuple[Array, Array]], moment: Array) -> Array:
        """(P_h ⊗ P_h)(q·Σ), where q is the sum of the (weight, prepared kernel) terms."""

    def plot_basis(self) -> tuple[Array, Array]:
        """Points that resolve the space, and the basis functions' values there as columns."""
