"""The stochastic heat equation of the paper's Example 3.1."""

from functools import lru_cache

import numpy as np
from scipy.special import zeta

from msdash.models.equation import Constants, ModalEquation, Start
from msdash.models.initial import initial_state
from msdash.models.noise import DiagonalNoise, NemytskiiNoise
from msdash.models.problem import Problem
from msdash.models.spaces import SPACES, Space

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


def _build(
    space_name: str, size: int, diffusion: str, noise_space: str, kappa: int, alpha: float
) -> ModalEquation:
    space = _small_space(space_name, size) if size <= 64 else SPACES[space_name](size)
    nu_power = -1 if noise_space == "h1" else 0
    m = np.arange(1.0, kappa + 1)
    noise = _NOISE[diffusion](space, m**-alpha * (np.pi * m) ** (2 * nu_power))
    bound = float(zeta(alpha)) * _G_SQUARED[diffusion, noise_space]
    constants = Constants(space.eigenvalues, np.pi**2, bound)
    return ModalEquation(space.eigenvalues, noise, constants, nu_power=nu_power, space=space)


# A large equation's kernels take hundreds of megabytes, so only the latest one is kept.
_build_small = lru_cache(maxsize=32)(_build)
_build_large = lru_cache(maxsize=1)(_build)


def heat_equation(p: Problem) -> ModalEquation:
    build = _build_small if max(p.n_h, p.noise_terms) <= 64 else _build_large
    return build(p.space, p.n_h, p.diffusion, p.noise_space, p.noise_terms, p.alpha)


def heat_start(problem: Problem) -> Start:
    state = initial_state(problem.initial, problem.space, problem.n_h)
    if problem.diffusion == "diagonal" or problem.c_mu == 0:
        return Start(state, state != 0)
    reachable = np.ones(problem.n_h, dtype=bool)
    if problem.noise_terms == 1:  # The first noise mode is symmetric about x = ½.
        reachable[1::2] = state[1::2].any()
    return Start(state, reachable)
