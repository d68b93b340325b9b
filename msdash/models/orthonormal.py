"""The semi-discrete equation dX = (A + F)X dt + Σ G_k X dW_k, in orthonormal coordinates.

The mass matrix is the identity in these coordinates, so the mean square is the trace of the second
moment. The noise intensity C_μ and the model's speed are 1, and the model's reaction parameter is
0: the solvers apply their values.
"""

from dataclasses import dataclass

from msdash.core.arrays import Array
from msdash.models.noise import DiagonalNoise, MatrixNoise, NemytskiiNoise


@dataclass(frozen=True, eq=False)
class Constants:
    """What the paper's Section 3 needs, where −A is self-adjoint and positive definite."""

    eigenvalues: Array  # Of −A_h, rising.
    lowest: float  # λ₁ of −A itself.
    noise_bound: float  # Tr Q·‖G‖².


@dataclass(frozen=True, eq=False)
class SelfAdjointEquation:
    """dX = (reaction − rates)∘X dt + noise, where the noise matrices are symmetric."""

    rates: Array
    noise: DiagonalNoise | NemytskiiNoise | MatrixNoise
    constants: Constants | None
    reaction: float = 0.0
    #: The noise variance goes as the model's speed, such as ν, to this power.
    speed_power: int = 0


@dataclass(frozen=True, eq=False)
class NonNormalEquation:
    """dX = (drift + explicit_drift) X dt + noise, with no structure assumed."""

    drift: Array
    explicit_drift: Array
    noise: MatrixNoise
    constants: Constants | None = None
    #: The eigenvalues of −drift, given only if that is in Schur form and F is a multiple of I.
    rates: Array | None = None
    #: Then also Σ g_k², if each noise matrix is g_k·I.
    uniform_variance: float | None = None
    speed_power: int = 0


OrthonormalEquation = SelfAdjointEquation | NonNormalEquation


@dataclass(frozen=True, eq=False)
class Start:
    state: Array
    #: The coordinates that can ever leave zero. Rounding must not seed the others.
    reachable: Array
    #: For a system, the matrix that takes these coordinates back to the user's.
    basis: Array | None = None
