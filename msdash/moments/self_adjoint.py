"""S of a rational scheme for an Itô equation whose eigenbasis is known (the paper's Section 3).

D is diagonal there, and a product with S needs no noise matrices. Many points in Δt, C_μ and the
model's speed are solved as one batch.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from msdash.core.budget import check_budget
from msdash.moments.operator import MomentOperator, Points, dt_speed_c_mu
from msdash.moments.solvers.self_adjoint import SelfAdjointSolver, self_adjoint_solvers

_BATCH_ENTRIES = 40_000  # Keeps a batch of moments within the processor's cache.


class SelfAdjointOperator(MomentOperator):
    @property
    def product_cost(self) -> float:
        assert self.self_adjoint is not None
        return self.self_adjoint.noise.cost(self.problem.milstein)

    def solvers(self, points: Points) -> Iterator[SelfAdjointSolver]:
        equation, (dt, speed, c_mu) = self.self_adjoint, dt_speed_c_mu(self.problem, points)
        assert equation is not None
        entries = self.sde.size ** (1 if self.sde.is_diagonal else 2)
        batch, at = max(_BATCH_ENTRIES // entries, 1), self.at(0, 0)
        for start in range(0, len(dt), batch):
            rows = slice(start, start + batch)
            check_budget()
            yield self_adjoint_solvers(equation, at, dt[rows], speed[rows], c_mu[rows])

    @cached_property
    def _own(self) -> SelfAdjointSolver:
        with np.errstate(all="ignore"):  # `require_step` refuses what overflows.
            return next(self.solvers({}))

    def _extent(self) -> tuple[bool, float]:
        return bool(self._own.step.singular[0]), float(abs(self._own.step.d).max())

    def solver(self) -> SelfAdjointSolver:
        self.require_step()
        return self._own

    euclidean_solver = solver
