"""What a model discretises to: the linear stochastic differential equation

    M dX = ((A + F) X + source) dt + √C_μ·Σ (G_k X + offset_k) dL_k + √C_μ·additive·dV

with the norm ‖X‖² = XᵀMX. A scheme may solve with A, and takes the explicit drift F as it stands.
The L_k are independent Lévy processes, and V holds Wiener processes of its own. The constant terms
`source`, `offsets` and `additive` have no bearing on ρ(S).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from msdash.core.arrays import Array
from msdash.models.matrices import Matrices
from msdash.models.orthonormal import SelfAdjointEquation, Start


class LinearSDE(ABC):
    """The matrices, and what is known of their structure. All of them are real."""

    #: Whether the matrices are too many unknowns wide to be held dense.
    is_sparse = False
    #: Whether each unknown is a scalar equation of its own, with noise terms of its own.
    is_diagonal = False
    #: Whether the unknowns are the real parts, and then the imaginary parts, of complex ones.
    is_complex = False
    #: Whether M is other than the identity, and F other than zero, as far as the user said.
    has_mass = False
    has_explicit_drift = False
    #: The value of the model's `speed` parameter.
    speed = 1.0
    #: A vector, an n×m matrix, and a matrix with a column for each G_k. None stands for zero.
    source: Array | None = None
    additive: Array | None = None
    offsets: Array | None = None
    #: A further source, which a scheme takes with F. It takes `source` with A.
    explicit_source: Array | None = None
    #: What the user should know about how the input was understood.
    notes: Sequence[str] = ()
    #: For matrices from files: the stored name of each, and the "unused" names.
    stored_as: dict[str, Any] | None = None
    #: What the positions of `in_space` are.
    position_label = "unknown"

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of real unknowns that are analysed."""

    @property
    @abstractmethod
    def noise_terms(self) -> int:
        """The number of matrices G_k."""

    @property
    @abstractmethod
    def matrices(self) -> Matrices: ...

    @property
    @abstractmethod
    def x0(self) -> Array: ...

    @abstractmethod
    def in_space(self, states: Array) -> tuple[Array, Array]:
        """Positions, and the values there of each column. Complex unknowns show their real part."""

    @property
    def unknowns(self) -> int:
        """As the user counts them, with boundary rows, and a complex unknown once."""
        return self.size

    @property
    def is_dense(self) -> bool:
        """Whether its solvers work with dense matrices, of no structure known in advance."""
        return not self.is_sparse

    @property
    def has_constant_terms(self) -> bool:
        terms = self.source, self.explicit_source, self.additive, self.offsets
        return any(term is not None for term in terms)

    @property
    def has_multiplicative_noise(self) -> bool:
        return self.noise_terms > 0

    def as_given(self, states: Array) -> Array:
        """Each column in the user's own unknowns, of which some may be complex or held at zero."""
        return states


class EigenbasisSDE(LinearSDE):
    """A self-adjoint equation whose eigenbasis is known in closed form, and is its coordinates.

    Its solvers need no matrices, and have no ill-conditioned change of basis to verify.
    """

    is_dense = False

    @property
    @abstractmethod
    def equation(self) -> SelfAdjointEquation:
        """At speed 1."""

    @property
    @abstractmethod
    def start(self) -> Start: ...

    @property
    def rates(self) -> Array:
        """The eigenvalues of −A."""
        return self.speed * self.equation.rates
