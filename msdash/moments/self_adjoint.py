"""The operators of the paper's schemes, for the heat equation and for a system."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.models.equation import Equation, ModalEquation, Start
from msdash.models.heat import heat_equation, heat_start
from msdash.models.noise import DiagonalNoise
from msdash.moments.dense.basis import Frames, frames_of
from msdash.moments.dense.blocks import Part
from msdash.moments.dense.verified import CheckedOperator
from msdash.moments.operator import Family, Points, scalars
from msdash.moments.solvers.self_adjoint import ModalOperator, modal_operators
from msdash.moments.solvers.solver import Operator

_BATCH_ENTRIES = 40_000  # Keeps a batch of moments within the processor's cache.


class HeatFamily(Family):
    @cached_property
    def equation(self) -> ModalEquation:
        return heat_equation(self.problem)

    @property
    def start(self) -> Start:
        return heat_start(self.problem)

    @property
    def rates(self) -> Array:
        return self.problem.nu * self.equation.rates

    @property
    def product_cost(self) -> float:
        p = self.problem
        if p.diffusion == "diagonal":
            return 1e-8 * p.n_h
        return 5e-5 + (3 if p.space == "spectral" else 1) * (2 + p.milstein) * 4e-8 * p.n_h**2

    def operators(self, points: Points, continuous: bool = False) -> Iterator[ModalOperator]:
        dt, nu, c_mu = scalars(self.problem, points)
        entries = self.problem.n_h ** (1 if isinstance(self.equation.noise, DiagonalNoise) else 2)
        batch, variation = max(_BATCH_ENTRIES // entries, 1), self.variation(continuous, 0, 0)
        for start in range(0, len(dt), batch):
            rows = slice(start, start + batch)
            check_budget()
            yield modal_operators(self.equation, variation, dt[rows], nu[rows], c_mu[rows])

    @cached_property
    def _own(self) -> ModalOperator:
        with np.errstate(all="ignore"):  # `require_step` refuses what overflows.
            return next(self.operators({}))

    def _extent(self) -> tuple[bool, float]:
        return bool(self._own.step.singular[0]), float(abs(self._own.step.d).max())

    def operator(self, continuous: bool = False) -> ModalOperator:
        if continuous:
            return next(self.operators({}, True))
        self.require_step()
        return self._own

    in_norm = operator


class SystemFamily(Family):
    is_checked = True

    @cached_property
    def _directions(self) -> dict[Part, Array | None]:
        return {}

    @cached_property
    def frames(self) -> Frames:
        return frames_of(self.problem.prepared)

    @property
    def equation(self) -> Equation:
        return self.frames.equation

    @cached_property
    def start(self) -> Start:
        return self.frames.start(self.problem.prepared.start)

    @property
    def rates(self) -> Array:
        rates = np.sort(np.concatenate([part.rates for part in self.frames.split.quiet]))
        return rates if rates.imag.any() else rates.real

    @property
    def product_cost(self) -> float:
        p = self.problem
        return 5e-5 + (1 + p.milstein) * (3 + p.noise_terms) * (5e-6 + 1e-10 * p.size**3)

    def operators(self, points: Points, continuous: bool = False) -> Iterator[CheckedOperator]:
        dt, _, c_mu = scalars(self.problem, points)
        for pair in zip(dt.tolist(), c_mu.tolist(), strict=True):
            check_budget()
            yield CheckedOperator(
                self.frames.split, self.variation(continuous, *pair), self._directions
            )

    def in_norm(self, continuous: bool = False) -> Operator:
        if not continuous:
            self.require_step()
        return self.frames.in_norm(self.variation(continuous, self.problem.dt, self.problem.c_mu))

    def is_stable(self, points: Points, continuous: bool = False) -> bool | None:
        return next(self.operators(points, continuous)).is_stable()

    @property
    def conserves(self) -> bool:
        return self.frames.split.conserves(self.variation(False, 1, 1))

    def _extent(self) -> tuple[bool, float]:
        if self.modal:
            return super()._extent()
        p = self.problem
        z = -p.dt * np.concatenate([part.rates for part in self.frames.split.noisy])
        singular = any(abs(1 - z / pole).min() < 1e-12 for pole in p.rational.poles)
        with np.errstate(all="ignore"):
            return singular, float(abs(p.rational(z)).max())
