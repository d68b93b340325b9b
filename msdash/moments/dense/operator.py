"""S of a rational scheme for an Itô equation with dense matrices:

    S(P) = D P Dᵀ + B K(P) Bᵀ,

with the step's matrices D and B of `msdash.schemes.step_matrices` and the noise operator K of
`msdash.models.noise`. Its spectral radius comes with proved bounds (see `verified.py`).

Source: Lang, Petersson and Thalhammer, BIT 57 (2017), Propositions 3.2 and 3.5.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.models.noise import matrix_cost
from msdash.moments.dense.basis import OrthonormalBasis, basis_of
from msdash.moments.dense.blocks import IrreducibleBlock
from msdash.moments.dense.verified import VerifiedSolver
from msdash.moments.operator import MomentOperator, Points, dt_speed_c_mu
from msdash.moments.solvers.solver import Solver


class DenseOperator(MomentOperator):
    """S of a rational scheme, or the generator, for dense matrices."""

    is_verified = True

    @cached_property
    def _directions(self) -> dict[IrreducibleBlock, Array | None]:
        return {}

    @cached_property
    def _basis(self) -> OrthonormalBasis:
        return basis_of(self.sde)

    @property
    def product_cost(self) -> float:
        return matrix_cost(self.sde.size, self.sde.noise_terms, self.problem.milstein)

    def solvers(self, points: Points) -> Iterator[VerifiedSolver]:
        dt, _, c_mu = dt_speed_c_mu(self.problem, points)
        for pair in zip(dt.tolist(), c_mu.tolist(), strict=True):
            check_budget()
            yield VerifiedSolver(self._basis.triangular_form, self.at(*pair), self._directions)

    def euclidean_solver(self) -> Solver:
        self.require_step()
        return self._basis.euclidean_solver(self.at(self.problem.dt, self.problem.c_mu))

    def is_stable(self, points: Points) -> bool | None:
        return next(self.solvers(points)).is_stable()

    @property
    def conserves(self) -> bool:
        return self._basis.triangular_form.conserves(self.at(1, 1))

    def _extent(self) -> tuple[bool, float]:
        if self.self_adjoint:
            return super()._extent()
        p = self.problem
        z = -p.dt * np.concatenate([block.rates for block in self._basis.triangular_form.noisy])
        singular = any(abs(1 - z / pole).min() < 1e-12 for pole in p.rational.poles)
        with np.errstate(all="ignore"):
            return singular, float(abs(p.rational(z)).max())
