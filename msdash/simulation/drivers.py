"""Independent Lévy increments over one step, scaled to variance 1."""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.polynomial.polynomial import polyadd, polyint

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.problem import Problem
from msdash.simulation.normals import standard_normals


@dataclass(frozen=True)
class Wiener:
    #: Expected jumps in a step. It plays no part here.
    jumps: float

    def increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return standard_normals(rng, shape)

    def with_variation(
        self, rng: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """Increments, and the quadratic variation that goes with each."""
        return standard_normals(rng, shape), np.ones((*shape[:-1], 1), dtype=np.float32)

    def cumulant(self, order: int) -> float:
        return float(order == 2)


class CompoundPoisson(Wiener):
    """Normal jumps of mean zero, so that the compensator vanishes."""

    def increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return np.sqrt(rng.poisson(self.jumps, shape) / self.jumps) * standard_normals(rng, shape)

    def with_variation(
        self, rng: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        # The sum of n normal jumps is independent of their spread about the mean, a χ²(n − 1).
        counts, normals = rng.poisson(self.jumps, shape), standard_normals(rng, shape).astype(float)
        spread = 2 * rng.standard_gamma(np.maximum(counts - 1, 0) / 2)
        squares = (counts > 0) * normals**2 + spread
        return np.sqrt(counts / self.jumps) * normals, squares / self.jumps

    def cumulant(self, order: int) -> float:
        normal_moment = 0 if order % 2 else np.prod(np.arange(1.0, order, 2))
        return float(normal_moment * self.jumps ** (1 - order / 2))


class NormalInverseGaussian(Wiener):
    """Brownian motion on an inverse Gaussian clock of mean 1 and variance 1/jumps."""

    def increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        # Michael, Schucany and Haas's method, in a form that does not cancel for rare jumps.
        spread = rng.standard_normal(shape) ** 2 / (2 * self.jumps)
        large = 1 + spread + np.sqrt(spread * (2 + spread))
        clock = np.where(rng.random(shape) * (1 + large) < 1, large, 1 / large)
        return np.sqrt(clock) * standard_normals(rng, shape)

    def with_variation(
        self, rng: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        raise InputError(
            "driver: Milstein needs the quadratic variation of each step, and a normal inverse "
            "Gaussian process has infinitely many jumps in it, whose squares cannot be summed "
            "exactly. Simulate with Euler–Maruyama or another driver; the verdict and the exact "
            "curve (paths = 0) still hold.",
            "driver",
        )

    def cumulant(self, order: int) -> float:
        clock = np.prod(np.arange(1.0, order - 2, 2))
        return float(clock * CompoundPoisson(self.jumps).cumulant(order))


_DRIVERS = {"wiener": Wiener, "poisson": CompoundPoisson, "nig": NormalInverseGaussian}


def driver_of(problem: Problem) -> Wiener:
    return _DRIVERS[problem.driver](problem.jump_rate * problem.dt)


def joint_moments(driver: Wiener) -> Array:
    """E[LᵃIᵇ] for a + b ≤ 4, of the increment L and its iterated integral I = ∫L dL.

    A jump J takes (L, I) to (L + J, I + LJ), so each moment is the time integral of lower ones.
    """
    in_time: dict[tuple[int, int], Array] = {(0, 0): np.ones(1)}

    def moment(a: int, b: int) -> Array:
        if (a, b) not in in_time:
            rate: Array = np.zeros(1)
            for i, j in np.ndindex(a + 1, b + 1):
                if i + j >= 2:
                    weight = comb(a, i) * comb(b, j) * driver.cumulant(i + j)
                    rate = polyadd(rate, weight * moment(a - i + j, b - j))
            in_time[a, b] = polyint(rate)
        return in_time[a, b]

    return np.array([[moment(a, b).sum() if a + b <= 4 else 0 for b in range(5)] for a in range(5)])
