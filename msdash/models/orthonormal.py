"""The semi-discrete equation in orthonormal coordinates, at C_μ = 1, ν = 1 and c = 0."""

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
    """dX = (drift + forcing) X dt + noise, with no structure assumed."""

    drift: Array
    explicit_drift: Array
    noise: MatrixNoise
    constants: Constants | None = None
    #: Only where the drift is in Schur form and the forcing a multiple of I: minus its eigenvalues.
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
