"""The Galerkin discretisation of the heat equation, in the eigenbasis of the discrete Laplacian."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import zeta

from msdash.core.arrays import Array, thinned_out
from msdash.models.heat.initial import initial_state
from msdash.models.heat.spaces import SPACES, Space
from msdash.models.matrices import Matrices
from msdash.models.model import Values
from msdash.models.noise import DiagonalNoise, NemytskiiNoise
from msdash.models.orthonormal import Constants, SelfAdjointEquation, Start
from msdash.models.sde import EigenbasisSDE
from msdash.schemes import hermite

_NOISE: dict[str, type[DiagonalNoise | NemytskiiNoise]] = {
    "diagonal": DiagonalNoise,
    "nemytskii": NemytskiiNoise,
}
#: ‖G‖² at ν = 1. G₂ is unbounded on L², where q(x, x) ≤ 2 Tr Q serves in its place.
_G_SQUARED = {
    ("diagonal", "l2"): 1.0,
    ("diagonal", "h1"): 1 / np.pi**2,
    ("nemytskii", "l2"): 2.0,
    ("nemytskii", "h1"): 1 / 3,
}


@lru_cache(maxsize=8)
def _small_space(name: str, size: int) -> Space:
    """Shared, so that its transforms outlast a change of the noise."""
    return SPACES[name](size)


def _space(name: str, size: int) -> Space:
    return _small_space(name, size) if size <= 64 else SPACES[name](size)


def _build(
    space_name: str, size: int, diffusion: str, noise_space: str, kappa: int, alpha: float
) -> SelfAdjointEquation:
    space = _space(space_name, size)
    speed_power = -1 if noise_space == "h1" else 0
    m = np.arange(1.0, kappa + 1)
    noise = _NOISE[diffusion](space, m**-alpha * (np.pi * m) ** (2 * speed_power))
    bound = float(zeta(alpha)) * _G_SQUARED[diffusion, noise_space]
    constants = Constants(space.eigenvalues, np.pi**2, bound)
    return SelfAdjointEquation(space.eigenvalues, noise, constants, speed_power=speed_power)


# A large equation's kernels take hundreds of megabytes, so only the latest one is kept.
_build_small = lru_cache(maxsize=32)(_build)
_build_large = lru_cache(maxsize=1)(_build)


@dataclass(frozen=True, eq=False)
class HeatSDE(EigenbasisSDE):
    values: Values
    position_label = "position x"

    @property
    def size(self) -> int:
        return self.values["n_h"]

    @property
    def noise_terms(self) -> int:
        return self.values["kappa"] or self.size

    @property
    def speed(self) -> float:  # type: ignore[override]
        return self.values["nu"]

    @property
    def is_diagonal(self) -> bool:  # type: ignore[override]
        return self.values["diffusion"] == "diagonal"

    @property
    def equation(self) -> SelfAdjointEquation:
        v, terms = self.values, self.noise_terms
        build = _build_small if max(self.size, terms) <= 64 else _build_large
        return build(v["space"], self.size, v["diffusion"], v["noise_space"], terms, v["alpha"])

    @property
    def x0(self) -> Array:
        return initial_state(self.values["initial"], self.values["space"], self.size)

    @property
    def start(self) -> Start:
        state = self.x0
        if self.is_diagonal:
            return Start(state, state != 0)
        reachable = np.ones(self.size, dtype=bool)
        if self.noise_terms == 1:  # The first noise mode is symmetric about x = ½.
            reachable[1::2] = state[1::2].any()
        return Start(state, reachable)

    @cached_property
    def matrices(self) -> Matrices:
        """Written out, which only schemes outside the paper's family need."""
        equation, one = self.equation, np.eye(self.size)
        hermite.require_terms(self.noise_terms, self.size)
        scale = self.speed ** (equation.speed_power / 2)
        terms = [scale * term for term in equation.noise.written_out()]
        return Matrices(one, np.diag(-self.rates), 0 * one, tuple((g + g.T) / 2 for g in terms))

    def in_space(self, states: Array) -> tuple[Array, Array]:
        x, basis = _space(self.values["space"], self.size).plot_basis()
        return thinned_out(x), thinned_out(basis) @ states
