"""A dense system in an M-orthonormal basis, which is found once for all schemes and steps.

With ZᵀMZ = I and X = ZY, the equation M dX = (A + F)X dt + Σ G_k X dW_k becomes one for Y with the
matrices ZᵀAZ, ZᵀFZ and ZᵀG_kZ, and the norm XᵀMX becomes the Euclidean norm of Y. M is assumed to
be symmetric and positive definite. If the system is self-adjoint and A has no positive eigenvalue,
Z consists of eigenvectors of A.
"""

from functools import cached_property, lru_cache

import numpy as np

from msdash.core.arrays import Array
from msdash.linalg.graded import orthonormal_basis
from msdash.models.noise import MatrixNoise
from msdash.models.orthonormal import (
    Constants,
    NonNormalEquation,
    OrthonormalEquation,
    SelfAdjointEquation,
    Start,
)
from msdash.models.sde import LinearSDE
from msdash.models.system import is_symmetric
from msdash.moments.dense.blocks import SelfAdjointBlock, eigenbasis
from msdash.moments.dense.verified import BlockTriangularForm
from msdash.moments.solvers.non_normal import non_normal_solver
from msdash.moments.solvers.self_adjoint import self_adjoint_solver_at
from msdash.moments.solvers.solver import Solver
from msdash.schemes.parameter_value import ParameterValue


class OrthonormalBasis:
    """What is found once for a system's matrices, whatever the scheme."""

    def __init__(self, sde: LinearSDE) -> None:
        self.matrices = sde.matrices
        self._x0 = sde.x0

    @cached_property
    def _modes(self) -> tuple[Array, Array] | None:
        """The rates and their eigenvectors, if A is symmetric."""
        return eigenbasis(self.matrices) if is_symmetric(self.matrices.drift) else None

    @cached_property
    def is_self_adjoint(self) -> bool:
        modes = self._modes
        return modes is not None and modes[0][0] >= 0 and self.matrices.is_self_adjoint

    @cached_property
    def basis(self) -> Array:
        if self._modes and self.is_self_adjoint:
            return self._modes[1]
        return orthonormal_basis(self.matrices.mass, self.matrices.drift)

    @cached_property
    def equation(self) -> OrthonormalEquation:
        given, basis = self.matrices, self.basis
        constants = None
        noise = MatrixNoise(list(given.terms), basis.T, basis)
        if self._modes and self._modes[0][0] > 0:
            bound = sum(np.linalg.eigvalsh(g.T @ g)[-1] for g in noise.matrices)
            constants = Constants(self._modes[0], float(self._modes[0][0]), float(bound))
        if self._modes and self.is_self_adjoint:
            return SelfAdjointEquation(self._modes[0], noise, constants, given.reaction or 0.0)
        drift, explicit_drift = (
            basis.T @ matrix @ basis for matrix in (given.drift, given.explicit_drift)
        )
        return NonNormalEquation(drift, explicit_drift, noise, constants)

    @cached_property
    def triangular_form(self) -> BlockTriangularForm:
        if not (self.is_self_adjoint and isinstance(self.equation, SelfAdjointEquation)):
            return BlockTriangularForm(self.matrices)
        n = self.matrices.size
        whole = SelfAdjointBlock(self.matrices, np.zeros(n), (n,), self.equation, self.basis)
        return BlockTriangularForm(self.matrices, whole)

    @property
    def rates(self) -> Array:
        rates = np.sort(
            np.concatenate([block.rates for block in self.triangular_form.deterministic])
        )
        return rates if rates.imag.any() else rates.real

    @cached_property
    def start(self) -> Start:
        equation = self.equation
        assert isinstance(equation.noise, MatrixNoise)
        couplings = [*equation.noise.matrices]
        if isinstance(equation, NonNormalEquation):
            couplings += [equation.drift, equation.explicit_drift]
        state = self.basis.T @ (self.matrices.mass @ self._x0)
        acts_on = sum((abs(matrix) for matrix in couplings), np.eye(len(state))) > 0
        reachable = state != 0
        while ((wider := acts_on[:, reachable].any(axis=1)) != reachable).any():
            reachable = wider
        return Start(state, reachable, self.basis)

    def euclidean_solver(self, point: ParameterValue) -> Solver:
        if isinstance(self.equation, SelfAdjointEquation):
            return self_adjoint_solver_at(self.equation, point)
        return non_normal_solver(self.equation, point)


@lru_cache(maxsize=4)
def basis_of(sde: LinearSDE) -> OrthonormalBasis:
    return OrthonormalBasis(sde)
